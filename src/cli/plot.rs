//! `proofloom plot`

use std::path::PathBuf;

use proofloom::{Cluster, PlotOptions};

use super::reply::Reply;

const EXAMPLES: &str = "Examples:
  proofloom plot stats.json -o stats.svg
  proofloom plot proofs -o times.svg";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The JSON that --stats wrote, or the folder of a campaign
    stats: PathBuf,
    /// The picture to write
    #[arg(short, long, value_name = "FILE.svg")]
    output: PathBuf,
}

impl Args {
    pub fn run(self, cluster: &Cluster) -> Reply {
        Reply::silent(proofloom::plot(cluster, &PlotOptions::new(self.stats, self.output)))
    }
}
