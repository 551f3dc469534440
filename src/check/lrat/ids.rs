//! From IDs to clauses. New IDs mostly ascend, and most clauses die young, so a ring by the ID's
//! low bits holds the recent ones, where writes are sequential. A hash map takes the survivors.

use rustc_hash::FxHashMap;

const RING: usize = 1 << 16;

/// No clause has this ID.
const VACANT: u64 = 0;

pub(super) struct Ids<T> {
    ring: Box<[(u64, T); RING]>,
    older: FxHashMap<u64, T>,
    largest: u64,
}

impl<T: Copy + Default> Default for Ids<T> {
    fn default() -> Self {
        let ring = vec![(VACANT, T::default()); RING].try_into().ok().expect("the length is right");
        Self { ring, older: FxHashMap::default(), largest: 0 }
    }
}

impl<T> Ids<T> {
    /// What a walk over all clauses has to visit.
    pub fn capacity(&self) -> usize {
        RING + self.older.capacity()
    }

    #[inline]
    pub fn get(&self, id: u64) -> Option<&T> {
        let (held, clause) = &self.ring[id as usize % RING];
        if *held == id { Some(clause).filter(|_| id != VACANT) } else { self.older.get(&id) }
    }

    #[inline]
    pub fn get_mut(&mut self, id: u64) -> Option<&mut T> {
        let (held, clause) = &mut self.ring[id as usize % RING];
        if *held == id { Some(clause).filter(|_| id != VACANT) } else { self.older.get_mut(&id) }
    }

    #[inline]
    pub fn contains(&self, id: u64) -> bool {
        id <= self.largest && self.get(id).is_some()
    }

    /// The ID must be new.
    #[inline]
    pub fn insert(&mut self, id: u64, clause: T) {
        self.largest = self.largest.max(id);
        let (held, survivor) = std::mem::replace(&mut self.ring[id as usize % RING], (id, clause));
        if held != VACANT {
            self.older.insert(held, survivor);
        }
    }

    #[inline]
    pub fn remove(&mut self, id: u64) {
        match &mut self.ring[id as usize % RING].0 {
            held if *held == id => *held = VACANT,
            _ => _ = self.older.remove(&id),
        }
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (u64, &mut T)> {
        let recent = self.ring.iter_mut().filter(|(id, _)| *id != VACANT).map(|(id, clause)| (*id, clause));
        self.older.iter_mut().map(|(id, clause)| (*id, clause)).chain(recent)
    }
}
