//! How far a job has got with its own cubes, where those are only a slice or a sample.

use super::attempt::Worker;
use super::coverage::{Coverage, is_covered};
use super::plan::Plan;
use super::selection::{Sample, Slice};
use crate::cubes::folder::{Folder, SampleRecord};
use crate::cubes::states::{CubeState, CubeStates};
use crate::error::Result;
use crate::report::SampleCounts;

/// Logs the outcome, and returns that of a sample.
pub(super) fn report(
    worker: &Worker,
    states: &CubeStates,
    has_model: bool,
    coverage: Coverage,
) -> Result<Option<SampleCounts>> {
    let plan = worker.plan;
    let own = OwnCubes::count(plan, worker.folder, states, coverage);
    if plan.sample.is_none() && !plan.slice.is_whole() && own.all > 0 {
        let Slice { index, count } = plan.slice;
        tracing::info!("of the slice {index}/{count}, {} of {} cubes are refuted", own.all - own.unfinished, own.all);
    }
    plan.sample.as_ref().map(|sample| judge_sample(worker, sample, &own, has_model, coverage)).transpose()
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
        let lacks_cover = plan.solves_cover && coverage != Coverage::Complete && cover.is_unfinished();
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
