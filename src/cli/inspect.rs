//! `proofloom inspect`

use std::path::PathBuf;

use proofloom::{Cluster, InspectOptions};

use super::flags::{ResourceFlags, scratch_in_tmpdir};
use super::reply::Reply;

const EXAMPLES: &str = "Example:
  proofloom inspect RUN_DIR";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("scratch", scratch_in_tmpdir))]
pub struct Args {
    /// Partial proofs, or folders that hold them; or a cascade, a folder of cubes or a certificate
    #[arg(required = true)]
    partials: Vec<PathBuf>,
    #[command(flatten)]
    resources: ResourceFlags,
}

impl Args {
    pub fn run(self, cluster: &Cluster) -> Reply {
        let mut options = InspectOptions::new(self.partials);
        options.resources = self.resources.get();
        Reply::text(proofloom::inspect(cluster, &options).map(|inspection| inspection.to_string()))
    }
}
