//! `proofloom stitch`

use std::path::PathBuf;

use proofloom::{Cluster, StitchOptions, StitchTrim};

use super::flags::{DeletionRuleFlags, ResourceFlags, WritingFlags};
use super::reply::Reply;

const EXAMPLES: &str = "Example:
  proofloom stitch formula.cnf proofs -o proof.lrat";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The formula, in DIMACS or iCNF
    formula: PathBuf,
    /// The folder with one DRAT or LRAT proof for each cube, named like 63_n85_74.proof, or made by conquer
    dir: PathBuf,
    /// The proof to write
    #[arg(short, long, value_name = "PROOF")]
    output: PathBuf,
    /// The cubes, as lines `a LITERALS 0`; the proofs are then named by number, from 0 or from 1
    #[arg(long, value_name = "FILE")]
    cubes: Option<PathBuf>,
    /// For DRAT output, which cubes to trim: all, none, or those whose lemmas are longer than LENGTH on average
    #[arg(long, value_name = "always|never|LENGTH", default_value = "always", value_parser = trim)]
    trim: StitchTrim,
    #[command(flatten)]
    deletion_rule: DeletionRuleFlags,
    /// Write the verdict and the statistics, as JSON; also after a rejection
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    #[command(flatten)]
    writing: WritingFlags,
    #[command(flatten)]
    resources: ResourceFlags,
}

fn trim(text: &str) -> Result<StitchTrim, &'static str> {
    match (text, text.parse()) {
        ("always", _) => Ok(StitchTrim::Always),
        ("never", _) => Ok(StitchTrim::Never),
        (_, Ok(length @ 0.0..)) => Ok(StitchTrim::LongerThan(length)),
        _ => Err("expected always, never or a length from 0 up"),
    }
}

impl Args {
    pub fn run(self, cluster: &Cluster) -> Reply {
        let mut options = StitchOptions::new(self.formula, self.dir, self.writing.output(self.output));
        options.cubes = self.cubes;
        options.trim = self.trim;
        options.stats = self.stats;
        options.strict_deletions = self.deletion_rule.strict_deletions;
        options.ignore_deletions = self.deletion_rule.ignore_deletions;
        options.resources = self.resources.get();
        Reply::verdict(proofloom::stitch(cluster, &options))
            .beside([Some(options.output.path.as_path()), options.stats.as_deref()])
    }
}
