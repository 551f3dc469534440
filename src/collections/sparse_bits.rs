//! The set of clauses that a backward pass still has to meet.

use std::ops::Range;

use rustc_hash::FxHashMap;

/// An exact set that takes about two bits for a number where numbers are dense.
#[derive(Default)]
pub(crate) struct SparseBits {
    words: FxHashMap<u64, u64>,
    /// The word last asked about, which is not in `words`. Lines come in order, so it is reused.
    current: (u64, u64),
}

impl SparseBits {
    /// Answers whether `number` is new.
    #[inline]
    pub fn insert(&mut self, number: u64) -> bool {
        let word = if number / 64 == self.current.0 {
            &mut self.current.1
        } else {
            self.words.entry(number / 64).or_default()
        };
        let bit = 1 << (number % 64);
        std::mem::replace(word, *word | bit) & bit == 0
    }

    /// Answers whether `number` was there.
    #[inline]
    pub fn take(&mut self, number: u64) -> bool {
        self.move_to(number / 64);
        let was_there = self.current.1 >> (number % 64) & 1 == 1;
        self.current.1 &= !(1 << (number % 64));
        was_there
    }

    /// Takes the largest number of `range` out.
    #[inline(always)]
    pub fn take_largest(&mut self, range: Range<u64>) -> Option<u64> {
        let mut end = range.end;
        while end > range.start {
            let last = end - 1;
            self.move_to(last / 64);
            if let Some(bit) = (self.current.1 & u64::MAX >> (63 - last % 64)).checked_ilog2() {
                let number = last / 64 * 64 + u64::from(bit);
                return (number >= range.start && self.take(number)).then_some(number);
            }
            end = last / 64 * 64;
        }
        None
    }

    #[inline(always)]
    fn move_to(&mut self, word: u64) {
        if word != self.current.0 {
            self.swap_in(word);
        }
    }

    fn swap_in(&mut self, word: u64) {
        if self.current.1 != 0 {
            self.words.insert(self.current.0, self.current.1);
        }
        self.current = (word, self.words.remove(&word).unwrap_or(0));
    }

    pub fn largest(&self) -> Option<u64> {
        let words = self.words.iter().map(|(index, word)| (*index, *word)).chain([self.current]);
        words.filter_map(|(index, word)| Some(index * 64 + u64::from(word.checked_ilog2()?))).max()
    }
}
