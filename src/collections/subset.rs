//! Some of a formula's clauses, by their indices, in a quarter of a byte for each clause.

use serde::{Deserialize, Serialize};

use super::selection::ones;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Subset(Vec<u64>);

impl Subset {
    /// It has room for one index more.
    pub fn empty(clause_count: usize) -> Self {
        Self(vec![0; clause_count / 64 + 1])
    }

    #[inline]
    pub fn insert(&mut self, index: usize) {
        self.0[index / 64] |= 1 << (index % 64);
    }

    pub fn remove(&mut self, index: usize) {
        self.0[index / 64] &= !(1 << (index % 64));
    }

    pub fn unite(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word |= other);
    }

    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.0.iter().enumerate().flat_map(|(word, &bits)| ones(bits).map(move |bit| 64 * word + bit))
    }

    pub fn dense_indices(&self) -> DenseIndices {
        let with_count = |count: &mut u64, &bits: &u64| {
            Some([bits, std::mem::replace(count, *count + u64::from(bits.count_ones()))])
        };
        DenseIndices(self.0.iter().scan(0, with_count).collect())
    }
}

/// Each word of a subset, and how many members come before it.
pub(crate) struct DenseIndices(Vec<[u64; 2]>);

impl DenseIndices {
    /// How many members come before the clause at `index`, if it is one.
    #[inline(always)]
    pub fn of(&self, index: usize) -> Option<usize> {
        let (&[bits, before], bit) = (self.0.get(index / 64)?, 1 << (index % 64));
        (bits & bit != 0).then(|| before as usize + (bits & (bit - 1)).count_ones() as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn positions_count_the_members() {
        let mut subset = Subset::empty(200);
        [199, 0, 64, 63, 130].into_iter().for_each(|index| subset.insert(index));
        assert!(subset.iter().eq([0, 63, 64, 130, 199]));
        let positions = subset.dense_indices();
        assert_eq!(
            [0, 1, 63, 64, 130, 199, 999].map(|index| positions.of(index)),
            [Some(0), None, Some(1), Some(2), Some(3), Some(4), None]
        );
    }
}
