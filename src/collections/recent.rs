//! Remembers most of the IDs that it saw lately, and never one that it did not see.

use crate::clause::ClauseId;
use crate::processor::prefetch;

const SLOTS: usize = 1 << 14;

/// The IDs that were seen among 64 neighbours.
#[derive(Clone, Copy, Default)]
struct Word {
    index: u64,
    bits: u64,
}

pub(crate) struct RecentIds(Box<[Word; SLOTS]>);

impl RecentIds {
    pub fn new() -> Self {
        Self(vec![Word::default(); SLOTS].try_into().ok().expect("the length is right"))
    }

    #[inline(always)]
    pub fn prefetch(&self, id: ClauseId) {
        prefetch(&self.0[(id.get() / 64) as usize % SLOTS]);
    }

    /// Answers false only if `id` was inserted before.
    #[inline(always)]
    pub fn insert(&mut self, id: ClauseId) -> bool {
        let (index, bit) = (id.get() / 64, 1 << (id.get() % 64));
        let word = &mut self.0[index as usize % SLOTS];
        let bits = std::hint::select_unpredictable(word.index == index, word.bits, 0);
        *word = Word { index, bits: bits | bit };
        bits & bit == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn knows_a_dense_range_and_takes_no_other_id_for_known() {
        let (mut recent, span) = (RecentIds::new(), 64 * SLOTS as u64);
        for start in [0, span, 1 << 40] {
            let ids = || (start..start + span).step_by(7).map(ClauseId::new);
            assert!(ids().all(|id| recent.insert(id)));
            assert!(!ids().any(|id| recent.insert(id)));
        }
    }
}
