//! From IDs to clauses. New IDs mostly ascend, and most clauses die young, so a ring by the ID's
//! low bits holds the recent ones, where writes are sequential. A hash map takes the survivors.

use rustc_hash::FxHashMap;

use crate::clause::ClauseId;

const RING: usize = 1 << 16;

pub(super) struct Ids<T> {
    ring: Box<[(ClauseId, T); RING]>,
    older: FxHashMap<ClauseId, T>,
    largest: ClauseId,
}

impl<T: Copy + Default> Default for Ids<T> {
    fn default() -> Self {
        let ring = vec![(ClauseId::NONE, T::default()); RING].try_into().ok().expect("the length is right");
        Self { ring, older: FxHashMap::default(), largest: ClauseId::NONE }
    }
}

impl<T> Ids<T> {
    /// What a walk over all clauses has to visit.
    pub fn capacity(&self) -> usize {
        RING + self.older.capacity()
    }

    #[inline]
    pub fn get(&self, id: ClauseId) -> Option<&T> {
        let (held, clause) = &self.ring[id.get() as usize % RING];
        if *held == id { Some(clause).filter(|_| id != ClauseId::NONE) } else { self.older.get(&id) }
    }

    #[inline]
    pub fn get_mut(&mut self, id: ClauseId) -> Option<&mut T> {
        let (held, clause) = &mut self.ring[id.get() as usize % RING];
        if *held == id { Some(clause).filter(|_| id != ClauseId::NONE) } else { self.older.get_mut(&id) }
    }

    #[inline]
    pub fn contains(&self, id: ClauseId) -> bool {
        id <= self.largest && self.get(id).is_some()
    }

    /// The ID must be new.
    #[inline]
    pub fn insert(&mut self, id: ClauseId, clause: T) {
        self.largest = self.largest.max(id);
        let (held, survivor) = std::mem::replace(&mut self.ring[id.get() as usize % RING], (id, clause));
        if held != ClauseId::NONE {
            self.older.insert(held, survivor);
        }
    }

    #[inline]
    pub fn remove(&mut self, id: ClauseId) {
        match &mut self.ring[id.get() as usize % RING].0 {
            held if *held == id => *held = ClauseId::NONE,
            _ => _ = self.older.remove(&id),
        }
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (ClauseId, &mut T)> {
        let recent = self.ring.iter_mut().filter(|(id, _)| *id != ClauseId::NONE).map(|(id, clause)| (*id, clause));
        self.older.iter_mut().map(|(id, clause)| (*id, clause)).chain(recent)
    }
}
