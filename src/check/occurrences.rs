//! Occurrence lists, in which a step finds the clauses that its witness touches.

use rustc_hash::FxHashMap;

use crate::clause::{Lit, Witness};

/// By literal, the clauses that hold it. `Id` is whatever their store knows them by. A list does not notice
/// deletions, so its reader must tell which clauses are still live.
pub(crate) struct Occurrences<Id>(FxHashMap<Lit, Vec<Id>>);

impl<Id> Default for Occurrences<Id> {
    fn default() -> Self {
        Self(FxHashMap::default())
    }
}

impl<Id: Copy + Ord> Occurrences<Id> {
    pub fn insert(&mut self, id: Id, lits: impl IntoIterator<Item = Lit>) {
        for lit in lits {
            self.0.entry(lit).or_default().push(id);
        }
    }

    /// Drops the clauses that no longer count from all lists, and returns how many entries are left.
    pub fn retain(&mut self, mut counts: impl FnMut(Id) -> bool) -> usize {
        self.0.retain(|_, list| {
            list.retain(|&id| counts(id));
            list.shrink_to(2 * list.len());
            !list.is_empty()
        });
        self.0.values().map(Vec::len).sum()
    }

    /// The lists of `lits`, one after the other. A clause that no longer `counts` for a
    /// literal leaves that list for good, so a deleted clause costs time only once.
    pub fn listed_under(
        &mut self,
        lits: impl Iterator<Item = Lit>,
        mut counts: impl FnMut(Id, Lit) -> bool,
    ) -> Vec<Id> {
        let mut listed = Vec::new();
        for lit in lits {
            if let Some(list) = self.0.get_mut(&lit) {
                list.retain(|&id| counts(id, lit));
                listed.extend_from_slice(list);
            }
        }
        listed
    }

    /// The clauses that `witness` touches, each once and in ascending order.
    pub fn touched_by(&mut self, witness: &Witness, counts: impl FnMut(Id, Lit) -> bool) -> Vec<Id> {
        let mut touched = self.listed_under(witness.touched_lits(), counts);
        touched.sort_unstable();
        touched.dedup();
        touched
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::{lits, mappings};

    #[test]
    fn gives_each_touched_clause_once_and_forgets_the_dead() {
        let mut occurrences = Occurrences::default();
        for (id, clause) in [(4, [-1, 2]), (3, [1, 4]), (2, [-2, -2]), (1, [2, 4])] {
            occurrences.insert(id, lits(&clause));
        }
        let witness = Witness::new(&lits(&[1]), &mappings(&[(1, 0), (2, 3)]));
        assert_eq!(occurrences.touched_by(&witness, |id, _| id != 1), [2, 4]);
        assert_eq!(occurrences.touched_by(&witness, |_, _| true), [2, 4]);
        assert_eq!(occurrences.retain(|id| id != 4), 5);
    }
}
