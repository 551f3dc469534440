//! Solves a formula with the portfolio, and assembles its proof on request.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::same_job::JobDescription;
use super::searching::{Partials, verdict_of, warn_of_older_output};
use super::stats_file::StatsFile;
use crate::assemble::{FormulaSource, Request, assemble, verify};
use crate::clause::Cnf;
use crate::cluster::Cluster;
use crate::emit;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::writer;
use crate::options::{Answer, Assembly, Resources};
use crate::solve::{Deadline, Instance, Settings, Stored, portfolio, solvers_that_fit};
use crate::storage::{Output, vet_outputs};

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
    /// The folder for the partial proofs. With an empty path they go to scratch space, and are removed.
    pub partials: PathBuf,
    /// Where that folder holds a run, take it if it passes a check, and replace it if an unfinished
    /// search of this function left it. Without this, such a folder is refused.
    pub resume: bool,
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
    /// Where to write the answer, as JSON with the statistics of any assembly. By default, the assembly's `stats`.
    pub stats: Option<PathBuf>,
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
            resume: false,
            solvers: None,
            share_every: Duration::from_millis(100),
            seed: 0,
            time_limit: None,
            assembly: None,
            stats: None,
            resources: Resources::default(),
        }
    }
}

/// Solves a formula with diversified solvers that share clauses, and leaves their partial proofs
/// as Mallob would.
///
/// Collective.
pub fn solve(cluster: &Cluster, options: &SolveOptions) -> std::result::Result<Answer, Error> {
    let _reservation = JobDescription::new("solve")
        .option("bound", options.bound)
        .option("resume", options.resume)
        .option("seed", options.seed)
        .option("share-every", options.share_every)
        .output("cnf", options.cnf.as_deref())
        .assembly(options.assembly.as_ref())
        .output("stats", options.stats.as_deref())
        .input("formula", &options.formula)
        .require_on_all_ranks(cluster)?;
    let deadline = Deadline::after(options.time_limit);
    let output = options.assembly.as_ref().map(|assembly| assembly.output.path.as_path());
    let partials = cluster.collective(|| {
        Partials::create(cluster, &options.partials, &options.resources, output, || try_outputs(options))
    })?;
    let stats_path = options.stats.as_deref().or_else(|| options.assembly.as_ref()?.stats.as_deref());
    let stats = StatsFile::prepare(cluster, stats_path, &[output, options.cnf.as_deref()], &[Some(&options.formula)])?;
    let (stored, instance, cnf) = cluster.collective(|| {
        let stored =
            if partials.is_kept() { Stored::agree(cluster, &partials.path, options.resume)? } else { Stored::Nothing };
        let mut instance = cluster.role(|| read(cluster, options))?;
        let cnf = Instance::share(cluster, &mut instance)?;
        Ok((stored, instance, cnf))
    })?;
    let request = Request {
        formula: &options.formula,
        partials: std::slice::from_ref(&partials.path),
        resources: &options.resources,
    };
    let answer = if stored == Stored::Other {
        resume(cluster, &request, &cnf)?
    } else {
        cluster.collective(|| {
            stored.clear(cluster, &partials.path)?;
            let solvers = match options.solvers {
                Some(solvers) => solvers,
                None => solvers_that_fit(cluster, &options.resources, &cnf)?,
            };
            let SolveOptions { share_every, seed, .. } = *options;
            let settings = Settings { partials: &partials.path, solvers, share_every, seed, deadline };
            let verdict = portfolio::run(cluster, &settings, &cnf)?;
            Instance::answer(cluster, &instance, &cnf, verdict)
        })?
    };
    let verdict = Some(verdict_of(&answer));
    if let (Answer::Unsatisfiable, Some(assembly)) = (&answer, &options.assembly) {
        let assembly = Assembly { stats: stats_path.map(Path::to_owned), ..assembly.clone() };
        let formula = FormulaSource::InMemory(cluster.role(|| Ok(cnf.clauses))?);
        assemble(cluster, &request, &assembly, formula, verdict)?.advise_check(cluster);
    } else {
        stats.record(verdict, |_| {})?;
    }
    warn_of_older_output(cluster, &answer, output);
    Ok(answer)
}

/// The answer of a stored run rests on a check of it.
///
/// Collective.
fn resume(cluster: &Cluster, request: &Request, cnf: &Cnf) -> Result<Answer> {
    let folder = request.partials[0].display();
    if cluster.is_root() {
        tracing::info!("checking the run that {folder} holds");
    }
    let formula = FormulaSource::InMemory(cluster.role(|| Ok(cnf.clauses.clone()))?);
    match verify(cluster, request, formula, None) {
        Ok(_) => Ok(Answer::Unsatisfiable),
        Err(error) if matches!(error.kind(), ErrorKind::System | ErrorKind::Cancelled) => Err(error),
        Err(error) => Err(Error::malformed(format!(
            "the run in {folder} does not refute this formula, and is no unfinished one of `solve`, so it stays: {error}"
        ))),
    }
}

/// Finds out now whether the outputs can be written.
fn try_outputs(options: &SolveOptions) -> Result<()> {
    let mut outputs: Vec<&Path> = Vec::new();
    if let Some(assembly) = &options.assembly {
        emit::validate(&assembly.output)?;
        outputs.push(&assembly.output.path);
    }
    outputs.extend(options.cnf.as_deref());
    vet_outputs(&outputs, &[&options.formula])?;
    for path in outputs {
        Output::probe(path)?;
    }
    Ok(())
}

fn read(cluster: &Cluster, options: &SolveOptions) -> Result<Instance> {
    let instance = Instance::read(&options.formula, options.bound)?;
    if let Some(path) = &options.cnf {
        let mut output = Output::create(path)?.on_threads(cluster.threads_alone(&options.resources));
        writer::dimacs(&mut output, &instance.cnf)?;
        output.commit()?;
    }
    Ok(instance)
}
