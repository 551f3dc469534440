//! From the IDs of lemmas to their slots in the database.
//!
//! IDs mostly ascend, as slots do. So one bit for each ID, and the slot of every 32nd, are enough to
//! count a lemma's slot out, by a rank query on the bits. That takes no branch, and stays in the cache
//! for millions of IDs. A map takes the rest: IDs that are out of order, used again, or too sparse for
//! the window of bits.
//!
//! One thread at a time inserts while others look up. An insertion never changes the slot that is
//! found for an earlier lemma.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{PoisonError, RwLock};

use rustc_hash::FxHashMap;

use crate::clause::ClauseId;
use crate::parallel::Turn;

const IDS_IN_A_WORD: u64 = 32;

/// The window of bits spans at most this number of IDs for each slot, which is 32 bytes.
const IDS_PER_SLOT: u64 = 128;

/// The index of a clause's entry in the database. Slots are given out in order, so a slot is also a point in time.
pub(super) type Slot = u32;

/// Later than every lemma.
pub(super) const NO_SLOT: Slot = Slot::MAX;

#[derive(Default)]
pub(super) struct Index {
    /// The first ID in the window.
    start: u64,
    /// The low half of a word has the bits, and the high half the slot of the first that is set.
    /// The last word stays empty.
    words: Vec<AtomicU64>,
    has_others: AtomicBool,
    others: RwLock<Others>,
}

#[derive(Default)]
struct Others {
    latest: FxHashMap<ClauseId, Slot>,
    /// The slots that a later lemma with the same ID has replaced in `latest`.
    replaced: BTreeSet<(ClauseId, Slot)>,
}

impl Index {
    /// Empties the index, with room for this number of `slots`. The window reaches back to the `oldest` ID
    /// if it can, and leaves as much again as `slots` can use for IDs after the `newest`.
    pub fn reset(&mut self, oldest: ClauseId, newest: ClauseId, slots: usize) {
        let span = IDS_PER_SLOT * slots as u64 / 2;
        self.start = oldest.min(newest).get().max(newest.get().saturating_sub(span));
        // Most words stay untouched, and then take no memory.
        self.words = bytemuck::zeroed_vec(((newest.get() - self.start + span) / IDS_IN_A_WORD) as usize + 2);
        self.has_others = AtomicBool::new(false);
        self.others = RwLock::default();
    }

    /// The word for `id`, which is the last one outside the window, and the ID's bit in it.
    #[inline]
    fn locate(&self, id: ClauseId) -> (usize, u32) {
        let offset = id.get().wrapping_sub(self.start);
        let index = (offset / IDS_IN_A_WORD).min(self.words.len() as u64 - 1);
        (index as usize, 1 << (offset % IDS_IN_A_WORD))
    }

    /// The slot of the first lemma with this ID if the bits have it, and else `NO_SLOT`.
    #[inline]
    pub fn guess(&self, id: ClauseId) -> Slot {
        let (index, bit) = self.locate(id);
        let word = self.words[index].load(Relaxed);
        let slot = (word >> 32) as Slot + (word as u32 & (bit - 1)).count_ones();
        std::hint::select_unpredictable(word as u32 & bit != 0, slot, NO_SLOT)
    }

    /// The last slot before `time` that has this ID and is not in the bits.
    #[inline(always)]
    pub fn find_other(&self, id: ClauseId, time: Slot) -> Option<Slot> {
        if self.has_others.load(Relaxed) { self.look_up_other(id, time) } else { None }
    }

    fn look_up_other(&self, id: ClauseId, time: Slot) -> Option<Slot> {
        let others = self.others.read().unwrap_or_else(PoisonError::into_inner);
        match *others.latest.get(&id)? {
            latest if latest < time => Some(latest),
            _ => others.replaced.range((id, 0)..(id, time)).next_back().map(|(_, slot)| *slot),
        }
    }

    /// `slot` must be larger than all before.
    #[inline(always)]
    pub fn insert(&self, turn: &Turn, id: ClauseId, slot: Slot) {
        let (index, bit) = self.locate(id);
        let word = self.words[index].load(Relaxed);
        let bits = word as u32;
        let first = if word == 0 { slot } else { (word >> 32) as Slot };
        debug_assert!(first + bits.count_ones() <= slot, "slots ascend");
        let is_in_window = index + 1 < self.words.len();
        // The bits can count a slot out only if both the ID and the slot come next in their word.
        if is_in_window && bits < bit && first + bits.count_ones() == slot {
            self.words[index].store(u64::from(first) << 32 | u64::from(bits | bit), Relaxed);
        } else {
            self.insert_other(turn, id, slot);
        }
    }

    #[cold]
    pub fn insert_other(&self, _: &Turn, id: ClauseId, slot: Slot) {
        self.has_others.store(true, Relaxed);
        let mut others = self.others.write().unwrap_or_else(PoisonError::into_inner);
        if let Some(replaced) = others.latest.insert(id, slot) {
            others.replaced.insert((id, replaced));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_ascending_ids_in_the_bits_and_all_others_in_the_map() {
        let mut index = Index::default();
        index.reset(ClauseId::new(100), ClauseId::new(100), 16);
        let ids = [100, 101, 131, 132, 500, 120, 1 << 50, 7, 533, 101, 101].map(ClauseId::new);
        let turn = Turn::by_exclusive_access(&mut index);
        for (slot, id) in (4..).zip(ids) {
            index.insert(&turn, id, slot);
        }
        assert_eq!(ids.map(|id| index.guess(id)), [4, 5, 6, 7, 8, NO_SLOT, NO_SLOT, NO_SLOT, 12, 5, 5]);
        assert_eq!([5, 6, 7].map(|at| index.find_other(ids[at], NO_SLOT)), [Some(9), Some(10), Some(11)]);
        assert_eq!([13, 14, 15].map(|time| index.find_other(ids[1], time)), [None, Some(13), Some(14)]);
        assert_eq!((index.guess(ClauseId::new(102)), index.find_other(ClauseId::new(102), NO_SLOT)), (NO_SLOT, None));
    }
}
