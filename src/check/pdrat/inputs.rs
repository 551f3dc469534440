//! The one copy of the input clauses that all solvers share.

use crate::check::Occurrences;
use crate::check::propagation::{Arena, ClauseLoader, ClauseRef, Copies, Multiset};
use crate::clause::{ClauseId, Lit, Witness};

/// The input clauses, which never change. Their literals are numbered by `loader`.
pub(super) struct Inputs {
    /// Holds the clause that a solver's methods call "loaded".
    pub loader: ClauseLoader,
    pub arena: Arena<'static>,
    pub multiset: Multiset,
    /// The clauses of under two literals.
    pub short: Vec<ClauseRef>,
    /// By literal, the other clauses that have it among their first two.
    by_leading: Vec<Vec<ClauseRef>>,
    /// Made when a step that is not RUP first asks.
    occurrences: Option<Occurrences<ClauseRef>>,
}

impl Inputs {
    pub fn new<'a>(mut loader: ClauseLoader, clauses: impl Iterator<Item = &'a [Lit]>) -> Self {
        let mut arena = Arena::default();
        let mut multiset = Multiset::default();
        let mut short = Vec::new();
        let mut by_leading: Vec<Vec<ClauseRef>> = Vec::new();
        for lits in clauses {
            loader.load(lits);
            if let Some(copies) = multiset.get_mut(&arena, &loader) {
                copies.count += 1;
                continue;
            }
            let clause = arena.store(ClauseId::NONE, &loader.clause);
            multiset.insert(&arena, Copies { clause, count: 1 });
            by_leading.resize_with(loader.count(), Vec::new);
            match loader.clause[..] {
                [first, second, ..] => {
                    by_leading[first.index()].push(clause);
                    by_leading[second.index()].push(clause);
                }
                _ => short.push(clause),
            }
        }
        Self { loader, arena, multiset, short, by_leading, occurrences: None }
    }

    /// The copies of the loaded clause among the inputs.
    pub fn find_loaded(&self) -> Option<&Copies> {
        self.multiset.get(&self.arena, &self.loader)
    }

    /// The clauses that have `lit` among their first two literals.
    pub fn leading_with(&self, lit: Lit) -> &[ClauseRef] {
        self.by_leading.get(lit.index()).map_or(&[], Vec::as_slice)
    }

    pub fn touched_by(&mut self, witness: &Witness) -> Vec<ClauseRef> {
        let occurrences = self.occurrences.get_or_insert_with(|| occurrences_in(&self.arena, &self.multiset));
        occurrences.touched_by(witness, |_, _| true)
    }
}

pub(super) fn occurrences_in(arena: &Arena, multiset: &Multiset) -> Occurrences<ClauseRef> {
    let mut occurrences = Occurrences::default();
    for clause in multiset.clauses() {
        occurrences.insert(clause, arena.lits(clause).iter().copied());
    }
    occurrences
}
