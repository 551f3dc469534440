//! A hash table from old to new clause IDs.
//!
//! One solver's kept lemmas get consecutive new IDs, so one entry serves up to 32 neighbours: a
//! new ID is the first one's plus the number of kept lemmas before it. That keeps the table small
//! enough for the processor's cache, or nearly so.

use crate::clause::{ClauseId, Modulus};
use crate::processor::prefetch;

/// So many table entries are prefetched before the first is read, so that their cache misses overlap.
pub(super) const PREFETCHED: usize = u64::BITS as usize;

const FIRST_BITS: u32 = 10;

/// Up to so many places, the table is kept emptier, which shortens the searches.
const FEW_PLACES: usize = 1 << 16;

/// Some of the 32 IDs of one solver from `start` on. Others of them may be in other groups.
#[derive(Clone, Copy, Default)]
struct Group {
    start: ClauseId,
    first_new: ClauseId,
    /// One bit for each ID. The place is free if none is `live`.
    kept: u32,
    live: u32,
}

/// Where the search for some IDs of a group starts. It holds until the next insertion.
#[derive(Clone, Copy, Default)]
pub(super) struct Search {
    start: ClauseId,
    bits: u32,
    home: usize,
}

/// Linear probing, in a table that is at most half full.
pub(super) struct Renaming {
    /// The distance between one solver's IDs.
    stride: Modulus,
    groups: Vec<Group>,
    len: usize,
}

impl Renaming {
    pub fn new(stride: Modulus) -> Self {
        Self { stride, groups: vec![Group::default(); 1 << FIRST_BITS], len: 0 }
    }

    /// The start of an ID's group, and its bit there.
    #[inline(always)]
    fn locate(&self, id: ClauseId) -> (ClauseId, u32) {
        let index = self.stride.divide(id).quotient % 32;
        (id - index * self.stride.get(), 1 << index)
    }

    #[inline(always)]
    fn home(&self, start: ClauseId) -> usize {
        let spread = start.get().wrapping_mul(0x9e37_79b9_7f4a_7c15);
        // The starts are evenly spaced, and one product alone would bunch them for some spacings.
        ((spread ^ spread >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - self.groups.len().trailing_zeros()))
            as usize
    }

    #[inline(always)]
    fn after(&self, place: usize) -> usize {
        (place + 1) & (self.groups.len() - 1)
    }

    /// The first group in which one of the IDs is live, or else the free place for one.
    #[inline(always)]
    fn find(&self, Search { start, bits, home }: Search) -> Result<usize, usize> {
        let mut place = home;
        loop {
            let group = &self.groups[place];
            if group.start == start && group.live & bits != 0 {
                return Ok(place);
            }
            if group.live == 0 {
                return Err(place);
            }
            place = self.after(place);
        }
    }

    /// Has the processor load the place of `old`, so that `get` need not wait for it a little later.
    #[inline(always)]
    pub fn search(&self, old: ClauseId) -> Search {
        let (start, bits) = self.locate(old);
        let home = self.home(start);
        prefetch(&self.groups[home].live);
        Search { start, bits, home }
    }

    #[inline(always)]
    pub fn get(&self, search: Search) -> Option<ClauseId> {
        let group = &self.groups[self.find(search).ok()?];
        Some(group.first_new + (group.kept & (search.bits - 1)).count_ones().into())
    }

    /// Gives the `old` IDs the new ones from `first_new` on.
    #[inline(always)]
    pub fn insert(&mut self, old: impl Iterator<Item = ClauseId>, first_new: ClauseId) {
        let mut open = Group::default();
        for (id, new) in old.zip(first_new.get()..) {
            let (start, bit) = self.locate(id);
            if start != open.start || bit <= open.kept || open.kept == 0 {
                self.insert_group(open);
                open = Group { start, first_new: ClauseId::new(new), kept: 0, live: 0 };
            }
            (open.kept, open.live) = (open.kept | bit, open.kept | bit);
        }
        self.insert_group(open);
    }

    fn insert_group(&mut self, group: Group) {
        if group.live == 0 {
            return;
        }
        if self.len * if self.groups.len() < FEW_PLACES { 4 } else { 2 } >= self.groups.len() {
            self.grow();
        }
        loop {
            match self.find(Search { start: group.start, bits: group.live, home: self.home(group.start) }) {
                Ok(place) => self.retire(place, group.live),
                Err(free) => break self.groups[free] = group,
            }
        }
        self.len += 1;
    }

    /// Removes those of the `old` IDs that are in the table.
    pub fn remove_all(&mut self, mut old: impl Iterator<Item = ClauseId>) {
        let mut searches = [Search::default(); PREFETCHED];
        loop {
            let mut count = 0;
            for (search, id) in searches.iter_mut().zip(&mut old) {
                *search = self.search(id);
                count += 1;
            }
            for &search in &searches[..count] {
                self.remove(search);
            }
            if count < PREFETCHED {
                return;
            }
        }
    }

    #[inline(always)]
    fn remove(&mut self, search: Search) {
        if let Ok(place) = self.find(search) {
            self.retire(place, search.bits);
        }
    }

    #[inline(always)]
    fn retire(&mut self, place: usize, bits: u32) {
        self.groups[place].live &= !bits;
        if self.groups[place].live == 0 {
            self.close(place);
        }
    }

    /// A later group moves into the `hole` if its search would otherwise end there.
    fn close(&mut self, mut hole: usize) {
        let (mask, mut place) = (self.groups.len() - 1, self.after(hole));
        while self.groups[place].live != 0 {
            if place.wrapping_sub(self.home(self.groups[place].start)) & mask >= place.wrapping_sub(hole) & mask {
                self.groups[hole] = self.groups[place];
                hole = place;
            }
            place = self.after(place);
        }
        (self.groups[hole], self.len) = (Group::default(), self.len - 1);
    }

    #[cold]
    fn grow(&mut self) {
        let factor = if self.groups.len() < FEW_PLACES { 4 } else { 2 };
        let larger = Self { groups: vec![Group::default(); factor * self.groups.len()], len: 0, ..*self };
        std::mem::replace(self, larger).groups.into_iter().for_each(|group| self.insert_group(group));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn agrees_with_a_plain_map() {
        for (stride, spacing) in [(1, 1), (7, 7), (1600, 1600), (1600, 3), (1, 1600)] {
            let (mut random, mut plain) = (fastrand::Rng::with_seed(1), BTreeMap::new());
            let (mut renaming, mut next) = (Renaming::new(Modulus::new(stride)), ClauseId::new(1));
            for _ in 0..20_000 {
                let first = random.u64(1..40_000);
                let mut near = || ClauseId::new(spacing * (first + random.u64(..40)));
                let (mut added, removed, asked) = ([(); 6].map(|()| near()), [(); 30].map(|()| near()), near());
                added[..5].sort_unstable();
                assert_eq!(renaming.get(renaming.search(asked)), plain.get(&asked).copied());
                renaming.insert(added.into_iter(), next);
                plain.extend(added.into_iter().zip(next.through(ClauseId::MAX)));
                next = next + added.len() as u64;
                for id in removed {
                    assert_eq!(renaming.get(renaming.search(id)), plain.remove(&id));
                    renaming.remove(renaming.search(id));
                }
            }
            plain.into_keys().for_each(|id| renaming.remove(renaming.search(id)));
            assert_eq!(renaming.len, 0);
        }
    }
}
