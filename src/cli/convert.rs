//! `proofloom convert`

use std::path::PathBuf;

use proofloom::{Cluster, ConvertOptions};

use super::flags::{FormatFlag, WritingFlags};
use super::reply::Reply;

const EXAMPLES: &str = "Examples:
  proofloom convert proof.lrat --text -o text.lrat
  proofloom convert proof.lrat -o proof.drat.zst";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("to", |to| to.help("The output's format [default: by its suffix, else the input's]")))]
#[command(mut_arg("deletions", |deletions| deletions.help("With none, leave out the deletion steps; else they are copied")))]
pub struct Args {
    /// The proof to convert: LRAT, DRAT, LSR or DSR, as text or binary
    proof: PathBuf,
    /// The proof to write; a suffix .gz, .xz, .lzma, .zst or .bz2 compresses it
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
