//! Solves a formula with the portfolio, and assembles its proof on request.

use std::path::PathBuf;
use std::time::Duration;

use crate::assemble::{Formula, Request, assemble};
use crate::cluster::Cluster;
use crate::emit;
use crate::error::{Error, Result};
use crate::formats::writer;
use crate::options::{Answer, Assembly, Resources};
use crate::partials::files_of_run;
use crate::solve::{Deadline, Instance, Settings, portfolio, solvers_that_fit};
use crate::storage::{Output, create_folder, vet_outputs};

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
    /// Solvers in each rank. By default, one for each thread, as far as the memory goes.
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

/// Solves a formula with diversified solvers that share clauses, and leaves their partial proofs
/// as Mallob would.
pub fn solve(cluster: &Cluster, options: &SolveOptions) -> std::result::Result<Answer, Error> {
    let deadline = Deadline::after(options.time_limit);
    let (answer, cnf) = cluster.together(|| {
        if let Some(file) = files_of_run(&options.partials)?.first() {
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
        let solvers = options.solvers.map_or_else(|| solvers_that_fit(cluster, &options.resources, &cnf), Ok)?;
        let settings = Settings {
            partials: &options.partials,
            solvers,
            share_every: options.share_every,
            seed: options.seed,
            deadline,
        };
        let verdict = portfolio::run(cluster, &settings, &cnf)?;
        Ok((Instance::answer(cluster, instance.as_ref(), &cnf, verdict)?, cnf))
    })?;
    if let (Answer::Unsatisfiable, Some(assembly)) = (&answer, &options.assembly) {
        let partials = std::slice::from_ref(&options.partials);
        let request = Request { formula: &options.formula, partials, resources: &options.resources };
        assemble(cluster, &request, assembly, cluster.is_root().then_some(Formula::Held(cnf.clauses)))?;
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
    vet_outputs(&outputs, &[&options.formula])?;
    outputs.iter().try_for_each(|path| Output::probe(path))?;
    let instance = Instance::read(&options.formula, options.bound)?;
    if let Some(path) = &options.cnf {
        let mut output = Output::create(path)?;
        writer::dimacs(&mut output, &instance.cnf)?;
        output.commit()?;
    }
    Ok(instance)
}
