//! Finds last uses. Lemmas arrive last to first, so the first use of a clause that is seen is its last.
//!
//! # Who settles what
//!
//! Each antecedent of a batch has a [`LastUse`]. A wrong `Yes` deletes a clause too early, and spoils the proof.
//! A wrong `No` only leaves a clause undeleted. Three layers turn `Unknown` into one of the two:
//!
//! 1. The aligner (`prune/aligner.rs`) settles a use of a lemma within that lemma's own epoch. It is exact, because
//!    the frontier knows of all later uses, on any rank. A use of an input clause is `No`, unless the run has a single
//!    solver. All other uses are `Unknown`.
//! 2. A pruning thread's request filter (`prune/request_filter.rs`) says `No` if it has lately seen another use of
//!    the clause. That use is later in the proof, because each thread makes its batches in descending order of their
//!    keys, and the merge keeps that order. Both ends assert it. With `--keep-ids` the order changes, and the filter
//!    settles nothing.
//! 3. [`LastUses`] settles the rest. Layer 2 has left it the last use of every clause, and so changes no answer.
//!
//! Layer 3 has one set for each range of IDs, which goes once no lemma can name it. So the sets hold live
//! clauses only, and their sizes depend on nothing but the proof.

use rustc_hash::FxHashSet;

use super::bloom::ScalableBloom;
use crate::emit::{Batch, BatchKind, Key, LastUse};
use crate::partials::{AlignedId, Epochs};

/// A range has at least 2 to this power of IDs.
const MIN_RANGE_BITS: u32 = 16;

pub(crate) struct LastUses<'a> {
    epochs: &'a Epochs,
    input_count: u64,
    /// Whether a use of each input clause was seen. It stays empty until one is.
    used_inputs: Vec<bool>,
    ranges: Ranges,
    /// By range, the lemmas of which a use was seen.
    used_lemmas: Vec<IdSet>,
    /// The key of the last batch of lemmas.
    previous_key: Option<Key>,
    /// The indices of the current batch's antecedents whose last use is unknown.
    unknown: Vec<usize>,
}

/// The first epoch is range 0. The IDs after it are cut into equal ranges of about an epoch each, so that a shift
/// finds the range of an ID.
#[derive(Clone, Copy)]
struct Ranges {
    first_epoch_end: u64,
    /// A later range has 2 to this power of IDs.
    bits: u32,
}

impl Ranges {
    fn new(epochs: &Epochs) -> Self {
        let first_epoch_end = epochs.starts.get(1).map_or(0, |start| start.get());
        let average_epoch = (last_shared_id(epochs).get() - first_epoch_end) / epochs.count().max(1) as u64;
        Self { first_epoch_end, bits: average_epoch.max(1).ilog2().max(MIN_RANGE_BITS) }
    }

    #[inline]
    fn of(self, id: AlignedId) -> usize {
        let rounded_up = id.get() + ((1 << self.bits) - 1);
        (rounded_up.saturating_sub(self.first_epoch_end) >> self.bits) as usize
    }

    fn last_id(self, range: usize) -> AlignedId {
        AlignedId::new(self.first_epoch_end + ((range as u64) << self.bits))
    }
}

/// The last ID that a later epoch can use.
fn last_shared_id(epochs: &Epochs) -> AlignedId {
    epochs.starts.last().copied().unwrap_or(AlignedId::NONE)
}

enum IdSet {
    Exact(FxHashSet<AlignedId>),
    Bloom(ScalableBloom),
}

impl IdSet {
    /// Answers true only if `id` is new.
    #[inline]
    fn insert(&mut self, id: AlignedId) -> bool {
        match self {
            Self::Exact(ids) => ids.insert(id),
            Self::Bloom(set) => set.insert(id),
        }
    }
}

impl<'a> LastUses<'a> {
    /// Unless it `is_exact`, it uses Bloom filters, and misses a few last uses.
    pub fn new(epochs: &'a Epochs, input_count: u64, is_exact: bool) -> Self {
        let ranges = Ranges::new(epochs);
        let mut used_lemmas = Vec::new();
        let mut start = AlignedId::new(input_count).min(ranges.last_id(0));
        for range in 0..=ranges.of(last_shared_id(epochs)) {
            let last = ranges.last_id(range);
            let set = if is_exact {
                IdSet::Exact(FxHashSet::default())
            } else {
                IdSet::Bloom(ScalableBloom::new(start, last))
            };
            used_lemmas.push(set);
            start = last;
        }
        let used_inputs = Vec::new();
        Self { epochs, input_count, used_inputs, ranges, used_lemmas, previous_key: None, unknown: Vec::new() }
    }

    /// Leaves no last use of `batch` unknown. It must get the batches last to first.
    pub fn settle(&mut self, batch: &mut Batch) {
        let key = batch.key();
        if matches!(key.kind, BatchKind::Lemmas { .. }) {
            assert!(self.previous_key.is_none_or(|previous| key <= previous), "batches arrive last to first");
            self.previous_key = Some(key);
        }
        let Self { ranges, input_count, .. } = *self;
        let epoch_start = self.epochs.starts[key.epoch as usize];
        self.used_lemmas.truncate(ranges.of(epoch_start) + 1);

        batch.select(LastUse::Unknown, &mut self.unknown);
        batch.revise(&self.unknown, |id| {
            let is_last = if id.is_input(input_count) {
                self.used_inputs.resize(input_count as usize, false);
                let is_used = &mut self.used_inputs[id.index()];
                let is_new = !*is_used;
                *is_used = true;
                is_new
            } else {
                let id = AlignedId::from_clause_id(id);
                debug_assert!(id <= epoch_start, "the aligner settles the uses within an epoch");
                self.used_lemmas[ranges.of(id)].insert(id)
            };
            if is_last { LastUse::Yes } else { LastUse::No }
        });
    }

    /// Whether a lemma uses each input clause. This is known only for a single solver.
    pub fn into_used_inputs(mut self) -> Vec<bool> {
        self.used_inputs.resize(self.input_count as usize, false);
        self.used_inputs
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::assemble::merge::{Merging, collect};
    use crate::assemble::test_run::{self, TestRun};
    use crate::clause::ClauseId;
    use crate::cluster::Cluster;
    use crate::emit::Source;

    const INPUT_COUNT: u64 = 50;

    /// Settles random uses in epochs of about `epoch_ids` IDs, and returns how many last uses were missed.
    fn count_missed(epoch_ids: u64, is_exact: bool) -> usize {
        let mut random = fastrand::Rng::with_seed(epoch_ids);
        let mut starts = vec![AlignedId::NONE];
        for epoch in 1..8 {
            starts.push(AlignedId::new(INPUT_COUNT + epoch * epoch_ids + random.u64(..epoch_ids)));
        }
        let epochs = Epochs { starts, ..Epochs::default() };
        // A small pool makes uses repeat. It has the IDs at the edges of the epochs.
        let mut pool: Vec<u64> = (0..8000).map(|_| random.u64(1..8 * epoch_ids)).collect();
        pool.extend(1..=INPUT_COUNT + 1);
        pool.extend(epochs.starts.iter().flat_map(|start| [start.get().max(1), start.get() + 1]));

        let mut last_uses = LastUses::new(&epochs, INPUT_COUNT, is_exact);
        let mut seen = BTreeSet::new();
        let mut missed = 0;
        for epoch in (1..epochs.count()).rev() {
            let usable = pool.iter().filter(|&&id| id <= epochs.starts[epoch].get() && random.bool());
            let ids: Vec<_> = usable.map(|&id| ClauseId::new(id)).collect();
            let mut batch = Batch::naming(Key::of_lemmas(epoch, 0), ids.iter().copied());
            last_uses.settle(&mut batch);
            for (index, &id) in ids.iter().enumerate() {
                match (seen.insert(id), batch.antecedent(index).last_use) {
                    (true, LastUse::Yes) | (false, LastUse::No) => {}
                    (true, LastUse::No) => missed += 1,
                    (_, wrong) => panic!("clause {id} has the last use {wrong:?}"),
                }
            }
        }
        let used_inputs: Vec<_> = (1..=INPUT_COUNT).map(|id| seen.contains(&ClauseId::new(id))).collect();
        assert_eq!(last_uses.into_used_inputs(), used_inputs);
        missed
    }

    #[test]
    fn exact_sets_agree_with_a_plain_set_and_bloom_filters_miss_few_last_uses() {
        for epoch_ids in [300, 100_000, 1 << 40] {
            assert_eq!(count_missed(epoch_ids, true), 0);
            assert!(count_missed(epoch_ids, false) <= 3);
        }
    }

    #[test]
    fn the_three_layers_together_delete_each_lemma_after_its_last_use() {
        let cluster = Cluster::alone();
        for seed in 0..8 {
            let run = TestRun::random(seed, 300);
            let mut job = run.job(&cluster);
            if seed % 2 == 1 {
                job.sort_by_id();
            }
            job.budget.batch = 1 << 10;
            let mut stack = collect(&job, Merging::EXACT, run.goal()).unwrap().on_root().lemmas;

            let mut live = BTreeSet::new();
            while let Some(batch) = stack.next().unwrap() {
                for lemma in batch.lemmas() {
                    let hints: Vec<_> = batch.hints_of(&lemma).map(|hint| hint.id()).collect();
                    assert!(hints.iter().all(|id| id.is_input(test_run::INPUT_COUNT) || live.contains(id)));
                    live.insert(lemma.id);
                    for id in batch.last_used_by(&lemma) {
                        assert!(hints.contains(&id) && live.remove(&id));
                    }
                }
            }
            assert_eq!(live, BTreeSet::from([run.goal().to_clause_id()]));
        }
    }
}
