//! A set of clause IDs from one range that may claim an ID which it does not hold: a chain of split
//! block Bloom filters, after Putze, Sanders and Singler.
//!
//! An ID has all its bits in one block, which is one access to memory. A larger filter is added
//! whenever the last is full, until one bit for every ID of the range would be no larger.

use crate::clause::ClauseId;
use crate::processor::prefetch;

/// With 32 bits for an ID, a full filter errs for about 1 ID in 20,000.
const IDS_IN_A_BLOCK: usize = 8;
const FIRST_BLOCKS: usize = 32;
const GROWTH: usize = 4;
/// A range of up to so many IDs gets its bits at once.
const SMALL_SPAN: u64 = 1 << 17;

#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Block([u64; 4]);

/// An ID's block, as a fraction of a filter's length, and its bits there.
#[derive(Clone, Copy)]
struct Probe {
    fraction: u64,
    bits: [u64; 4],
}

impl Probe {
    /// The same for every run, so that the same input gives the same proof.
    #[inline]
    fn of(id: ClauseId) -> Self {
        let mix = |number: u64| {
            let product = u128::from(number) * 0x9e37_79b9_7f4a_7c15;
            product as u64 ^ (product >> 64) as u64
        };
        let fraction = mix(mix(id.get()));
        let choice = mix(fraction);
        Self {
            fraction,
            bits: std::array::from_fn(|word| {
                1 << (choice >> (16 * word) & 31) | 1 << (choice >> (16 * word + 8) & 31 | 32)
            }),
        }
    }

    #[inline]
    fn block(self, filter: &[Block]) -> usize {
        ((u128::from(self.fraction) * filter.len() as u128) >> 64) as usize
    }

    #[inline]
    fn is_in(self, filter: &[Block]) -> bool {
        let Block(words) = &filter[self.block(filter)];
        words.iter().zip(self.bits).fold(0, |missing, (word, bits)| missing | bits & !word) == 0
    }
}

pub(super) struct BloomChain {
    /// The range has the `span` IDs above `start`.
    start: ClauseId,
    span: u64,
    filters: Vec<Vec<Block>>,
    /// How many more IDs the last filter takes.
    room: usize,
    /// Empty, or the chain's last link.
    every_id: Vec<u64>,
}

impl BloomChain {
    pub fn new(start: ClauseId, last: ClauseId) -> Self {
        Self { start, span: last.get() - start.get(), filters: Vec::new(), room: 0, every_id: Vec::new() }
    }

    #[inline]
    fn bit(&self, id: ClauseId) -> (usize, u64) {
        let offset = id.get() - self.start.get() - 1;
        ((offset / 64) as usize, 1 << (offset % 64))
    }

    /// Starts to load what `insert` will need of the last link.
    #[inline]
    pub fn prefetch(&self, id: ClauseId) {
        if let Some(word) = self.every_id.get(self.bit(id).0) {
            prefetch(word);
        } else if let Some(filter) = self.filters.last() {
            prefetch(&filter[Probe::of(id).block(filter)]);
        }
    }

    /// Answers true only if `id` is new.
    #[inline]
    pub fn insert(&mut self, id: ClauseId) -> bool {
        if self.room == 0 && self.every_id.is_empty() {
            self.grow();
        }
        let (word, bit) = self.bit(id);
        if let Some(word) = self.every_id.get_mut(word)
            && std::mem::replace(word, *word | bit) & bit != 0
        {
            return false;
        }
        let probe = Probe::of(id);
        let is_new = !self.filters.iter().fold(false, |found, filter| found | probe.is_in(filter));
        if let Some(filter) = self.filters.last_mut().filter(|_| is_new && self.every_id.is_empty()) {
            let block = probe.block(filter);
            filter[block].0.iter_mut().zip(probe.bits).for_each(|(word, bits)| *word |= bits);
            self.room -= 1;
        }
        is_new
    }

    #[cold]
    fn grow(&mut self) {
        let blocks = self.filters.last().map_or(FIRST_BLOCKS, |last| GROWTH * last.len());
        if self.span <= SMALL_SPAN.max(8 * (blocks * size_of::<Block>()) as u64) {
            self.every_id = vec![0; self.span.div_ceil(64) as usize];
        } else {
            self.filters.push(vec![Block::default(); blocks]);
            self.room = blocks * IDS_IN_A_BLOCK;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn never_takes_a_known_id_for_new_and_seldom_a_new_one_for_known() {
        for stride in [1, 16, 1600, 1 << 20, 1 << 40] {
            let ids = || (1..=300_000).map(|index| ClauseId::new(77 + index * stride));
            let mut chain = BloomChain::new(ClauseId::new(77), ids().next_back().unwrap());
            let missed = ids().filter(|&id| !chain.insert(id)).count();
            assert!(missed <= 100, "{missed} at stride {stride}");
            assert!(ids().all(|id| !chain.insert(id)));
            assert_eq!(chain.every_id.is_empty(), stride > 16);
        }
    }
}
