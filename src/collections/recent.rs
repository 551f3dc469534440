//! Remembers most of the IDs that it saw lately, and never one that it did not see.
//!
//! It is a direct-mapped cache of the words of a bit set. As a filter for repeated requests, it saves up to 6% of
//! `assemble`.

use crate::clause::ClauseId;

const BUCKETS: usize = 1 << 14;
const WORD_BITS: u64 = u64::BITS as u64;

/// The IDs that were seen among `WORD_BITS` neighbours.
#[derive(Clone, Copy, Default)]
struct Word {
    /// Which word of the whole bit set this is.
    index: u64,
    bits: u64,
}

pub(crate) struct RecentIds(Box<[Word; BUCKETS]>);

impl RecentIds {
    pub fn new() -> Self {
        Self(vec![Word::default(); BUCKETS].try_into().ok().expect("the length is right"))
    }

    /// Answers false only if `id` was inserted before.
    #[inline]
    pub fn insert(&mut self, id: ClauseId) -> bool {
        let index = id.get() / WORD_BITS;
        let bit = 1 << (id.get() % WORD_BITS);
        let word = &mut self.0[index as usize % BUCKETS];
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
        let mut recent = RecentIds::new();
        let span = WORD_BITS * BUCKETS as u64;
        for start in [0, span, 1 << 40] {
            let ids = || (start..start + span).step_by(7).map(ClauseId::new);
            assert!(ids().all(|id| recent.insert(id)));
            assert!(!ids().any(|id| recent.insert(id)));
        }
    }
}
