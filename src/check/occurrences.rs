//! Occurrence lists, in which a RAT step finds its candidates.

use rustc_hash::FxHashMap;

use crate::clause::Lit;

/// By literal, the clauses that hold it. `Id` is whatever their store knows them by. A list does not notice
/// deletions, so its reader must tell which clauses are still live.
pub(crate) struct Occurrences<Id>(FxHashMap<Lit, Vec<Id>>);

impl<Id> Default for Occurrences<Id> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<Id: Copy> Occurrences<Id> {
    pub fn insert(&mut self, id: Id, lits: &[Lit]) {
        for &lit in lits {
            self.list_mut(lit).push(id);
        }
    }

    /// The clauses with `lit`, in the order of their insertion. One that repeats `lit` is listed as often.
    pub fn list(&self, lit: Lit) -> &[Id] {
        self.0.get(&lit).map_or(&[], Vec::as_slice)
    }

    pub fn list_mut(&mut self, lit: Lit) -> &mut Vec<Id> {
        self.0.entry(lit).or_default()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }
}
