//! A hash table from old to new clause IDs.
//!
//! One solver's kept lemmas get consecutive new IDs, so one entry serves up to 32 neighbours: a
//! new ID is the first one's plus the number of kept lemmas before it. That keeps the table small
//! enough for the processor's cache, or nearly so, and saves 4 to 7% of `assemble`.

use crate::clause::{ClauseId, Modulus};
use crate::processor::prefetch;

/// This many table entries are prefetched before the first is read, so that their cache misses overlap.
/// That saves up to 4% of `assemble`.
pub(super) const PREFETCHED: usize = u64::BITS as usize;

const FIRST_BUCKET_COUNT: usize = 1 << 10;

/// Below this many buckets the table is kept emptier and grows faster, which shortens the searches.
const FEW_BUCKETS: usize = 1 << 16;

/// This many of one solver's IDs, which follow each other, can share an entry.
const GROUP_LEN: u64 = u32::BITS as u64;

/// Some of the `GROUP_LEN` IDs of one solver from `start` on. Others of them may be in other groups.
#[derive(Clone, Copy, Default)]
struct Group {
    start: ClauseId,
    /// The new ID of the group's first lemma.
    first_new: ClauseId,
    /// One bit for each ID that was inserted with this group.
    kept: u32,
    /// One bit for each of those that is not removed yet. A bucket is free if this is 0.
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
    /// Their number is a power of two.
    buckets: Vec<Group>,
    group_count: usize,
}

impl Renaming {
    pub fn new(stride: Modulus) -> Self {
        Self { stride, buckets: vec![Group::default(); FIRST_BUCKET_COUNT], group_count: 0 }
    }

    /// The start of an ID's group, and its bit there.
    #[inline(always)]
    fn locate(&self, id: ClauseId) -> (ClauseId, u32) {
        let index = self.stride.divide(id).quotient % GROUP_LEN;
        (id - index * self.stride.get(), 1 << index)
    }

    /// The bucket at which the probing for a group begins.
    #[inline(always)]
    fn home(&self, start: ClauseId) -> usize {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        // The starts are evenly spaced, and one multiplication alone would bunch them for some spacings.
        let spread = start.get().wrapping_mul(GOLDEN_RATIO);
        let hash = (spread ^ (spread >> 32)).wrapping_mul(GOLDEN_RATIO);
        (hash >> (u64::BITS - self.buckets.len().trailing_zeros())) as usize
    }

    #[inline(always)]
    fn after(&self, bucket: usize) -> usize {
        (bucket + 1) & (self.buckets.len() - 1)
    }

    /// How many steps probing takes from one bucket to another.
    fn distance(&self, from: usize, to: usize) -> usize {
        to.wrapping_sub(from) & (self.buckets.len() - 1)
    }

    /// The first bucket in which one of the IDs is live, or else the free bucket at which the search ends.
    #[inline(always)]
    fn find(&self, search: Search) -> Result<usize, usize> {
        let mut bucket = search.home;
        loop {
            let group = &self.buckets[bucket];
            if group.start == search.start && group.live & search.bits != 0 {
                return Ok(bucket);
            }
            if group.live == 0 {
                return Err(bucket);
            }
            bucket = self.after(bucket);
        }
    }

    /// Prefetches the bucket of `old`, so that `get` need not wait for it a little later.
    #[inline(always)]
    pub fn search(&self, old: ClauseId) -> Search {
        let (start, bits) = self.locate(old);
        let home = self.home(start);
        prefetch(&self.buckets[home].live);
        Search { start, bits, home }
    }

    /// The new ID, if the old one is live.
    #[inline(always)]
    pub fn get(&self, search: Search) -> Option<ClauseId> {
        let group = &self.buckets[self.find(search).ok()?];
        let kept_before = group.kept & (search.bits - 1);
        Some(group.first_new + kept_before.count_ones().into())
    }

    /// Gives the `old` IDs the new ones from `first_new` on. An old ID that is live already is replaced.
    #[inline(always)]
    pub fn insert(&mut self, old: impl Iterator<Item = ClauseId>, first_new: ClauseId) {
        let mut open = Group::default();
        for (id, new) in old.zip(first_new.get()..) {
            let (start, bit) = self.locate(id);
            // Counting bits gives the new ID only if the old IDs of a group come in ascending order.
            if start != open.start || bit <= open.kept || open.kept == 0 {
                self.insert_group(open);
                open = Group { start, first_new: ClauseId::new(new), kept: 0, live: 0 };
            }
            open.kept |= bit;
            open.live = open.kept;
        }
        self.insert_group(open);
    }

    fn insert_group(&mut self, group: Group) {
        if group.live == 0 {
            return;
        }
        if self.group_count * self.buckets_per_group() >= self.buckets.len() {
            self.grow();
        }
        let search = Search { start: group.start, bits: group.live, home: self.home(group.start) };
        let free = loop {
            match self.find(search) {
                Ok(bucket) => self.remove_from(bucket, group.live),
                Err(free) => break free,
            }
        };
        self.buckets[free] = group;
        self.group_count += 1;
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
        if let Ok(bucket) = self.find(search) {
            self.remove_from(bucket, search.bits);
        }
    }

    #[inline(always)]
    fn remove_from(&mut self, bucket: usize, bits: u32) {
        self.buckets[bucket].live &= !bits;
        if self.buckets[bucket].live == 0 {
            self.free(bucket);
        }
    }

    /// Backward-shift deletion: a later group moves into the `hole` if its search would otherwise end there.
    fn free(&mut self, mut hole: usize) {
        let mut bucket = self.after(hole);
        while self.buckets[bucket].live != 0 {
            let home = self.home(self.buckets[bucket].start);
            if self.distance(home, bucket) >= self.distance(hole, bucket) {
                self.buckets[hole] = self.buckets[bucket];
                hole = bucket;
            }
            bucket = self.after(bucket);
        }
        self.buckets[hole] = Group::default();
        self.group_count -= 1;
    }

    /// The fewest buckets that the table has for each group, and the factor by which it grows.
    fn buckets_per_group(&self) -> usize {
        if self.buckets.len() < FEW_BUCKETS { 4 } else { 2 }
    }

    #[cold]
    fn grow(&mut self) {
        let larger = vec![Group::default(); self.buckets_per_group() * self.buckets.len()];
        let smaller = std::mem::replace(&mut self.buckets, larger);
        self.group_count = 0;
        for group in smaller {
            self.insert_group(group);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn agrees_with_a_plain_map() {
        for (stride, spacing) in [(1, 1), (7, 7), (1600, 1600), (1600, 3), (1, 1600)] {
            let mut random = fastrand::Rng::with_seed(1);
            let mut plain = BTreeMap::new();
            let mut renaming = Renaming::new(Modulus::new(stride));
            let mut next = ClauseId::new(1);
            for _ in 0..20_000 {
                let first = random.u64(1..40_000);
                let mut near = || ClauseId::new(spacing * (first + random.u64(..40)));
                let asked = near();
                assert_eq!(renaming.get(renaming.search(asked)), plain.get(&asked).copied());

                let mut added = [(); 6].map(|()| near());
                added[..5].sort_unstable();
                renaming.insert(added.into_iter(), next);
                plain.extend(added.into_iter().zip(next.through(ClauseId::MAX)));
                next = next + added.len() as u64;

                for id in [(); 30].map(|()| near()) {
                    assert_eq!(renaming.get(renaming.search(id)), plain.remove(&id));
                    renaming.remove(renaming.search(id));
                }
            }
            renaming.remove_all(plain.into_keys());
            assert_eq!(renaming.group_count, 0);
        }
    }
}
