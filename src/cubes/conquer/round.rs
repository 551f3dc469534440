//! What the ranks do in the next round, as the root decides it.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};
use serde::{Deserialize, Serialize};

use super::plan::Plan;
use crate::cubes::folder::{CubeName, Folder};
use crate::cubes::states::{CubeState, CubeStates};

/// The first cubes of a job are a random sample: a quarter of the untried ones, within these bounds.
const SMALLEST_SAMPLE: usize = 4;
const LARGEST_SAMPLE: usize = 100;

#[derive(Serialize, Deserialize)]
pub(super) enum Round {
    /// In this order.
    Solve(Vec<CubeTask>),
    /// The proofs that earlier jobs have left, by their ascending indices.
    Recheck(Vec<usize>),
    End,
}

#[derive(Serialize, Deserialize)]
pub(super) struct CubeTask {
    pub index: usize,
    pub was_given_up: bool,
    pub is_in_sample: bool,
}

/// What this job knows of the cubes, beyond what the folder says.
#[derive(Default)]
pub(super) struct JobResults {
    pub tried: FxHashSet<CubeName>,
    /// With the hash of each one's literals: if a split is removed and made anew, its pieces' names mean other cubes.
    refuted: FxHashSet<(CubeName, u64)>,
    /// The cubes whose proofs have failed a check.
    pub bad_proofs: FxHashSet<CubeName>,
}

impl JobResults {
    pub fn note_refuted(&mut self, folder: &Folder, index: usize) {
        self.refuted.insert(identity(folder, index));
    }

    pub fn correct(&self, states: &mut CubeStates, folder: &Folder) {
        for (index, record) in states.records.iter_mut().enumerate() {
            if self.refuted.contains(&identity(folder, index)) {
                record.state = CubeState::Refuted;
            } else if self.bad_proofs.contains(&folder.name(index)) {
                record.has_proof = false;
            }
        }
    }
}

fn identity(folder: &Folder, index: usize) -> (CubeName, u64) {
    (folder.name(index), FxBuildHasher.hash_one(folder.literals(index)))
}

impl Round {
    /// Old proofs are checked only when nothing is left to solve, and only if an answer or a receipt can come of it.
    pub fn next(plan: &Plan, folder: &Folder, states: &CubeStates, results: &JobResults, solves_cover: bool) -> Self {
        let mut open = Vec::new();
        let mut unchecked = Vec::new();
        for (index, record) in states.records.iter().enumerate() {
            let name = folder.name(index);
            let is_wanted = index < folder.cover_index() || solves_cover;
            match record.state() {
                _ if !plan.slice.has(&name) => {}
                CubeState::Proof => unchecked.push(index),
                // A job was killed between the receipt and the proof's removal.
                CubeState::Receipt if record.is_unchecked && record.has_proof => unchecked.push(index),
                state if state.is_unfinished() && is_wanted && !results.tried.contains(&name) => open.push(index),
                _ => {}
            }
        }
        if !open.is_empty() && !plan.should_stop() {
            return Self::Solve(in_order(open, states, results.tried.is_empty()));
        }
        let lacks_cover = solves_cover && states.of_cover().state().is_unfinished();
        let may_answer = plan.slice.is_whole() && states.count(CubeState::is_unfinished) == 0 && !lacks_cover;
        if !may_answer {
            unchecked.retain(|&index| (plan.discards || states.records[index].is_unchecked) && !plan.should_stop());
        }
        if unchecked.is_empty() { Self::End } else { Self::Recheck(unchecked) }
    }
}

/// A satisfiable cube comes first, and then any sample. A cube that was tried comes after all that were tried less
/// often, so that no hard one holds up job after job.
fn in_order(open: Vec<usize>, states: &CubeStates, draws_sample: bool) -> Vec<CubeTask> {
    let record = |task: &CubeTask| &states.records[task.index];
    let task_of = |index: usize| CubeTask {
        index,
        was_given_up: states.records[index].state == CubeState::GivenUp,
        is_in_sample: false,
    };
    let mut tasks: Vec<CubeTask> = open.into_iter().map(task_of).collect();
    let is_untried_cube = |task: &&mut CubeTask| record(task).attempts == 0 && task.index < states.of_cubes().len();
    let mut untried: Vec<&mut CubeTask> = tasks.iter_mut().filter(is_untried_cube).collect();
    if draws_sample && untried.len() > SMALLEST_SAMPLE {
        let sample_size = (untried.len() / 4).clamp(SMALLEST_SAMPLE, LARGEST_SAMPLE);
        fastrand::Rng::with_seed(untried.len() as u64).shuffle(&mut untried);
        for task in &mut untried[..sample_size] {
            task.is_in_sample = true;
        }
    }
    tasks.sort_by_key(|task| (record(task).state != CubeState::Satisfiable, !task.is_in_sample, record(task).attempts));
    tasks
}
