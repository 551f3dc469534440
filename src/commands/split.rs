//! Splits a formula on a fixed list of variables, by the two methods of Battleman, Reeves and
//! Heule, "Problem Partitioning via Proof Prefixes".

use std::path::PathBuf;

use super::same_job::JobDescription;
use crate::clause::{Cnf, Var};
use crate::cluster::{Cluster, Role};
use crate::cubes::split::prefix::{self, Sampling};
use crate::cubes::split::{counters, cube_over};
use crate::error::{Error, Result};
use crate::formats::writer;
use crate::options::Resources;
use crate::solve::Instance;
use crate::storage::{Output, vet_outputs};

const GREATEST_DEPTH: u32 = 24;

/// How [`split`] chooses its variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SplitMethod {
    /// Those that occur most in the first clauses that a solver learns.
    Prefix,
    /// Counters in the encoding of the largest cardinality constraint.
    Totalizer,
}

/// What [`split`] splits, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SplitOptions {
    /// The formula: DIMACS, KNF or WCNF.
    pub formula: PathBuf,
    /// For WCNF, how many soft clauses may be false.
    pub bound: Option<u64>,
    /// The iCNF to write: the clauses, then the cubes.
    pub output: PathBuf,
    /// Where to write the clauses alone, which the final proof refers to.
    pub cnf: Option<PathBuf>,
    /// The number of variables to split on.
    pub depth: u32,
    /// [`SplitMethod::Prefix`] by default.
    pub method: SplitMethod,
    /// Chooses the sampled cubes.
    pub seed: u64,
    /// How many clauses of each proof are counted, 100,000 by default.
    pub prefix_length: u64,
    /// How many cubes are sampled for each variable, 32 by default.
    pub samples: usize,
    /// A program and its arguments, to run in place of the embedded solver.
    pub solver: Option<Vec<String>>,
    /// The totalizer's depth at which to start. By default, whole depths are used if possible.
    pub start_depth: Option<usize>,
    /// Each thread runs one solver.
    pub resources: Resources,
}

impl SplitOptions {
    /// Splits `formula` into `2^depth` cubes, written to `output`.
    pub fn new(formula: impl Into<PathBuf>, output: impl Into<PathBuf>, depth: u32) -> Self {
        Self {
            formula: formula.into(),
            bound: None,
            output: output.into(),
            cnf: None,
            depth,
            method: SplitMethod::Prefix,
            seed: 0,
            prefix_length: 100_000,
            samples: 32,
            solver: None,
            start_depth: None,
            resources: Resources::default(),
        }
    }

    fn sampling(&self, cluster: &Cluster) -> Sampling<'_> {
        Sampling {
            seed: self.seed,
            samples: self.samples,
            prefix_length: self.prefix_length,
            solver: self.solver.as_deref(),
            threads: cluster.threads(&self.resources),
            scratch: cluster.scratch(&self.resources, Some(&self.output)),
        }
    }
}

/// What [`split`] chose.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SplitSummary {
    /// The variables, in order.
    pub variables: Vec<u32>,
}

/// Writes a formula with all the cubes over some well-chosen variables.
///
/// Collective.
pub fn split(cluster: &Cluster, options: &SplitOptions) -> std::result::Result<SplitSummary, Error> {
    let _reservation = JobDescription::new("split")
        .option("bound", options.bound)
        .option("depth", options.depth)
        .option("method", options.method)
        .option("seed", options.seed)
        .option("prefix-length", options.prefix_length)
        .option("samples", options.samples)
        .option("start-depth", options.start_depth)
        .program("solver", options.solver.as_deref())
        .output("output", Some(&options.output))
        .output("cnf", options.cnf.as_deref())
        .input("formula", &options.formula)
        .require_on_all_ranks(cluster)?;
    cluster.collective(|| {
        let outputs = cluster.role(|| Outputs::create(options, cluster.threads_alone(&options.resources)))?;
        let mut instance = cluster.role(|| Instance::read(&options.formula, options.bound))?;
        if let Role::Root(Instance { name, cubes, .. }) = &instance
            && cubes.len() > 0
        {
            tracing::warn!(
                "the {} cubes of {name} are dropped, and only its clauses are split. To refine hard cubes, use \
                 `conquer` with `options.resplit`",
                cubes.len()
            );
        }
        let cnf = Instance::share(cluster, &mut instance)?;
        let depth = options.depth.min(cnf.variables.get()) as usize;
        if cluster.is_root() && depth < options.depth as usize {
            tracing::warn!("the formula has only {depth} variables to split on");
        }
        let variables = match options.method {
            SplitMethod::Prefix => prefix::choose(cluster, &options.sampling(cluster), &cnf, depth)?,
            SplitMethod::Totalizer => cluster
                .on_root_with(instance, |instance| counters::choose(&instance, options.start_depth, &cnf, depth))?,
        };
        if let Role::Root(outputs) = outputs {
            outputs.write(&cnf, &variables)?;
        }
        Ok(SplitSummary { variables: variables.into_iter().map(Var::get).collect() })
    })
}

struct Outputs {
    /// The iCNF.
    cubes: Output,
    clauses: Option<Output>,
}

impl Outputs {
    fn create(options: &SplitOptions, threads: usize) -> Result<Self> {
        if options.depth > GREATEST_DEPTH {
            return Err(Error::malformed(format!(
                "a depth of {} is past the limit of {GREATEST_DEPTH}",
                options.depth
            )));
        }
        let paths: Vec<_> = [Some(options.output.as_path()), options.cnf.as_deref()].into_iter().flatten().collect();
        vet_outputs(&paths, &[&options.formula])?;
        let cubes = Output::create(&options.output)?.on_threads(threads);
        let clauses = match &options.cnf {
            Some(path) => Some(Output::create(path)?.on_threads(threads)),
            None => None,
        };
        Ok(Self { cubes, clauses })
    }

    /// Writes the formula with all cubes over `variables`.
    fn write(mut self, cnf: &Cnf, variables: &[Var]) -> Result<()> {
        self.cubes.write(b"p inccnf\n")?;
        writer::lines(&mut self.cubes, "", cnf.clauses.iter())?;
        writer::lines(&mut self.cubes, "a ", (0..1 << variables.len()).map(|index| cube_over(variables, index)))?;
        if let Some(clauses) = &mut self.clauses {
            writer::dimacs(clauses, cnf)?;
        }
        Output::commit_all(self.clauses.into_iter().chain([self.cubes]))
    }
}
