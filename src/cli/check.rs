//! `proofloom check`

use std::path::PathBuf;

use proofloom::{CheckOptions, Cluster};

use super::flags::{DeletionRuleFlags, FormatFlag, ResourceFlags, memory_help, scratch_in_tmpdir};
use super::reply::Reply;

const EXAMPLES: &str = "Examples:
  proofloom check formula.cnf proof.lrat
  mpirun -np 4 --bind-to none proofloom check formula.cnf RUN_DIR";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg(
    "memory",
    memory_help("For a run or DRAT: the budget, as 512MiB or 2G; past it, lines wait on disk [default: 1GiB]")
))]
#[command(mut_arg("scratch", scratch_in_tmpdir))]
pub struct Args {
    /// The formula, in DIMACS or iCNF; only rank 0 reads it
    formula: PathBuf,
    /// A proof in LRAT, DRAT, LSR, DSR or PDRAT, or the folder of a run, of a cascade or of cubes' proofs
    #[arg(value_name = "PROOF|DIR")]
    proof: PathBuf,
    /// Check every step, and ask for no empty clause
    #[arg(long)]
    derivation: bool,
    #[command(flatten)]
    deletion_rule: DeletionRuleFlags,
    /// The cubes, where a folder's proofs are named by number
    #[arg(long, value_name = "FILE")]
    cubes: Option<PathBuf>,
    /// Write the verdict and the statistics, as JSON; also after a rejection
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    #[command(flatten)]
    format: FormatFlag,
    #[command(flatten)]
    resources: ResourceFlags,
}

impl Args {
    pub fn run(self, cluster: &Cluster) -> Reply {
        let mut options = CheckOptions::new(self.formula, self.proof);
        options.derivation = self.derivation;
        options.strict_deletions = self.deletion_rule.strict_deletions;
        options.ignore_deletions = self.deletion_rule.ignore_deletions;
        options.cubes = self.cubes;
        options.stats = self.stats;
        options.format = self.format.get();
        options.resources = self.resources.get();
        Reply::verdict(proofloom::check(cluster, &options)).beside([options.stats.as_deref()])
    }
}
