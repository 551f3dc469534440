//! A formula as a multiset of clauses, which a DRAT deletion names by their literals.

use hashbrown::HashTable;

use super::arena::{Arena, ClauseRef};
use super::loader::{ClauseLoader, hash};

/// All copies of a clause share one stored clause, so that many copies cost no more than one.
pub(crate) struct Copies {
    pub clause: ClauseRef,
    pub count: usize,
}

#[derive(Default)]
pub(crate) struct Multiset(HashTable<Copies>);

impl Multiset {
    /// The copies of the clause that `loader` has loaded.
    pub fn get(&self, arena: &Arena, loader: &ClauseLoader) -> Option<&Copies> {
        self.0.find(hash(&loader.clause), |copies| loader.matches(arena.lits(copies.clause)))
    }

    pub fn get_mut(&mut self, arena: &Arena, loader: &ClauseLoader) -> Option<&mut Copies> {
        self.0.find_mut(hash(&loader.clause), |copies| loader.matches(arena.lits(copies.clause)))
    }

    /// How many copies a stored clause has.
    pub fn count(&self, arena: &Arena, clause: ClauseRef) -> usize {
        let copies = self.0.find(hash(arena.lits(clause)), |copies| copies.clause == clause);
        copies.expect("the clause is in the multiset").count
    }

    /// Enters a clause that has no copy here.
    pub fn insert(&mut self, arena: &Arena, copies: Copies) {
        self.0.insert_unique(hash(arena.lits(copies.clause)), copies, |other| hash(arena.lits(other.clause)));
    }

    /// Removes all copies of a stored clause.
    pub fn remove(&mut self, arena: &Arena, clause: ClauseRef) {
        let Ok(entry) = self.0.find_entry(hash(arena.lits(clause)), |copies| copies.clause == clause) else {
            panic!("the clause is not in the multiset")
        };
        entry.remove();
    }

    pub fn clauses(&self) -> impl Iterator<Item = ClauseRef> {
        self.0.iter().map(|copies| copies.clause)
    }
}
