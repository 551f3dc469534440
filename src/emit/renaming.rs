//! A hash table from old to new clause IDs, for a caller that knows many look-ups ahead.
//!
//! With many solvers it outgrows the processor's cache. An ID's place follows from the ID alone, so
//! `prefetch` can load many places at once, which a general map does not allow.

use crate::clause::ClauseId;

const FIRST_BITS: u32 = 10;

#[derive(Clone, Copy, Default)]
struct Pair {
    /// `NONE` in a free place.
    old: ClauseId,
    new: ClauseId,
}

/// Linear probing, in a table that is at most half full.
pub(super) struct Renaming {
    pairs: Vec<Pair>,
    len: usize,
}

impl Renaming {
    pub fn new() -> Self {
        Self { pairs: vec![Pair::default(); 1 << FIRST_BITS], len: 0 }
    }

    #[inline]
    fn home(&self, id: ClauseId) -> usize {
        let spread = id.get().wrapping_mul(0x9e37_79b9_7f4a_7c15);
        // One solver's IDs are evenly spaced, and one product alone would bunch them for some spacings.
        ((spread ^ spread >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - self.pairs.len().trailing_zeros()))
            as usize
    }

    #[inline]
    fn after(&self, place: usize) -> usize {
        (place + 1) & (self.pairs.len() - 1)
    }

    /// Where `id` is, or would go.
    #[inline]
    fn place(&self, id: ClauseId) -> usize {
        let mut place = self.home(id);
        while self.pairs[place].old != id && self.pairs[place].old != ClauseId::NONE {
            place = self.after(place);
        }
        place
    }

    #[inline]
    pub fn prefetch(&self, ids: impl Iterator<Item = ClauseId>) {
        std::hint::black_box(ids.fold(0, |sum, id| sum ^ self.pairs[self.home(id)].old.get()));
    }

    #[inline]
    pub fn get(&self, old: ClauseId) -> Option<ClauseId> {
        Some(self.pairs[self.place(old)]).filter(|pair| pair.old == old).map(|pair| pair.new)
    }

    #[inline]
    pub fn insert(&mut self, old: ClauseId, new: ClauseId) {
        if 2 * self.len >= self.pairs.len() {
            self.grow();
        }
        let place = self.place(old);
        self.len += usize::from(self.pairs[place].old != old);
        self.pairs[place] = Pair { old, new };
    }

    #[inline]
    pub fn remove(&mut self, old: ClauseId) {
        let mut hole = self.place(old);
        if self.pairs[hole].old != old {
            return;
        }
        // A later pair moves into the hole if its search would otherwise end there.
        let (mask, mut place) = (self.pairs.len() - 1, self.after(hole));
        while self.pairs[place].old != ClauseId::NONE {
            if place.wrapping_sub(self.home(self.pairs[place].old)) & mask >= place.wrapping_sub(hole) & mask {
                self.pairs[hole] = self.pairs[place];
                hole = place;
            }
            place = self.after(place);
        }
        (self.pairs[hole], self.len) = (Pair::default(), self.len - 1);
    }

    #[cold]
    fn grow(&mut self) {
        let larger = Self { pairs: vec![Pair::default(); 2 * self.pairs.len()], len: 0 };
        let pairs = std::mem::replace(self, larger).pairs;
        pairs.into_iter().filter(|pair| pair.old != ClauseId::NONE).for_each(|pair| self.insert(pair.old, pair.new));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn agrees_with_a_plain_map() {
        let (mut random, mut renaming, mut plain) = (fastrand::Rng::with_seed(1), Renaming::new(), BTreeMap::new());
        for new in ClauseId::all().take(200_000) {
            let [changed, asked] = [(); 2].map(|()| ClauseId::new(1600 * random.u64(1..4000)));
            if random.bool() {
                renaming.insert(changed, new);
                plain.insert(changed, new);
            } else {
                renaming.remove(changed);
                plain.remove(&changed);
            }
            assert_eq!((renaming.get(asked), renaming.len), (plain.get(&asked).copied(), plain.len()));
        }
    }
}
