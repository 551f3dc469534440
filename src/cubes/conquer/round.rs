//! What the ranks do in the next round, as the root decides it.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashSet};
use serde::{Deserialize, Serialize};

use super::resplit::{MAX_SPLITS, SplitBudget};
use crate::cubes::folder::{CubeName, Folder};
use crate::cubes::states::{CubeState, CubeStates};

/// A job starts with a pilot for its estimate: a random quarter of the untried cubes, within these bounds.
const MIN_PILOT: usize = 4;
const MAX_PILOT: usize = 100;

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Round {
    /// Cubes that were given up, each on this number of variables.
    Split(Vec<usize>, u32),
    /// In this order.
    Solve(Vec<CubeTask>),
    /// The proofs that earlier jobs have left, by their ascending indices.
    Recheck(Vec<usize>),
    End,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct CubeTask {
    pub index: usize,
    pub is_pilot: bool,
}

/// What this job knows of the cubes, beyond what the folder says.
#[derive(Default)]
pub(super) struct JobResults {
    pub tried: FxHashSet<CubeName>,
    /// With the hash of each one's literals: if a split is removed and made anew, its pieces' names mean other cubes.
    refuted: FxHashSet<(CubeName, u64)>,
    /// The cubes whose proofs have failed a check.
    pub bad_proofs: FxHashSet<CubeName>,
    /// Those that it has set out to split. One that is still there has no variable left.
    split: FxHashSet<CubeName>,
    pub split_budget: SplitBudget,
    /// Whether there are new pieces, which are solved before more cubes are split.
    pub has_new_pieces: bool,
}

impl JobResults {
    pub fn note_refuted(&mut self, folder: &Folder, index: usize) {
        self.refuted.insert(identity(folder, index));
    }

    /// For a round that has tried to split the cubes with these `indices`.
    pub fn note_splitting(&mut self, folder: &Folder, indices: &[usize], depth: u32, has_new_pieces: bool) {
        self.split.extend(indices.iter().map(|&index| folder.name(index)));
        self.has_new_pieces = has_new_pieces;
        if has_new_pieces {
            self.split_budget.note_splitting(depth);
        }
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

/// What the choice of a round needs to know of the job.
pub(super) struct Scope<'a> {
    /// Which cubes are this job's.
    pub takes: &'a dyn Fn(&CubeName) -> bool,
    /// Whether other jobs have slices of the same work, so that this one can give no answer.
    pub is_sliced: bool,
    pub solves_cover: bool,
    pub discards: bool,
    pub resplit: Option<u32>,
    /// Those of all ranks.
    pub threads: usize,
    pub has_time: bool,
}

impl Round {
    /// A cube that was given up is split without another try, if the job splits at all. Old proofs are checked only
    /// when nothing is left to solve, and only if an answer, a receipt or a smaller file can come of it.
    pub fn next(scope: &Scope, folder: &Folder, states: &CubeStates, results: &JobResults) -> Self {
        assert_eq!(states.records.len(), folder.cover_index() + 1, "the states are those of this folder");
        let (mut open, mut given_up, mut proofs) = (Vec::new(), Vec::new(), Vec::new());
        let mut may_answer = !scope.is_sliced;
        for (index, record) in states.records.iter().enumerate() {
            let name = folder.name(index);
            let is_cover = index == folder.cover_index();
            match record.state() {
                _ if !(scope.takes)(&name) => {}
                CubeState::Proof => proofs.push(index),
                // A job was killed between the receipt and the proof's removal.
                CubeState::Receipt if record.is_unchecked && record.has_proof => proofs.push(index),
                state if state.is_unfinished() && (!is_cover || scope.solves_cover) => {
                    may_answer = false;
                    let can_split = !is_cover && name.split_count() < MAX_SPLITS && !results.split.contains(&name);
                    if state == CubeState::GivenUp && scope.resplit.is_some() && can_split {
                        given_up.push(index);
                    } else if !results.tried.contains(&name) {
                        open.push(index);
                    }
                }
                _ => {}
            }
        }
        if scope.has_time
            && let Some(depth) = scope.resplit
            && (open.is_empty() || !results.has_new_pieces)
        {
            given_up.sort_by_key(|&index| folder.names[index].split_count());
            let chosen = results.split_budget.choose(given_up, depth, scope.threads);
            if !chosen.is_empty() {
                return Self::Split(chosen, depth);
            }
        }
        if scope.has_time && !open.is_empty() {
            return Self::Solve(in_order(open, states, results.tried.is_empty()));
        }
        if !may_answer {
            proofs.retain(|&index| scope.has_time && (scope.discards || states.records[index].is_unchecked));
        }
        if proofs.is_empty() { Self::End } else { Self::Recheck(proofs) }
    }
}

/// A satisfiable cube comes first, and then any pilot. A cube that was tried comes after all that were tried less
/// often, so that no hard one holds up job after job.
fn in_order(open: Vec<usize>, states: &CubeStates, draws_pilot: bool) -> Vec<CubeTask> {
    let record = |task: &CubeTask| &states.records[task.index];
    let mut tasks: Vec<CubeTask> = open.into_iter().map(|index| CubeTask { index, is_pilot: false }).collect();
    let is_untried_cube = |task: &&mut CubeTask| record(task).attempts == 0 && task.index < states.of_cubes().len();
    let mut untried: Vec<&mut CubeTask> = tasks.iter_mut().filter(is_untried_cube).collect();
    if draws_pilot && untried.len() > MIN_PILOT {
        let pilot_size = (untried.len() / 4).clamp(MIN_PILOT, MAX_PILOT);
        fastrand::Rng::with_seed(untried.len() as u64).shuffle(&mut untried);
        for task in &mut untried[..pilot_size] {
            task.is_pilot = true;
        }
    }
    tasks.sort_by_key(|task| (record(task).state != CubeState::Satisfiable, !task.is_pilot, record(task).attempts));
    tasks
}

#[cfg(test)]
mod tests {
    use super::CubeState::*;
    use super::*;

    const PLAIN: Scope = Scope {
        takes: &|_| true,
        is_sliced: false,
        solves_cover: false,
        discards: false,
        resplit: None,
        threads: 1,
        has_time: true,
    };

    fn solve(indices: &[usize]) -> Round {
        Round::Solve(indices.iter().map(|&index| CubeTask { index, is_pilot: false }).collect())
    }

    #[test]
    fn a_job_solves_each_of_its_unfinished_cubes_once_and_the_least_tried_first() {
        let (folder, mut states) = CubeStates::example(&[GivenUp, Proof, Open, Receipt, Refuted, Satisfiable], Open);
        states.records[0].attempts = 1;
        states.records[5].attempts = 2;
        let mut results = JobResults::default();
        assert_eq!(Round::next(&PLAIN, &folder, &states, &results), solve(&[5, 2, 0]));
        let first_slice =
            Scope { takes: &|name| name.given_number().unwrap_or(0) % 5 == 0, solves_cover: true, ..PLAIN };
        assert_eq!(Round::next(&first_slice, &folder, &states, &results), solve(&[5, 6, 0]));
        assert_eq!(Round::next(&Scope { has_time: false, ..PLAIN }, &folder, &states, &results), Round::End);
        results.tried.extend([0, 2, 5].map(CubeName::given));
        assert_eq!(Round::next(&PLAIN, &folder, &states, &results), Round::End);
    }

    #[test]
    fn old_proofs_are_checked_only_for_an_answer_a_receipt_or_their_first_time() {
        let (folder, mut states) = CubeStates::example(&[Proof, Refuted, Proof], Open);
        states.records[2].is_unchecked = true;
        let next = |scope| Round::next(&scope, &folder, &states, &JobResults::default());
        assert_eq!(next(Scope { has_time: false, ..PLAIN }), Round::Recheck(vec![0, 2]));
        assert_eq!(next(Scope { is_sliced: true, ..PLAIN }), Round::Recheck(vec![2]));
        assert_eq!(next(Scope { is_sliced: true, discards: true, ..PLAIN }), Round::Recheck(vec![0, 2]));
        assert_eq!(next(Scope { is_sliced: true, discards: true, has_time: false, ..PLAIN }), Round::End);
        assert_eq!(next(Scope { solves_cover: true, has_time: false, ..PLAIN }), Round::End);
    }

    #[test]
    fn a_cube_that_cannot_be_split_is_tried_again_and_the_cover_is_never_split() {
        let (folder, states) = CubeStates::example(&[GivenUp, Open], GivenUp);
        let scope = Scope { resplit: Some(3), solves_cover: true, ..PLAIN };
        let mut results = JobResults::default();
        assert_eq!(Round::next(&scope, &folder, &states, &results), Round::Split(vec![0], 3));
        results.note_splitting(&folder, &[0], 3, false);
        assert_eq!(Round::next(&scope, &folder, &states, &results), solve(&[0, 1, 2]));
    }

    #[test]
    fn a_refutation_counts_only_while_its_name_means_the_same_literals() {
        let (mut folder, mut states) = CubeStates::example(&[Proof, Proof], Open);
        let mut results = JobResults::default();
        (0..2).for_each(|index| results.note_refuted(&folder, index));
        results.bad_proofs.insert(CubeName::given(1));
        folder.cubes = [1, -2].iter().map(|&literal| crate::clause::lits(&[literal])).collect();
        results.correct(&mut states, &folder);
        assert_eq!([0, 1].map(|index| states.records[index].state()), [Refuted, Open]);
    }
}
