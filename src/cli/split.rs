//! `proofloom split`

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;

use proofloom::{Cluster, SplitMethod, SplitOptions};

use super::flags::{ResourceFlags, Words};
use super::reply::Reply;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Method {
    Prefix,
    Totalizer,
}

const EXAMPLES: &str = "Examples:
  proofloom split formula.cnf --depth 10 -o cubes.icnf
  proofloom split f.knf --method totalizer --depth 8 -o cubes.icnf --cnf f.cnf";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The formula: DIMACS, KNF, or WCNF with --bound
    formula: PathBuf,
    /// The clauses and cubes to write
    #[arg(short, long, value_name = "CUBES.icnf")]
    output: PathBuf,
    /// Split on D variables, into 2^D cubes
    #[arg(long, value_name = "D")]
    depth: u32,
    /// Split on the variables of proof prefixes, or on a cardinality constraint's counters
    #[arg(long, default_value = "prefix")]
    method: Method,
    /// For WCNF: how many soft clauses may be false
    #[arg(long, value_name = "K")]
    bound: Option<u64>,
    /// Also write the clauses alone, as encoded, which the final proof refers to
    #[arg(long, value_name = "FILE")]
    cnf: Option<PathBuf>,
    /// Prefix: chooses the sampled cubes
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// Prefix: how many clauses of each proof are counted [default: 100000]
    #[arg(long, value_name = "N")]
    prefix_length: Option<NonZeroU64>,
    /// Prefix: how many cubes are sampled for each variable [default: 32]
    #[arg(long, value_name = "N")]
    samples: Option<NonZeroUsize>,
    /// Prefix: another solver that writes DRAT, started without a shell. It gets the paths of a
    /// formula and a proof as its last arguments, or in place of {formula} and {proof}
    #[arg(long, value_name = "COMMAND", value_parser = Words::split)]
    solver: Option<Words>,
    /// Totalizer: the level of its tree at which to start, where the root is level 0 [default: the
    /// one from which the split's variables best fill whole levels]
    #[arg(long, value_name = "D")]
    start_depth: Option<usize>,
    #[command(flatten)]
    resources: ResourceFlags,
}

impl Args {
    pub fn run(self, cluster: &Cluster) -> Reply {
        let mut options = SplitOptions::new(self.formula, self.output, self.depth);
        options.method = match self.method {
            Method::Prefix => SplitMethod::Prefix,
            Method::Totalizer => SplitMethod::Totalizer,
        };
        options.bound = self.bound;
        options.cnf = self.cnf;
        options.seed = self.seed;
        options.prefix_length = self.prefix_length.map_or(options.prefix_length, u64::from);
        options.samples = self.samples.map_or(options.samples, usize::from);
        options.solver = self.solver.map(|words| words.0);
        options.start_depth = self.start_depth;
        options.resources = self.resources.get();
        Reply::silent(proofloom::split(cluster, &options))
    }
}
