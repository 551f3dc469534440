//! `proofloom certify`

use std::path::PathBuf;

use proofloom::{CertifyOptions, Cluster, Shape};

use super::flags::{DeletionRuleFlags, FormatFlag, ResourceFlags, Words, memory_help};
use super::reply::Reply;

const EXAMPLES: &str = "Examples:
  proofloom certify formula.cnf proof.lrat --checker lrat_isa
  mpirun -np 4 --bind-to none proofloom certify formula.cnf RUN_DIR -o certificate";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("memory", memory_help(MEMORY_HELP)))]
pub struct Args {
    /// The formula, in DIMACS or iCNF; only rank 0 reads it
    formula: PathBuf,
    /// A proof in LRAT, DRAT, LSR or DSR, a folder that assemble or stitch takes, or a certificate
    #[arg(value_name = "PROOF|DIR")]
    proof: PathBuf,
    /// Keep the certificate in this folder, with a script that checks it without Proofloom
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// The checker, started without a shell; none only cuts the proof, and needs -o [default: cake_lpr, or
    /// without it lrat_isa]
    #[arg(long, value_name = "COMMAND|none", value_parser = Words::split)]
    checker: Option<Words>,
    /// How the parts hang together [default: ledger; but chain for RAT steps, and for -o unless the checker
    /// cannot follow one]
    #[arg(long, value_name = "ledger|chain", value_parser = shape)]
    shape: Option<Shape>,
    /// The number of parts [default: from the proof's size and the job's threads]
    #[arg(long, value_name = "N")]
    parts: Option<usize>,
    /// For a folder of cubes' proofs that are named by number: the cubes, as lines `a LITERALS 0`
    #[arg(long, value_name = "FILE")]
    cubes: Option<PathBuf>,
    #[command(flatten)]
    deletion_rule: DeletionRuleFlags,
    /// Write the verdict and the statistics, as JSON; also after a rejection
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    #[command(flatten)]
    format: FormatFlag,
    #[command(flatten)]
    resources: ResourceFlags,
}

const MEMORY_HELP: &str = "What the checkers may take together, as 512MiB or 2G, and the budget for assembling a run \
    [default: 3/4 of the rank's share of its node; 1GiB for assembling]";

fn shape(text: &str) -> Result<Shape, &'static str> {
    match text {
        "ledger" => Ok(Shape::Ledger),
        "chain" => Ok(Shape::Chain),
        _ => Err("expected ledger or chain"),
    }
}

impl Args {
    pub fn run(self, cluster: &Cluster) -> Reply {
        let mut options = CertifyOptions::new(self.formula, self.proof);
        options.output = self.output;
        if let Some(Words(words)) = self.checker {
            options.checker = (words != ["none"]).then_some(words);
        }
        options.shape = self.shape;
        options.parts = self.parts;
        options.cubes = self.cubes;
        options.stats = self.stats;
        options.strict_deletions = self.deletion_rule.strict_deletions;
        options.ignore_deletions = self.deletion_rule.ignore_deletions;
        options.format = self.format.get();
        options.checker_memory = self.resources.memory;
        options.resources = self.resources.get();
        let reply = match proofloom::certify(cluster, &options) {
            Ok(summary) if summary.verified => Reply::verdict(Ok(())),
            Err(error) if options.checker.is_some() => Reply::verdict(Err::<(), _>(error)),
            only_cut => Reply::silent(only_cut),
        };
        reply.beside([options.stats.as_deref()])
    }
}
