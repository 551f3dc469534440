//! The set of clauses that a backward pass still has to meet.

use std::ops::Range;

use rustc_hash::FxHashMap;

const WORD_BITS: u64 = u64::BITS as u64;

/// An exact set: a bit set whose non-empty words are in a hash map. Where numbers are dense, it takes about
/// two bits for each.
#[derive(Default)]
pub(crate) struct SparseBits {
    /// Each word's bits, by its index.
    words: FxHashMap<u64, u64>,
    /// The word that was last taken from, which is not in `words`. Lemmas come in order, so the next is likely in it.
    cached_index: u64,
    cached_word: u64,
}

#[inline(always)]
fn bit_of(number: u64) -> u64 {
    1 << (number % WORD_BITS)
}

impl SparseBits {
    /// Answers whether `number` is new.
    #[inline]
    pub fn insert(&mut self, number: u64) -> bool {
        let index = number / WORD_BITS;
        let word =
            if index == self.cached_index { &mut self.cached_word } else { self.words.entry(index).or_default() };
        let is_new = *word & bit_of(number) == 0;
        *word |= bit_of(number);
        is_new
    }

    #[inline]
    pub fn contains(&self, number: u64) -> bool {
        let index = number / WORD_BITS;
        let word = if index == self.cached_index { Some(&self.cached_word) } else { self.words.get(&index) };
        word.is_some_and(|word| word & bit_of(number) != 0)
    }

    /// Removes `number`, and answers whether it was there.
    #[inline]
    pub fn take(&mut self, number: u64) -> bool {
        self.cache(number / WORD_BITS);
        let was_there = self.cached_word & bit_of(number) != 0;
        self.cached_word &= !bit_of(number);
        was_there
    }

    /// Removes and returns the largest member in `range`.
    #[inline(always)]
    pub fn take_largest(&mut self, range: Range<u64>) -> Option<u64> {
        let mut end = range.end;
        while end > range.start {
            let last = end - 1;
            let word_start = last - last % WORD_BITS;
            self.cache(last / WORD_BITS);
            let bits_up_to_last = u64::MAX >> (WORD_BITS - 1 - last % WORD_BITS);
            if let Some(highest) = (self.cached_word & bits_up_to_last).checked_ilog2() {
                let number = word_start + u64::from(highest);
                if number < range.start {
                    return None;
                }
                self.cached_word &= !bit_of(number);
                return Some(number);
            }
            end = word_start;
        }
        None
    }

    pub fn largest(&self) -> Option<u64> {
        let mut largest = None;
        for (index, word) in self.words.iter().chain([(&self.cached_index, &self.cached_word)]) {
            if let Some(highest) = word.checked_ilog2() {
                largest = largest.max(Some(index * WORD_BITS + u64::from(highest)));
            }
        }
        largest
    }

    #[inline(always)]
    fn cache(&mut self, index: u64) {
        if index != self.cached_index {
            self.replace_cached(index);
        }
    }

    fn replace_cached(&mut self, index: u64) {
        if self.cached_word != 0 {
            self.words.insert(self.cached_index, self.cached_word);
        }
        self.cached_index = index;
        self.cached_word = self.words.remove(&index).unwrap_or(0);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn agrees_with_a_plain_set() {
        for (seed, base, span) in [(1, 0, 100), (2, 0, 5000), (3, (1 << 32) - 300, 600), (4, u64::MAX - 1000, 700)] {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut sparse = SparseBits::default();
            let mut plain = BTreeSet::new();
            for _ in 0..5000 {
                let number = base + random.u64(..span);
                assert_eq!(sparse.contains(number), plain.contains(&number));
                match random.u8(..4) {
                    0 | 1 => assert_eq!(sparse.insert(number), plain.insert(number)),
                    2 => assert_eq!(sparse.take(number), plain.remove(&number)),
                    _ => {
                        let range = number..number + random.u64(..200);
                        let expected = plain.range(range.clone()).next_back().copied();
                        assert_eq!(sparse.take_largest(range), expected);
                        if let Some(number) = expected {
                            plain.remove(&number);
                        }
                    }
                }
                assert_eq!(sparse.largest(), plain.last().copied());
            }
        }
    }
}
