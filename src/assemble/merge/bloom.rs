//! A set of clause IDs from one range that may claim an ID which it does not hold: a series of the
//! `bloomfilter` crate's filters.
//!
//! A larger filter is added whenever the last is full, until one bit for every ID of the range would
//! be no larger. Those bits are exact, and spare the filters their hashing.

use std::f64::consts::LN_2;

use bloomfilter::Bloom;

use crate::partials::AlignedId;

/// The seed is fixed, so that the same input gives the same proof.
const SEED: [u8; 32] = *b"proofloom finds its last uses so";

/// With these two constants, a full filter gives a false positive for about 1 ID in 16,000.
const BITS_PER_ID: usize = 32;
const HASHES: usize = 5;

/// How many IDs the first filter takes, and how many times as many each further one.
const FIRST_CAPACITY: usize = 1 << 10;
const GROWTH: usize = 8;

/// A range of up to this many IDs gets its bits at once.
const SMALL_SPAN: u64 = 1 << 18;

pub(crate) struct ScalableBloom {
    /// The range has the `span` IDs above `start`.
    start: AlignedId,
    span: u64,
    filters: Vec<Bloom<AlignedId>>,
    /// How many more IDs the last filter takes.
    room: usize,
    /// Empty, or the last of the series: one bit for every ID of the range.
    every_id: Vec<u64>,
}

impl ScalableBloom {
    pub fn new(start: AlignedId, last: AlignedId) -> Self {
        Self { start, span: last.get() - start.get(), filters: Vec::new(), room: 0, every_id: Vec::new() }
    }

    /// Answers true only if `id` is new. Inserting an ID again changes no later answer, so the proof
    /// does not depend on how many repeats the ranks have filtered out.
    #[inline]
    pub fn insert(&mut self, id: AlignedId) -> bool {
        debug_assert!(id > self.start && id.get() - self.start.get() <= self.span);
        if self.room == 0 && self.every_id.is_empty() {
            self.grow();
        }
        if self.every_id.is_empty() {
            return self.insert_in_last_filter(id);
        }
        let offset = id.get() - self.start.get() - 1;
        let word = &mut self.every_id[(offset / 64) as usize];
        let bit = 1 << (offset % 64);
        let was_set = *word & bit != 0;
        *word |= bit;
        !was_set && !self.filters.iter().any(|filter| filter.check(&id))
    }

    fn insert_in_last_filter(&mut self, id: AlignedId) -> bool {
        let (last, full) = self.filters.split_last_mut().expect("a set without bits has a filter");
        if full.iter().any(|filter| filter.check(&id)) || last.check_and_set(&id) {
            return false;
        }
        self.room -= 1;
        true
    }

    #[cold]
    fn grow(&mut self) {
        let capacity = FIRST_CAPACITY * GROWTH.pow(self.filters.len() as u32);
        let bits = capacity * BITS_PER_ID;
        if self.span <= SMALL_SPAN.max(bits as u64) {
            self.every_id = vec![0; self.span.div_ceil(64) as usize];
            return;
        }
        // The crate derives its number of hashes from a count of items, and fewer hashes are faster.
        let items = (bits as f64 * LN_2 / HASHES as f64).ceil() as usize;
        self.filters.push(Bloom::new_with_seed(bits / 8, items, &SEED).expect("the sizes are positive"));
        self.room = capacity;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn never_takes_a_known_id_for_new_and_seldom_a_new_one_for_known() {
        for stride in [1, 16, 1600, 1 << 20, 1 << 40] {
            let ids = || (1..=300_000).map(|index| AlignedId::new(77 + index * stride));
            let mut set = ScalableBloom::new(AlignedId::new(77), ids().next_back().unwrap());
            let missed = ids().filter(|&id| !set.insert(id)).count();
            assert!(missed <= 100, "{missed} at stride {stride}");
            assert!(ids().all(|id| !set.insert(id)));
            assert_eq!(set.every_id.is_empty(), stride > 16);
        }
    }
}
