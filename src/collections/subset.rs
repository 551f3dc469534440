//! Some of a formula's clauses, by their indices, in a quarter of a byte for each clause.

use serde::{Deserialize, Serialize};

use super::selection::ones;

const WORD_BITS: usize = u64::BITS as usize;

/// A bit set.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Subset(Vec<u64>);

#[inline(always)]
fn bit_of(index: usize) -> u64 {
    1 << (index % WORD_BITS)
}

impl Subset {
    /// The index `clause_count` itself may be inserted too. A caller can send all that is no input clause
    /// there, in place of a branch, and remove it at the end.
    pub fn empty(clause_count: usize) -> Self {
        Self(vec![0; clause_count / WORD_BITS + 1])
    }

    #[inline]
    pub fn insert(&mut self, index: usize) {
        self.0[index / WORD_BITS] |= bit_of(index);
    }

    #[inline]
    pub fn contains(&self, index: usize) -> bool {
        self.0.get(index / WORD_BITS).is_some_and(|word| word & bit_of(index) != 0)
    }

    /// Answers whether `index` is new. Most are not, and then nothing is stored.
    #[inline]
    pub fn insert_new(&mut self, index: usize) -> bool {
        let word = &mut self.0[index / WORD_BITS];
        let is_new = *word & bit_of(index) == 0;
        if is_new {
            *word |= bit_of(index);
        }
        is_new
    }

    #[inline]
    pub fn make_room_for(&mut self, index: usize) {
        if self.0.len() <= index / WORD_BITS {
            self.0.resize(index / WORD_BITS + 1, 0);
        }
    }

    #[inline]
    pub fn extend(&mut self, indices: impl Iterator<Item = usize>) {
        let words = &mut self.0[..];
        for index in indices {
            // Nearly all are members already, and a store would make the next look-up wait.
            if words[index / WORD_BITS] & bit_of(index) == 0 {
                words[index / WORD_BITS] |= bit_of(index);
            }
        }
    }

    pub fn remove(&mut self, index: usize) {
        self.0[index / WORD_BITS] &= !bit_of(index);
    }

    /// Adds the members of another subset of the same formula.
    pub fn unite(&mut self, other: &Self) {
        assert_eq!(self.0.len(), other.0.len());
        for (word, other_word) in self.0.iter_mut().zip(&other.0) {
            *word |= other_word;
        }
    }

    /// The members, in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(index, &word)| ones(word).map(move |bit| WORD_BITS * index + bit))
    }

    pub fn dense_indices(&self) -> DenseIndices {
        let mut words = Vec::with_capacity(self.0.len());
        let mut members_before = 0;
        for &bits in &self.0 {
            words.push(RankedWord { bits, members_before });
            members_before += bits.count_ones() as usize;
        }
        DenseIndices(words)
    }
}

/// Numbers the members of a subset from 0. It is the rank structure of a succinct bit vector.
pub(crate) struct DenseIndices(Vec<RankedWord>);

struct RankedWord {
    bits: u64,
    members_before: usize,
}

impl DenseIndices {
    /// How many members come before the clause at `index`, if it is a member.
    #[inline(always)]
    pub fn of(&self, index: usize) -> Option<usize> {
        let word = self.0.get(index / WORD_BITS)?;
        if word.bits & bit_of(index) == 0 {
            return None;
        }
        Some(word.members_before + (word.bits & (bit_of(index) - 1)).count_ones() as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dense_indices_count_the_members() {
        let mut subset = Subset::empty(200);
        for index in [199, 0, 64, 63, 130] {
            subset.insert(index);
        }
        assert!(subset.iter().eq([0, 63, 64, 130, 199]));
        let dense_indices = subset.dense_indices();
        assert_eq!(
            [0, 1, 63, 64, 130, 199, 999].map(|index| dense_indices.of(index)),
            [Some(0), None, Some(1), Some(2), Some(3), Some(4), None]
        );
    }
}
