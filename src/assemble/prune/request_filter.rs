//! Picks from a thread's batches the lemmas of earlier epochs that it has not asked for lately.
//! Asking for all of them makes `assemble` up to 6% slower.
//!
//! This is the second of the three layers that settle last uses. `merge/last_uses.rs` states their contract.

use crate::collections::{RecentIds, ones};
use crate::emit::{Batch, Key, LastUse};
use crate::partials::AlignedId;

/// Antecedents are looked up in groups, whose answers fill one word.
const GROUP: usize = u64::BITS as usize;

pub(super) struct RequestFilter {
    input_count: u64,
    /// What a use becomes if this thread has seen another use of its clause.
    last_use_if_seen: LastUse,
    seen: RecentIds,
    previous_key: Option<Key>,
    /// The indices of the current batch's antecedents whose last use is unknown.
    unknown: Vec<usize>,
    needed: Vec<AlignedId>,
}

impl RequestFilter {
    /// `proof_keeps_order` says that the proof has the batches in the order of their keys, and does not interleave
    /// them. Only then is a use that this thread sees first also later in the proof.
    pub fn new(input_count: u64, proof_keeps_order: bool) -> Self {
        Self {
            input_count,
            last_use_if_seen: if proof_keeps_order { LastUse::No } else { LastUse::Unknown },
            seen: RecentIds::new(),
            previous_key: None,
            unknown: Vec::new(),
            needed: Vec::new(),
        }
    }

    /// The lemmas of earlier epochs that `batch` needs, less most of those that a batch before has needed.
    pub fn needed_by(&mut self, batch: &mut Batch) -> &[AlignedId] {
        let key = batch.key();
        assert!(self.previous_key.is_none_or(|previous| key <= previous), "a thread prunes in the order of the merge");
        self.previous_key = Some(key);

        let Self { input_count, last_use_if_seen, .. } = *self;
        batch.select(LastUse::Unknown, &mut self.unknown);
        self.needed.clear();
        for group in self.unknown.chunks(GROUP) {
            // The loop is branch-free, and no address in it depends on an answer. So its cache misses overlap.
            // Each answer enters `are_needed` at the top bit.
            let mut are_needed = 0u64;
            batch.revise(group, |id| {
                let is_new = self.seen.insert(id);
                let is_needed = is_new & !id.is_input(input_count);
                are_needed = (are_needed >> 1) | (u64::from(is_needed) << (GROUP - 1));
                std::hint::select_unpredictable(is_new, LastUse::Unknown, last_use_if_seen)
            });
            for index in ones(are_needed >> (GROUP - group.len())) {
                self.needed.push(AlignedId::from_clause_id(batch.antecedent(group[index]).hint.id()));
            }
        }
        &self.needed
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::clause::ClauseId;

    const INPUT_COUNT: u64 = 100;

    #[test]
    fn asks_for_every_lemma_and_settles_only_uses_that_a_plain_set_has_seen() {
        // The filter remembers all of a narrow range of IDs, and forgets some of a wide one.
        for (spacing, proof_keeps_order) in [(1, true), (1, false), (1 << 16, true)] {
            let mut random = fastrand::Rng::with_seed(1);
            let mut filter = RequestFilter::new(INPUT_COUNT, proof_keeps_order);
            let mut seen = BTreeSet::new();
            let mut forgotten = 0;
            for epoch in (0..40).rev() {
                let ids: Vec<_> =
                    (0..random.usize(..200)).map(|_| ClauseId::new(random.u64(1..2000) * spacing)).collect();
                let mut batch = Batch::naming(Key::of_lemmas(epoch, 0), ids.iter().copied());
                let needed = filter.needed_by(&mut batch);
                assert!(needed.iter().all(|id| id.get() > INPUT_COUNT));
                for (index, &id) in ids.iter().enumerate() {
                    let last_use = batch.antecedent(index).last_use;
                    if seen.insert(id) {
                        assert_eq!(last_use, LastUse::Unknown);
                        assert_eq!(needed.contains(&AlignedId::from_clause_id(id)), !id.is_input(INPUT_COUNT));
                    } else if proof_keeps_order {
                        assert_ne!(last_use, LastUse::Yes);
                        forgotten += usize::from(last_use == LastUse::Unknown);
                    } else {
                        assert_eq!(last_use, LastUse::Unknown);
                    }
                }
            }
            assert_eq!(forgotten > 0, spacing > 1);
        }
    }

    #[test]
    #[should_panic(expected = "order of the merge")]
    fn refuses_batches_out_of_order() {
        let mut filter = RequestFilter::new(INPUT_COUNT, true);
        for solver_index in [0, 1] {
            filter.needed_by(&mut Batch::naming(Key::of_lemmas(5, solver_index), std::iter::empty()));
        }
    }
}
