//! From CaDiCaL's clause IDs to an observer's.
//!
//! CaDiCaL counts its IDs up, so the latest are in a plain table. Most clauses are soon deleted, so
//! when the table has grown mostly empty, those that are left move to a hash map.

use rustc_hash::FxHashMap;

use crate::clause::ClauseId;

/// A shorter table is never given up.
const SHORT_TABLE: usize = 1 << 16;
/// A longer table is given up once it has this many entries for each live clause.
const SPARSE: usize = 8;

/// Marks an eliminated clause, which comes back under its ID if a new clause needs it.
const RESTORABLE: u64 = 1 << 63;

#[derive(Default)]
pub(super) struct IdMap {
    /// CaDiCaL's ID for the table's first entry. An entry of 0 is no clause.
    first: i64,
    table: Vec<u64>,
    older: FxHashMap<i64, u64>,
    live_count: usize,
}

impl IdMap {
    #[inline]
    fn entry(&mut self, id: i64) -> Option<&mut u64> {
        match usize::try_from(id - self.first) {
            Ok(index) => self.table.get_mut(index).filter(|entry| **entry != 0),
            Err(_) => self.older.get_mut(&id),
        }
    }

    #[inline]
    pub fn get(&mut self, id: i64) -> Option<ClauseId> {
        self.entry(id).map(|entry| ClauseId::new(*entry & !RESTORABLE))
    }

    #[inline]
    pub fn insert(&mut self, id: i64, own: ClauseId) {
        debug_assert!(own != ClauseId::NONE && own.get() & RESTORABLE == 0);
        if self.table.len() >= SHORT_TABLE.max(SPARSE * self.live_count) {
            self.older.extend((self.first..).zip(self.table.iter().copied()).filter(|(_, entry)| *entry != 0));
            self.first += self.table.len() as i64;
            self.table.clear();
        }
        self.live_count += 1;
        let Ok(index) = usize::try_from(id - self.first) else {
            self.older.insert(id, own.get());
            return;
        };
        if self.table.len() <= index {
            self.table.resize(index + 1, 0);
        }
        self.table[index] = own.get();
    }

    pub fn set_restorable(&mut self, id: i64, is_restorable: bool) {
        if let Some(entry) = self.entry(id) {
            *entry = if is_restorable { *entry | RESTORABLE } else { *entry & !RESTORABLE };
        }
    }

    /// Returns the observer's ID, unless the clause stays because it is restorable.
    #[inline]
    pub fn remove(&mut self, id: i64) -> Option<ClauseId> {
        let entry = self.entry(id)?;
        if *entry & RESTORABLE != 0 {
            return None;
        }
        let own = std::mem::take(entry);
        if id < self.first {
            self.older.remove(&id);
        }
        self.live_count -= 1;
        Some(ClauseId::new(own))
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn agrees_with_a_plain_map_in_little_room() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut ids = IdMap::default();
        let mut plain = BTreeMap::new();
        for (id, own) in (1..400_000).zip(ClauseId::all().skip(7)) {
            ids.insert(id, own);
            plain.insert(id, own);
            let is_restorable = id % 100 == 0;
            ids.set_restorable(id, is_restorable);
            assert_eq!(ids.remove(id), if is_restorable { None } else { plain.remove(&id) });
            let earlier = random.i64(0..=id);
            assert_eq!(ids.get(earlier), plain.get(&earlier).copied());
            if random.bool() {
                ids.set_restorable(earlier, false);
                assert_eq!(ids.remove(earlier), plain.remove(&earlier));
            }
        }
        assert!(ids.table.len() <= SHORT_TABLE && !ids.older.is_empty() && ids.live_count == plain.len());
    }
}
