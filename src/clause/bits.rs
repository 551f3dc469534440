//! The set of clauses that a backward pass still has to meet.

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

    #[inline]
    pub fn contains(&mut self, number: u64) -> bool {
        if number / 64 != self.current.0 {
            self.move_to(number / 64);
        }
        self.current.1 >> (number % 64) & 1 == 1
    }

    /// Answers whether `number` was there.
    #[inline]
    pub fn take(&mut self, number: u64) -> bool {
        let was_there = self.contains(number);
        self.current.1 &= !(1 << (number % 64));
        was_there
    }

    fn move_to(&mut self, word: u64) {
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
