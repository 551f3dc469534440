//! Solves cubes on all ranks, and leaves one LRAT proof for each.

use std::path::PathBuf;
use std::time::Duration;

use super::folder::Known;
use super::stitch::{self, StitchOptions};
use super::{cover, folder, rerun};
use crate::clause::{Clauses, Cnf, Lit};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::Problem;
use crate::formats::writer::Encoding;
use crate::options::{ProofOutput, Resources};
use crate::report::{Progress, Unit};
use crate::solve::{Answer, Deadline, Engine, Instance, Lemma, Observer, Verdict, create_folder};
use crate::storage::Output;
use crate::trim::Trimming;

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
    pub partials: PathBuf,
    /// When to give up.
    pub time_limit: Option<Duration>,
    /// Go on to stitch the proof of an unsatisfiable formula.
    pub output: Option<ProofOutput>,
    /// Each thread runs one solver.
    pub resources: Resources,
}

impl ConquerOptions {
    /// Solves the cubes of the iCNF `formula`, and leaves their proofs in `partials`.
    pub fn new(formula: impl Into<PathBuf>, partials: impl Into<PathBuf>) -> Self {
        let (formula, partials) = (formula.into(), partials.into());
        Self {
            formula,
            bound: None,
            cubes: None,
            partials,
            time_limit: None,
            output: None,
            resources: Resources::default(),
        }
    }

    fn stitching(&self) -> Option<StitchOptions> {
        let options = StitchOptions::new(&self.formula, &self.partials, self.output.clone()?);
        Some(StitchOptions { cubes: self.cubes.clone(), resources: self.resources.clone(), ..options })
    }
}

/// Solves each cube, until one is satisfiable or all are refuted.
pub fn conquer(cluster: &Cluster, options: &ConquerOptions) -> std::result::Result<Answer, Error> {
    let deadline = Deadline::after(options.time_limit);
    cluster.together(|| {
        create_folder(&options.partials)?;
        let mut instance = cluster.is_root().then(|| read(options)).transpose()?;
        let cubes = cluster.broadcast(instance.as_mut().map(|instance| std::mem::take(&mut instance.cubes)))?;
        let (instance, cnf) = Instance::share(cluster, instance)?;
        rerun::claim_folder(cluster, &options.partials, &cnf.clauses, &cubes)?;
        let threads = cluster.threads(&options.resources);
        let open = rerun::open_cubes(&Trimming::new(cluster, &cnf.clauses), &options.partials, &cubes, threads)?;
        let verdict = solve_all(cluster, options, &cnf, &cubes, open, deadline)?;
        let verdict = cluster.on_root(|| confirm_cover(cluster, options, &cnf, &cubes, verdict))?;
        let answer = Instance::answer(cluster, instance.as_ref(), &cnf, verdict)?;
        if let Some(stitching) = options.stitching().filter(|_| answer == Answer::Unsatisfiable) {
            let output = cluster.is_root().then(|| Output::create(&stitching.output.path)).transpose()?;
            stitch::stitch_formula(cluster, &stitching, &cnf, Known::Listed(cubes), output)?;
        }
        Ok(answer)
    })
}

fn read(options: &ConquerOptions) -> Result<Instance> {
    options.stitching().map_or(Ok(()), |stitching| stitch::validate(&stitching))?;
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

/// The verdict on all `open` cubes together, on the root.
fn solve_all(
    cluster: &Cluster,
    options: &ConquerOptions,
    cnf: &Cnf,
    cubes: &Clauses,
    open: Vec<usize>,
    deadline: Deadline,
) -> Result<Verdict> {
    let should_stop = || deadline.has_passed() || cluster.should_stop();
    let solve = |index: usize| {
        let start = std::time::Instant::now();
        let path = options.partials.join(folder::own_name(index));
        let verdict = if should_stop() {
            Verdict::Stopped
        } else {
            solve_cube(&cnf.clauses, cubes.get(index), Output::create(&path)?, should_stop)?
        };
        if matches!(verdict, Verdict::Satisfiable(_)) {
            cluster.announce_answer();
        }
        Ok((verdict, start.elapsed().as_secs_f64()))
    };
    let progress = Progress::new(cluster, "conquering", open.len() as u64, Unit::Count("cubes"));
    let (mut model, mut left, mut total, mut slowest) = (None, open.len(), 0.0, 0.0);
    cluster.share_out(
        open,
        cluster.threads(&options.resources),
        solve,
        |index, (verdict, seconds): (Verdict, f64)| {
            (total, slowest) = (total + seconds, seconds.max(slowest));
            match verdict {
                Verdict::Satisfiable(values) => model = Some(values),
                Verdict::Unsatisfiable => {
                    tracing::debug!("refuted cube {index} in {seconds:.3} s");
                    left -= 1;
                    progress.add(1);
                }
                Verdict::Stopped => {}
            }
            Ok(())
        },
    )?;
    drop(progress);
    if cluster.is_root() {
        tracing::info!(
            "{} of {} cubes are refuted; solving took {total:.3} s in all, and {slowest:.3} s for the slowest",
            cubes.len() - left,
            cubes.len()
        );
    }
    Ok(model.map_or(if left == 0 { Verdict::Unsatisfiable } else { Verdict::Stopped }, Verdict::Satisfiable))
}

/// Refuted cubes refute the formula only if they cover everything.
fn confirm_cover(
    cluster: &Cluster,
    options: &ConquerOptions,
    cnf: &Cnf,
    cubes: &Clauses,
    verdict: Verdict,
) -> Result<Verdict> {
    if matches!(verdict, Verdict::Unsatisfiable)
        && let Some(gap) = cover::gaps(&Trimming::new(cluster, &cnf.clauses), cubes)?.first()
    {
        if options.output.is_some() {
            return Err(stitch::gap_error(gap));
        }
        tracing::warn!("{}", stitch::gap_error(gap));
        return Ok(Verdict::Stopped);
    }
    Ok(verdict)
}

fn solve_cube(formula: &Clauses, cube: &[Lit], output: Output, should_stop: impl Fn() -> bool) -> Result<Verdict> {
    let last_id = (formula.len() + cube.len()) as u64;
    let log = Log { output: Some(output), bytes: Vec::new(), last_id, deleted: Vec::new() };
    let mut engine = Engine::new(log, &[], |_| should_stop())?;
    engine.add_all(formula.iter().chain(cube.chunks(1)))?;
    let verdict = engine.solve()?;
    if let Some(output) = engine.observer().output.take().filter(|_| matches!(verdict, Verdict::Unsatisfiable)) {
        output.commit()?;
    }
    Ok(verdict)
}

struct Log {
    output: Option<Output>,
    bytes: Vec<u8>,
    last_id: u64,
    /// Codes, for one deletion line before the next addition.
    deleted: Vec<u64>,
}

impl Observer for Log {
    fn derived(&mut self, lemma: Lemma) -> Result<u64> {
        self.bytes.clear();
        if !self.deleted.is_empty() {
            Encoding::Binary.lrat_deletion(&mut self.bytes, self.last_id, &self.deleted);
            self.deleted.clear();
        }
        self.last_id += 1;
        Encoding::Binary.lrat_addition(&mut self.bytes, self.last_id, lemma.lits, lemma.hints);
        self.output.as_mut().map_or(Ok(()), |output| output.write(&self.bytes))?;
        Ok(self.last_id)
    }

    fn deleted(&mut self, id: u64) {
        self.deleted.push(id << 1);
    }
}
