//! `proofloom trim`

use std::path::PathBuf;

use proofloom::{Cluster, TrimOptions};

use super::flags::{DeletionRuleFlags, FormatFlag, ResourceFlags, WritingFlags, memory_help};
use super::reply::Reply;

const EXAMPLES: &str = "Examples:
  proofloom trim formula.cnf proof.drat -o small.lrat
  proofloom trim formula.cnf RUN_DIR --core core.cnf";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("memory", memory_help("The budget, as 512MiB or 2G; past it, lines wait on disk [default: 1GiB]")))]
pub struct Args {
    /// The formula, in DIMACS
    formula: PathBuf,
    /// A proof in LRAT, DRAT, LSR or DSR, or the folder of a run, of a cascade, of cubes' proofs or of a certificate
    #[arg(value_name = "PROOF|DIR")]
    proof: PathBuf,
    /// The trimmed proof to write; optional with --core
    #[arg(short, long, value_name = "PROOF", required_unless_present = "core")]
    output: Option<PathBuf>,
    /// Write the input clauses that the proof uses, as DIMACS
    #[arg(long, value_name = "FILE")]
    core: Option<PathBuf>,
    /// The cubes, where a folder's proofs are named by number
    #[arg(long, value_name = "FILE")]
    cubes: Option<PathBuf>,
    /// Merge all equal clauses, and trim once more
    #[arg(long)]
    dedup: bool,
    #[command(flatten)]
    deletion_rule: DeletionRuleFlags,
    /// Write the verdict and the statistics, as JSON; also after a rejection
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    #[command(flatten)]
    format: FormatFlag,
    #[command(flatten)]
    writing: WritingFlags,
    #[command(flatten)]
    resources: ResourceFlags,
}

impl Args {
    pub fn run(self, cluster: &Cluster) -> Reply {
        let mut options =
            TrimOptions::new(self.formula, self.proof, self.writing.output(self.output.unwrap_or_default()));
        options.core = self.core;
        options.cubes = self.cubes;
        options.dedup = self.dedup;
        options.stats = self.stats;
        options.strict_deletions = self.deletion_rule.strict_deletions;
        options.ignore_deletions = self.deletion_rule.ignore_deletions;
        options.format = self.format.get();
        options.resources = self.resources.get();
        Reply::verdict(proofloom::trim(cluster, &options)).beside([
            Some(options.output.path.as_path()),
            options.core.as_deref(),
            options.stats.as_deref(),
        ])
    }
}
