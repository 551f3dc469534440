//! `proofloom conquer`

use std::path::PathBuf;
use std::time::Duration;

use proofloom::{Cluster, ConquerOptions};

use super::flags::{ResourceFlags, Words, WritingFlags, time};
use super::reply::Reply;
use super::solve::answer;

const EXAMPLES: &str = "Examples:
  proofloom conquer cubes.icnf -o proof.lrat
  mpirun -np 4 --bind-to none proofloom conquer cubes.icnf --partials proofs
  proofloom conquer f.cnf --cubes cubes.txt --partials proofs --solver kissat
  proofloom conquer cubes.icnf --partials proofs --cube-limit 10m --resplit 4
  proofloom conquer cubes.icnf --partials proofs --slice 0/101
  proofloom conquer f.cnf --cubes cubes.icnf --sample 100 --seed 417 --discard";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// An iCNF; or with --cubes, DIMACS, KNF or WCNF
    formula: PathBuf,
    /// Keep the cubes' proofs in this folder; a rerun skips those cubes, and checks their proofs last
    /// [default: scratch space, from which they are removed]
    #[arg(long, value_name = "DIR")]
    partials: Option<PathBuf>,
    /// The cubes, as lines `a LITERALS 0`
    #[arg(long, value_name = "FILE")]
    cubes: Option<PathBuf>,
    /// Another solver that writes DRAT or LRAT, started without a shell. It gets the paths of a formula and a
    /// proof as its last arguments, or in place of {formula} and {proof}
    #[arg(long, value_name = "COMMAND", value_parser = Words::split)]
    solver: Option<Words>,
    /// In DRAT, honour no deletion, as Z3's proofs need
    #[arg(long)]
    ignore_deletions: bool,
    /// Also refute what the cubes leave open: the formula with all negated cubes
    #[arg(long)]
    cover: bool,
    /// Give a cube up after this time, and go on with the others
    #[arg(long, value_name = "TIME", value_parser = time)]
    cube_limit: Option<Duration>,
    /// Split a cube that was given up into 2^D, as often as it takes; it stops if no piece is ever refuted
    #[arg(long, value_name = "D")]
    resplit: Option<u32>,
    /// Only every Nth cube, from the Ith (0 is the first); the N jobs may share DIR. An odd N is fairer
    #[arg(long, value_name = "I/N", value_parser = slice)]
    slice: Option<(usize, usize)>,
    /// Only N cubes, drawn at random; the log says whether this sample passes
    #[arg(long, value_name = "N")]
    sample: Option<usize>,
    /// Chooses the sample
    #[arg(long, value_name = "N", default_value_t = 0, requires = "sample")]
    seed: u64,
    /// Check each proof, keep a receipt, and remove the proof; the answer then trusts earlier runs' receipts
    #[arg(long)]
    discard: bool,
    /// With --discard: a verified checker, such as cake_lpr, gives each receipt
    #[arg(long, value_name = "COMMAND", value_parser = Words::split)]
    checker: Option<Words>,
    /// Write the answer and the state of each cube, as JSON
    #[arg(long, value_name = "FILE")]
    stats: Option<PathBuf>,
    /// Answer UNKNOWN after this time, as 90, 15m or 01:30:00; a rerun goes on from there
    #[arg(long, value_name = "TIME", value_parser = time)]
    time_limit: Option<Duration>,
    /// For WCNF: how many soft clauses may be false
    #[arg(long, value_name = "K")]
    bound: Option<u64>,
    /// Exit with 10 for satisfiable and 20 for unsatisfiable, as solvers do
    #[arg(long)]
    sat_exit_codes: bool,
    /// Go on to stitch this proof, if the formula is unsatisfiable
    #[arg(short, long, value_name = "PROOF")]
    output: Option<PathBuf>,
    #[command(flatten)]
    writing: WritingFlags,
    #[command(flatten)]
    resources: ResourceFlags,
}

fn slice(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers = text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
    numbers.ok_or("expected two numbers, such as 0/101")
}

impl Args {
    pub fn run(self, cluster: &Cluster) -> Reply {
        let mut options = ConquerOptions::new(self.formula, self.partials.unwrap_or_default());
        options.cubes = self.cubes;
        options.solver = self.solver.map(|words| words.0);
        options.ignore_deletions = self.ignore_deletions;
        options.cover = self.cover;
        options.cube_limit = self.cube_limit;
        options.resplit = self.resplit;
        options.slice = self.slice;
        options.sample = self.sample;
        options.seed = self.seed;
        options.discard = self.discard;
        options.checker = self.checker.map(|words| words.0);
        options.stats = self.stats;
        options.time_limit = self.time_limit;
        options.bound = self.bound;
        options.output = self.output.clone().map(|path| self.writing.output(path));
        options.resources = self.resources.get();
        answer(proofloom::conquer(cluster, &options), self.sat_exit_codes)
            .beside([self.output.as_deref(), options.stats.as_deref()])
    }
}
