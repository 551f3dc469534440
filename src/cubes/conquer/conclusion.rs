//! From the cubes to the answer: whether each is refuted, whether they leave a gap, and what the answer rests on.

use super::attempt::Worker;
use super::job_log::JobLog;
use super::plan::Plan;
use super::resplit::MAX_FRUITLESS_VARIABLES;
use super::selection::{Sample, Slice};
use crate::clause::{ClauseId, Clauses, Cnf, Hint, Lit};
use crate::cubes::cover::{self, Cover};
use crate::cubes::cube::negations;
use crate::cubes::folder::{Folder, SampleRecord};
use crate::cubes::history::Totals;
use crate::cubes::states::{CubeState, CubeStates};
use crate::error::{Error, Result};
use crate::formats::writer::Encoding;
use crate::report::SampleCounts;
use crate::solve::Verdict;
use crate::storage::Output;
use crate::trim::{Derivation, TrimContext};

/// Whether the given cubes cover every assignment by themselves.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Coverage {
    Complete,
    Gap,
    Unknown,
}

impl Coverage {
    /// Warns of a gap that nothing will close.
    pub fn before_solving(plan: &Plan, states: &CubeStates) -> Result<Self> {
        if states.of_cover().state() == CubeState::Receipt {
            return Ok(Self::Unknown);
        }
        let no_formula = Clauses::default();
        Ok(match cover::gaps_if_quick(&TrimContext::new(plan.cluster, &no_formula), plan.cubes)?.as_deref() {
            Some([]) => Self::Complete,
            Some([gap, ..]) => {
                if !plan.covers && states.of_cover().state().is_unfinished() {
                    tracing::warn!("{}", gap_error(gap));
                }
                Self::Gap
            }
            None => Self::Unknown,
        })
    }
}

fn gap_error(gap: &[Lit]) -> Error {
    cover::gap_error(gap).remark("give `options.cover` to refute what they leave open too")
}

/// The verdict on the formula.
pub(super) fn conclude(worker: &Worker, states: &CubeStates, log: &mut JobLog, coverage: Coverage) -> Result<Verdict> {
    log_counts(worker.plan, states, log);
    let own = OwnCubes::count(worker.plan, worker.folder, states, coverage);
    if let Some(sample) = &worker.plan.sample {
        log.sample = Some(judge_sample(worker, sample, &own, log.model.is_some(), coverage)?);
    } else if !worker.plan.slice.is_whole() && own.all > 0 {
        let Slice { index, count } = worker.plan.slice;
        tracing::info!("of the slice {index}/{count}, {} of {} cubes are refuted", own.all - own.unfinished, own.all);
    }
    if let Some(values) = log.model.take() {
        return Ok(Verdict::Satisfiable(values));
    }
    if states.count(CubeState::is_unfinished) > 0 {
        return Ok(Verdict::Stopped);
    }
    if states.records.iter().any(|record| record.state() == CubeState::Proof) {
        tracing::info!("no cube is open. For the answer, run `check` on the folder, or this command on all cubes");
        return Ok(Verdict::Stopped);
    }
    let is_cover_refuted = matches!(states.of_cover().state(), CubeState::Refuted | CubeState::Receipt);
    if !is_cover_refuted && !is_covered(worker, coverage)? {
        return Ok(Verdict::Stopped);
    }
    for (index, checker) in states.checkers.iter().enumerate() {
        let records = states.records.iter().filter(|record| record.state() == CubeState::Receipt);
        let count = records.filter(|record| record.checker == Some(index)).count();
        if count > 0 {
            let (name, hash) = (checker.command.join(" "), &checker.sha256);
            tracing::warn!(
                "the answer rests on {count} receipts of earlier runs, by the checker {name}, SHA-256 {hash}"
            );
        }
    }
    Ok(Verdict::Unsatisfiable)
}

/// The cubes and pieces that the job takes.
#[derive(Default)]
struct OwnCubes {
    all: usize,
    unfinished: usize,
    /// Those with a proof that this job has not checked, and those with an earlier job's receipt.
    proofs: usize,
    receipts: usize,
    cover: CubeState,
    /// Whether the job was to refute the cover, and has not.
    lacks_cover: bool,
}

impl OwnCubes {
    fn count(plan: &Plan, folder: &Folder, states: &CubeStates, coverage: Coverage) -> Self {
        let cover = states.of_cover().state();
        let lacks_cover = plan.covers && coverage != Coverage::Complete && cover.is_unfinished();
        let mut own = Self { cover, lacks_cover, ..Self::default() };
        for (record, _) in states.of_cubes().iter().zip(&folder.names).filter(|(_, name)| plan.takes(name)) {
            own.all += 1;
            own.unfinished += usize::from(record.state().is_unfinished());
            own.proofs += usize::from(record.state() == CubeState::Proof);
            own.receipts += usize::from(record.state() == CubeState::Receipt);
        }
        own
    }
}

/// A sample passes if each of its cubes is refuted as an answer would demand it. That is no answer for the formula.
fn judge_sample(
    worker: &Worker,
    sample: &Sample,
    own: &OwnCubes,
    has_model: bool,
    coverage: Coverage,
) -> Result<SampleCounts> {
    let plan = worker.plan;
    let (size, seed) = (sample.size(), sample.seed);
    let obstacle = if has_model {
        Some("the formula is satisfiable".into())
    } else if own.unfinished > 0 {
        Some(format!("{} of its {} cubes are not refuted", own.unfinished, own.all))
    } else if !plan.slice.is_whole() {
        Some("this slice of it is refuted, and only the same command without `options.slice` judges them all".into())
    } else if own.lacks_cover {
        Some("the cover is not refuted".into())
    } else if own.proofs > 0 {
        Some(format!("{} of its proofs are not checked", own.proofs))
    } else {
        (size == 0).then(|| "it has no cube".into())
    };
    if let Some(obstacle) = obstacle {
        tracing::warn!("the sample is unconfirmed: {obstacle}");
        return Ok(SampleCounts { size, seed, passed: false });
    }
    let is_cover_refuted = matches!(own.cover, CubeState::Refuted | CubeState::Receipt);
    let gap = if is_cover_refuted || coverage == Coverage::Complete && is_covered(worker, coverage)? {
        "and all cubes together leave nothing open"
    } else {
        "but only `options.cover` would show that all cubes together leave nothing open"
    };
    tracing::info!("the sample has passed: its {size} cubes are refuted, {gap}");
    if own.receipts > 0 {
        tracing::warn!("the sample rests on {} receipts of earlier runs", own.receipts);
    }
    SampleRecord::write(plan.folder, size, seed, true)?;
    Ok(SampleCounts { size, seed, passed: true })
}

fn log_counts(plan: &Plan, states: &CubeStates, log: &JobLog) {
    let Totals { solving_seconds, slowest_seconds, .. } = states.totals;
    let has_other_jobs = solving_seconds - log.seconds > 1e-6;
    let share = if has_other_jobs { format!(" jobs ({:.3} s in this one)", log.seconds) } else { String::new() };
    tracing::info!(
        "{} of {} cubes are refuted; solving took {solving_seconds:.3} s in all{share}, and {slowest_seconds:.3} s for \
         the slowest",
        states.count(|state| !state.is_unfinished()),
        states.of_cubes().len(),
    );
    let given_up = states.count(|state| state == CubeState::GivenUp);
    if given_up > 0 {
        let advice =
            if plan.resplit.is_none() { ": give them a longer `options.cube_limit`, or `options.resplit`" } else { "" };
        tracing::info!("{given_up} cubes are given up{advice}");
    }
    if given_up > 0 && log.results.split_budget.is_used_up() {
        tracing::warn!(
            "the job has stopped splitting, since {MAX_FRUITLESS_VARIABLES} more variables have not led to one refuted \
             piece. See whether the solver works, or give it a longer `options.cube_limit`; the same command splits further"
        );
    }
    if log.failures > 0 {
        tracing::info!("{} solvers or proofs have failed", log.failures);
    }
    let satisfiable = states.of_cubes().iter().position(|record| record.state() == CubeState::Satisfiable);
    if satisfiable.is_some() && log.model.is_none() {
        tracing::warn!("another job has found a model: `inspect` names its cube");
    }
}

/// Whether the cubes leave no gap. An outside checker must confirm that too.
fn is_covered(worker: &Worker, coverage: Coverage) -> Result<bool> {
    let Worker { plan, folder, .. } = *worker;
    if coverage == Coverage::Complete && plan.checker.is_none() {
        return Ok(true);
    }
    if coverage != Coverage::Complete && plan.covers {
        tracing::info!("the cover is still open");
        return Ok(false);
    }
    let no_formula = Clauses::default();
    let negations = negations(&folder.cubes);
    match cover::prove(&TrimContext::new(plan.cluster, &no_formula), &folder.cubes, &negations)? {
        Cover::Proven(derivation) if plan.checker.is_some() => {
            confirm_cover(worker, negations, &derivation).map(|()| true)
        }
        Cover::Proven(_) => Ok(true),
        Cover::Gaps(gaps) if plan.refuses_gap => Err(gap_error(&gaps[0])),
        Cover::Gaps(gaps) => {
            tracing::warn!("{}", gap_error(&gaps[0]));
            Ok(false)
        }
    }
}

/// Has the checker confirm that the `derivation` refutes the cubes' `negations`.
fn confirm_cover(worker: &Worker, negations: Clauses, derivation: &Derivation) -> Result<()> {
    let scratch = worker.plan.scratch.folder()?;
    let path = scratch.path().join("cover.lrat");
    let mut output = Output::create(&path)?;
    let mut bytes = Vec::new();
    if let Some(index) = negations.iter().position(<[Lit]>::is_empty) {
        let hints = [Hint::of(ClauseId::from_index(index))];
        Encoding::Binary.lrat_addition(&mut bytes, derivation.first_lemma(), &[], &hints);
    } else {
        for id in derivation.first_lemma().through(derivation.last_id()) {
            Encoding::Binary.lrat_addition(
                &mut bytes,
                id,
                derivation.lits(id),
                &derivation.hints(id).collect::<Vec<_>>(),
            );
        }
    }
    output.write(&bytes)?;
    output.commit()?;
    let cnf = Cnf { variables: negations.max_variable(), clauses: negations };
    let check = worker.handler.check(&cnf, &path, worker.plan.threads).map_err(|error| error.within("the cover"))?;
    tracing::info!("the checker has confirmed that the cubes leave no gap, in {:.2} s", check.check_seconds);
    Ok(())
}
