//! Solves the cubes of a formula, and stitches their proofs on request.

use std::path::PathBuf;
use std::time::Duration;

use super::same_job::JobDescription;
use super::searching::{Partials, warn_of_older_output};
use super::stitch::{self, StitchOptions};
use crate::cluster::Cluster;
use crate::cubes::Known;
use crate::cubes::conquer::Conquest;
use crate::emit;
use crate::error::{Error, Result};
use crate::formats::Problem;
use crate::options::{Answer, ProofOutput, Resources};
use crate::solve::{Deadline, Instance, solvers_that_fit};
use crate::storage::Output;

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
    /// The folder for the cubes' proofs. A cube is skipped if it has one there that passes a check.
    /// With an empty path they go to scratch space, and are removed.
    pub partials: PathBuf,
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
            time_limit: None,
            output: None,
            resources: Resources::default(),
        }
    }
}

/// Solves each cube, until one is satisfiable or all are refuted.
pub fn conquer(cluster: &Cluster, options: &ConquerOptions) -> std::result::Result<Answer, Error> {
    JobDescription::new("conquer")
        .option("bound", options.bound)
        .proof_output(options.output.as_ref())
        .input("formula", &options.formula)
        .cubes(options.cubes.as_deref())
        .require_on_all_ranks(cluster)?;
    let deadline = Deadline::after(options.time_limit);
    cluster.collective(|| {
        let output = options.output.as_ref().map(|output| output.path.as_path());
        let partials =
            Partials::create(cluster, &options.partials, &options.resources, output, || try_output(options))?;
        let mut instance = cluster.role(|| read(options))?;
        let cubes = cluster.on_root_with(instance.as_mut(), |instance| Ok(std::mem::take(&mut instance.cubes)))?;
        let cnf = Instance::share(cluster, &mut instance)?;
        let conquest = Conquest {
            cluster,
            formula: &cnf.clauses,
            cubes: &cubes,
            folder: &partials.path,
            threads: solvers_that_fit(cluster, &options.resources, &cnf)?,
            deadline,
            refuses_gap: options.output.is_some(),
        };
        let verdict = conquest.run()?;
        let answer = Instance::answer(cluster, &instance, &cnf, verdict)?;
        if let (Answer::Unsatisfiable, Some(wanted)) = (&answer, &options.output) {
            let mut stitching = StitchOptions::new(&options.formula, &partials.path, wanted.clone());
            stitching.resources = options.resources.clone();
            let output = cluster.role(|| Output::create(&wanted.path))?;
            stitch::stitch_formula(cluster, &stitching, &cnf, Known::Listed(cubes), output)?;
        }
        warn_of_older_output(cluster, &answer, output);
        Ok(answer)
    })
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
            "{} holds no cube: give --cubes, or an iCNF from `split`",
            instance.name
        )));
    }
    Ok(instance)
}
