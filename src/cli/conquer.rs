//! `proofloom conquer`

use std::path::PathBuf;
use std::time::Duration;

use proofloom::{Cluster, ConquerOptions};

use super::flags::{ResourceFlags, WritingFlags};
use super::reply::Reply;
use super::solve::{answer, seconds};

const EXAMPLES: &str = "Examples:
  proofloom conquer cubes.icnf -o proof.lrat
  mpirun -np 4 --bind-to none proofloom conquer formula.cnf --cubes cubes.txt --partials proofs";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// An iCNF; or with --cubes, DIMACS, KNF or WCNF
    formula: PathBuf,
    /// Keep the cubes' proofs in this folder; a cube is skipped if it has one there that passes a check
    /// [default: scratch space, from which they are removed]
    #[arg(long, value_name = "DIR")]
    partials: Option<PathBuf>,
    /// The cubes, as lines `a LITERALS 0`
    #[arg(long, value_name = "FILE")]
    cubes: Option<PathBuf>,
    /// Answer UNKNOWN after this time; a rerun goes on from there
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
    /// For WCNF: how many soft clauses may be false
    #[arg(long, value_name = "K")]
    bound: Option<u64>,
    /// Go on to stitch this proof, if the formula is unsatisfiable
    #[arg(short, long, value_name = "PROOF")]
    output: Option<PathBuf>,
    #[command(flatten)]
    writing: WritingFlags,
    #[command(flatten)]
    resources: ResourceFlags,
}

impl Args {
    pub fn run(self, cluster: &Cluster) -> Reply {
        let mut options = ConquerOptions::new(self.formula, self.partials.unwrap_or_default());
        options.cubes = self.cubes;
        options.time_limit = self.time_limit;
        options.bound = self.bound;
        options.output = self.output.clone().map(|path| self.writing.output(path));
        options.resources = self.resources.get();
        answer(proofloom::conquer(cluster, &options)).beside([self.output.as_deref()])
    }
}
