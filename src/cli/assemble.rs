//! `proofloom assemble`

use std::num::NonZeroUsize;
use std::path::PathBuf;

use proofloom::{AssembleOptions, Assembly, Cluster};

use super::flags::{ResourceFlags, WritingFlags, memory_help};
use super::reply::Reply;

const EXAMPLES: &str = "Examples:
  proofloom assemble formula.cnf RUN_DIR -o proof.lrat
  mpirun -np 4 --bind-to none proofloom assemble formula.cnf RUN_DIR -o proof.lrat.zst --check";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(mut_arg("memory", memory_help("The budget, as 512MiB or 2G; past it, data goes to disk [default: 1GiB]")))]
pub struct Args {
    /// The formula that was solved, in DIMACS; only rank 0 reads it
    formula: PathBuf,
    /// Partial proofs, or folders that hold them: Mallob's with or without tables, or PalRUP's; or Mallob's cascade
    #[arg(required = true)]
    partials: Vec<PathBuf>,
    /// The proof to write
    #[arg(short, long, value_name = "PROOF")]
    output: PathBuf,
    /// Write the statistics and any verdict, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    #[command(flatten)]
    assembly: AssemblyFlags,
    #[command(flatten)]
    resources: ResourceFlags,
}

const DELETIONS_HELP: &str =
    "How each clause's last use is found: with Bloom filters, exactly, or not at all [default: bloom]";

#[derive(clap::Args)]
#[command(mut_arg("deletions", |deletions| deletions.help(DELETIONS_HELP)))]
pub struct AssemblyFlags {
    #[command(flatten)]
    writing: WritingFlags,
    /// Keep the solvers' IDs, aligned by epoch; by default IDs are consecutive after the formula's
    #[arg(long, requires = "output")]
    keep_ids: bool,
    /// Write a clause once where several solvers derived it
    #[arg(long, requires = "output")]
    dedup: bool,
    /// Verify the proof while it is written
    #[arg(long, requires = "output")]
    check: bool,
    /// Children of a rank in the merge tree [default: 8]
    #[arg(long, value_name = "K", requires = "output")]
    fan_in: Option<NonZeroUsize>,
}

impl AssemblyFlags {
    pub fn get(self, path: PathBuf) -> Assembly {
        let mut assembly = Assembly::new(self.writing.output(path));
        assembly.keep_ids = self.keep_ids;
        assembly.dedup = self.dedup;
        assembly.check = self.check;
        assembly.fan_in = self.fan_in.map_or(assembly.fan_in, usize::from);
        assembly
    }
}

impl Args {
    pub fn run(self, cluster: &Cluster) -> Reply {
        let assembly = self.assembly.get(self.output);
        let mut options = AssembleOptions::new(self.formula, self.partials, assembly.output.clone());
        options.assembly = assembly;
        options.assembly.stats = self.stats;
        options.resources = self.resources.get();
        let result = proofloom::assemble(cluster, &options);
        let assembly = &options.assembly;
        let reply = if assembly.check { Reply::verdict(result) } else { Reply::silent(result) };
        reply.beside([Some(assembly.output.path.as_path()), assembly.stats.as_deref()])
    }
}
