//! Solves the cubes of a formula, and stitches their proofs on request.

use std::path::PathBuf;
use std::time::Duration;

use super::same_job::JobDescription;
use super::searching::{Partials, verdict_of, warn_of_older_output};
use super::stats_file::StatsFile;
use super::stitch::{self, StitchOptions};
use crate::certify::{OutsideCheckers, Program};
use crate::cluster::Cluster;
use crate::cubes::conquer::{MAX_SPLIT_DEPTH, Plan, Sample, Slice, VerifiedChecker};
use crate::cubes::solver_command::SolverCommand;
use crate::cubes::{self, Known, Manifest};
use crate::emit;
use crate::error::{Error, Result};
use crate::formats::Problem;
use crate::options::{Answer, DeletionRule, ProofOutput, Resources};
use crate::solve::{Deadline, Instance, solvers_that_fit};
use crate::storage::{Output, Scratch};

/// What [`conquer`] solves.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ConquerOptions {
    /// The formula: iCNF, DIMACS, KNF or WCNF.
    pub formula: PathBuf,
    /// For WCNF, how many soft clauses may be false.
    pub bound: Option<u64>,
    /// The cubes, unless the formula is iCNF.
    pub cubes: Option<PathBuf>,
    /// The folder for the cubes' proofs. A cube that has one there is skipped, and that proof is checked last.
    /// With an empty path they go to scratch space, and are removed.
    pub partials: PathBuf,
    /// A program and its arguments, to run in place of the embedded solver. Its models and proofs are checked.
    pub solver: Option<Vec<String>>,
    /// In DRAT, honour no deletion.
    pub ignore_deletions: bool,
    /// Also refute what the cubes leave open: the formula with all negated cubes.
    pub cover: bool,
    /// When to give up a cube, and go on with the others.
    pub cube_limit: Option<Duration>,
    /// Split a cube that is given up on this number of variables, as long as that leads to refutations.
    pub resplit: Option<u32>,
    /// For `(i, n)`, take only every `n`th cube from the `i`th on. The `n` jobs may share the folder.
    pub slice: Option<(usize, usize)>,
    /// Take only this number of cubes, drawn at random. The log and the statistics say whether all are refuted.
    pub sample: Option<usize>,
    /// Chooses the `sample`.
    pub seed: u64,
    /// Check each proof, keep a receipt, and remove the proof. The answer then trusts earlier jobs' receipts.
    pub discard: bool,
    /// With `discard`, a verified checker and its arguments, to give the receipts.
    pub checker: Option<Vec<String>>,
    /// Where to write the answer and the state of each cube, as JSON.
    pub stats: Option<PathBuf>,
    /// When to give up.
    pub time_limit: Option<Duration>,
    /// Go on to stitch the proof of an unsatisfiable formula.
    pub output: Option<ProofOutput>,
    /// Each thread runs one solver. By default there are no more than the memory holds.
    pub resources: Resources,
}

impl ConquerOptions {
    /// Solves the cubes of the iCNF `formula`, and leaves their proofs in `partials`.
    pub fn new(formula: impl Into<PathBuf>, partials: impl Into<PathBuf>) -> Self {
        Self {
            formula: formula.into(),
            bound: None,
            cubes: None,
            partials: partials.into(),
            solver: None,
            ignore_deletions: false,
            cover: false,
            cube_limit: None,
            resplit: None,
            slice: None,
            sample: None,
            seed: 0,
            discard: false,
            checker: None,
            stats: None,
            time_limit: None,
            output: None,
            resources: Resources::default(),
        }
    }

    fn validate(&self) -> Result<()> {
        let why = if self.checker.is_some() && !self.discard {
            "`options.checker` gives the receipts of `options.discard`; for proofs that are kept, use `certify`".into()
        } else if self.discard && self.output.is_some() {
            "`options.discard` leaves no proofs to stitch: leave out `options.output`".into()
        } else if self.cube_limit == Some(Duration::ZERO) {
            "`options.cube_limit` must be above 0".into()
        } else if let Some(depth) = self.resplit.filter(|depth| !(1..=MAX_SPLIT_DEPTH).contains(depth)) {
            format!("`options.resplit` is {depth}, and must be between 1 and the limit of {MAX_SPLIT_DEPTH}")
        } else if let Some((index, count)) = self.slice.filter(|(index, count)| index >= count) {
            format!("there is no slice {index} of {count}: the first is 0")
        } else if self.sample == Some(0) {
            "`options.sample` must be above 0".into()
        } else if self.slice.is_some_and(|(_, count)| count > 1) && self.partials.as_os_str().is_empty() {
            "`options.slice` needs `options.partials`, or the slice's work is lost".into()
        } else {
            return Ok(());
        };
        Err(Error::malformed(why))
    }
}

/// Solves each cube, until one is satisfiable or all are refuted.
///
/// Collective.
pub fn conquer(cluster: &Cluster, options: &ConquerOptions) -> std::result::Result<Answer, Error> {
    let _reservation = JobDescription::new("conquer")
        .option("bound", options.bound)
        .program("solver", options.solver.as_deref())
        .option("ignore-deletions", options.ignore_deletions)
        .option("cover", options.cover)
        .option("resplit", options.resplit)
        .option("slice", options.slice)
        .option("sample", options.sample)
        .option("seed", options.seed)
        .option("discard", options.discard)
        .program("checker", options.checker.as_deref())
        .output("stats", options.stats.as_deref())
        .proof_output(options.output.as_ref())
        .input("formula", &options.formula)
        .cubes(options.cubes.as_deref())
        .require_on_all_ranks(cluster)?;
    let deadline = Deadline::after(options.time_limit);
    let output = options.output.as_ref().map(|output| output.path.as_path());
    let partials = cluster.collective(|| {
        options.validate()?;
        Partials::create_shared(cluster, &options.partials, &options.resources, output, || try_output(options))
    })?;
    let manifest = Manifest::path(&partials.path);
    let inputs = [Some(options.formula.as_path()), options.cubes.as_deref(), Some(&manifest)];
    let stats = StatsFile::prepare(cluster, options.stats.as_deref(), &[output], &inputs)?;
    cluster.collective(|| {
        let scratch = cluster.scratch(&options.resources, output);
        let checkers = find_checker(cluster, options, &scratch)?;
        let mut instance = cluster.role(|| read(options))?;
        let cubes = cluster.on_root_with(instance.as_mut(), |instance| Ok(std::mem::take(&mut instance.cubes)))?;
        let cnf = Instance::share(cluster, &mut instance)?;
        let (index, count) = options.slice.unwrap_or((0, 1));
        let (verdict, campaign) = cubes::conquer::conquer(&Plan {
            cluster,
            cnf: &cnf,
            cubes: &cubes,
            folder: &partials.path,
            is_kept: partials.is_kept(),
            resources: &options.resources,
            scratch: &scratch,
            threads: solvers_that_fit(cluster, &options.resources, &cnf)?,
            deadline,
            refuses_gap: options.output.is_some(),
            solver: options.solver.as_deref().map(SolverCommand::new).transpose()?,
            deletion_rule: DeletionRule::of_options(false, options.ignore_deletions)?,
            solves_cover: options.cover,
            cube_limit: options.cube_limit,
            resplit: options.resplit,
            slice: Slice { index, count },
            sample: options.sample.map(|size| Sample::draw(&cubes, size, options.seed)),
            discards: options.discard,
            checker: checkers.as_ref().map(|checkers| checkers as &dyn VerifiedChecker),
        })?;
        let answer = Instance::answer(cluster, &instance, &cnf, verdict)?;
        stats.write(Some(verdict_of(&answer)), |stats| stats.campaign = Some(campaign.on_root().counts()))?;
        if let (Answer::Unsatisfiable, Some(wanted)) = (&answer, &options.output) {
            let mut stitching = StitchOptions::new(&options.formula, &partials.path, wanted.clone());
            stitching.ignore_deletions = options.ignore_deletions;
            stitching.resources = options.resources.clone();
            let output = cluster.role(|| Output::create(&wanted.path))?;
            stitch::stitch_formula(cluster, &stitching, &cnf, Known::Listed(cubes), output)?;
        }
        warn_of_older_output(cluster, &answer, output);
        Ok(answer)
    })
}

/// A checker that does not work is named before any cube is solved.
///
/// Collective.
fn find_checker<'a>(
    cluster: &'a Cluster,
    options: &ConquerOptions,
    scratch: &Scratch,
) -> Result<Option<OutsideCheckers<'a>>> {
    let Some(command) = &options.checker else { return Ok(None) };
    let threads = cluster.threads(&options.resources);
    let checkers = OutsideCheckers::new(cluster, Program::find(command)?, threads, None, scratch.clone())?;
    if !checkers.works()? {
        return Err(Error::system(format!(
            "the checker {} confirms not even a trivial proof",
            checkers.program.name()
        )));
    }
    Ok(Some(checkers))
}

fn try_output(options: &ConquerOptions) -> Result<()> {
    let Some(output) = &options.output else { return Ok(()) };
    emit::validate(output)?;
    let kept_partials = Some(options.partials.as_path()).filter(|path| !path.as_os_str().is_empty());
    stitch::try_output(&output.path, &options.formula, options.cubes.as_deref(), kept_partials)
}

fn read(options: &ConquerOptions) -> Result<Instance> {
    let mut instance = Instance::read(&options.formula, options.bound)?;
    if let Some(path) = &options.cubes {
        instance.cubes = Problem::read_cubes(path)?;
    } else if instance.cubes.len() == 0 {
        return Err(Error::malformed(format!(
            "{} holds no cube: give `options.cubes`, or an iCNF from `split`",
            instance.name
        )));
    }
    Ok(instance)
}
