//! The embedded solver, and the clause-sharing portfolio of Michaelson et al. built on it.

mod engine;
mod instance;
mod member;
mod portfolio;
mod sharing;
mod totalizer;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub(crate) use engine::{Engine, Lemma, Observer, Verdict};
pub(crate) use instance::Instance;

use crate::assemble::{AssembleOptions, Assembly, Formula, assemble_with};
use crate::cluster::Cluster;
use crate::emit;
use crate::error::{Error, Result};
use crate::formats::writer;
use crate::options::Resources;
use crate::partials::holds_a_run;
use crate::storage::{Output, refuse_overwriting};

/// What [`solve`] solves, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SolveOptions {
    /// The formula: DIMACS, KNF or WCNF.
    pub formula: PathBuf,
    /// For WCNF, how many soft clauses may be false.
    pub bound: Option<u64>,
    /// Where to write the clauses as they are solved, which the proof refers to.
    pub cnf: Option<PathBuf>,
    /// The folder for the partial proofs. It must not hold a run.
    pub partials: PathBuf,
    /// Solvers in each rank. By default, one for each thread.
    pub solvers: Option<usize>,
    /// The time between exchanges of clauses, 0.1 s by default.
    pub share_every: Duration,
    /// Varies the solvers.
    pub seed: u64,
    /// When to give up.
    pub time_limit: Option<Duration>,
    /// Go on to assemble the proof of an unsatisfiable formula.
    pub assembly: Option<Assembly>,
    /// What each rank may use.
    pub resources: Resources,
}

impl SolveOptions {
    /// Solves `formula`, and leaves its run in `partials`.
    pub fn new(formula: impl Into<PathBuf>, partials: impl Into<PathBuf>) -> Self {
        Self {
            formula: formula.into(),
            bound: None,
            cnf: None,
            partials: partials.into(),
            solvers: None,
            share_every: Duration::from_millis(100),
            seed: 0,
            time_limit: None,
            assembly: None,
            resources: Resources::default(),
        }
    }
}

/// The answer of [`solve`] or [`conquer`](crate::conquer).
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// With a model that was checked against the formula: a DIMACS literal for each variable.
    Satisfiable(Vec<i32>),
    /// The partial proofs show it.
    Unsatisfiable,
    /// No answer was found in time.
    Unknown,
}

/// Solves a formula with diversified solvers that share clauses, and leaves their partial proofs
/// as Mallob would.
pub fn solve(cluster: &Cluster, options: &SolveOptions) -> std::result::Result<Answer, Error> {
    let deadline = Deadline::after(options.time_limit);
    let (answer, cnf) = cluster.together(|| {
        if let Some(file) = holds_a_run(&options.partials)? {
            return Err(Error::malformed(format!(
                "{} holds a run already ({}): choose another folder",
                options.partials.display(),
                file.display()
            )));
        }
        cluster.barrier()?;
        create_folder(&options.partials)?;
        let instance = cluster.is_root().then(|| prepare(options)).transpose()?;
        let (instance, cnf) = Instance::share(cluster, instance)?;
        let verdict = portfolio::run(cluster, options, &cnf, deadline)?;
        Ok((Instance::answer(cluster, instance.as_ref(), &cnf, verdict)?, cnf))
    })?;
    if let (Answer::Unsatisfiable, Some(assembly)) = (&answer, &options.assembly) {
        let (formula, partials) = (options.formula.clone(), vec![options.partials.clone()]);
        let assembling =
            AssembleOptions { formula, partials, assembly: assembly.clone(), resources: options.resources.clone() };
        assemble_with(cluster, &assembling, cluster.is_root().then_some(Formula::Held(cnf.clauses)))?;
    }
    Ok(answer)
}

/// Reads the formula, and finds out now whether the outputs can be written.
fn prepare(options: &SolveOptions) -> Result<Instance> {
    let assembly = options.assembly.as_ref();
    assembly.map_or(Ok(()), |assembly| emit::validate(&assembly.output))?;
    let later = [
        assembly.map(|assembly| assembly.output.path.as_path()),
        assembly.and_then(|assembly| assembly.stats.as_deref()),
    ];
    let outputs: Vec<_> = later.into_iter().chain([options.cnf.as_deref()]).flatten().collect();
    refuse_overwriting(&outputs, &[&options.formula])?;
    outputs.iter().try_for_each(|path| Output::probe(path))?;
    let instance = Instance::read(&options.formula, options.bound)?;
    if let Some(path) = &options.cnf {
        let mut output = Output::create(path)?;
        writer::dimacs(&mut output, &instance.cnf)?;
        output.commit()?;
    }
    Ok(instance)
}

pub(crate) fn create_folder(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder).map_err(|error| Error::io("create", folder.display(), &error))
}

#[derive(Clone, Copy)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    pub fn after(limit: Option<Duration>) -> Self {
        Self(limit.and_then(|limit| Instant::now().checked_add(limit)))
    }

    pub fn has_passed(self) -> bool {
        self.0.is_some_and(|deadline| Instant::now() >= deadline)
    }
}
