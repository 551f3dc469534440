//! `proofloom convert`

use std::path::PathBuf;

use proofloom::{Cluster, ConvertOptions};

use super::flags::{FormatFlag, WritingFlags};
use super::reply::Reply;

#[derive(clap::Args)]
pub struct Args {
    /// The proof to convert: LRAT or DRAT, as text or binary
    proof: PathBuf,
    /// The proof to write; a suffix .gz, .xz, .zst or .bz2 compresses it
    #[arg(short, long, value_name = "PROOF")]
    output: PathBuf,
    #[command(flatten)]
    format: FormatFlag,
    #[command(flatten)]
    writing: WritingFlags,
}

impl Args {
    pub fn run(self, cluster: &Cluster) -> Reply {
        let mut options = ConvertOptions::new(self.proof, self.writing.output(self.output));
        options.format = self.format.get();
        Reply::silent(proofloom::convert(cluster, &options))
    }
}
