//! `proofloom check`

use std::path::PathBuf;

use proofloom::{CheckOptions, Cluster};

use super::flags::{FormatFlag, ResourceFlags};
use super::reply::Reply;

#[derive(clap::Args)]
pub struct Args {
    /// The formula, in DIMACS
    formula: PathBuf,
    /// The proof: LRAT or DRAT, as text or binary, or PDRAT
    proof: PathBuf,
    /// Check every step, and ask for no empty clause
    #[arg(long)]
    derivation: bool,
    /// In DRAT, honour deletions of unit and reason clauses
    #[arg(long)]
    strict_deletions: bool,
    #[command(flatten)]
    format: FormatFlag,
    #[command(flatten)]
    resources: ResourceFlags,
}

impl Args {
    pub fn run(self, cluster: &Cluster) -> Reply {
        let mut options = CheckOptions::new(self.formula, self.proof);
        options.derivation = self.derivation;
        options.strict_deletions = self.strict_deletions;
        options.format = self.format.get();
        options.resources = self.resources.get();
        Reply::verdict(proofloom::check(cluster, &options))
    }
}
