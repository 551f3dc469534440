//! The one copy of the input clauses that all solvers share.

use rustc_hash::FxHashMap;

use crate::check::propagation::{Arena, ClauseLoader, ClauseRef, Copies, Multiset};
use crate::clause::{ClauseId, Lit};

/// The input clauses, which never change. Their literals are numbered by `loader`.
pub(super) struct Inputs {
    /// Holds the clause that a solver's methods call "loaded".
    pub loader: ClauseLoader,
    pub arena: Arena,
    pub multiset: Multiset,
    /// The clauses of under two literals.
    pub short: Vec<ClauseRef>,
    /// By literal, the other clauses that have it among their first two.
    by_leading: Vec<Vec<ClauseRef>>,
    /// Made when a RAT step first asks.
    pub occurrences: Option<Occurrences>,
}

impl Inputs {
    pub fn new<'a>(mut loader: ClauseLoader, clauses: impl Iterator<Item = &'a [Lit]>) -> Self {
        let (mut arena, mut multiset, mut short, mut by_leading): (Arena, Multiset, Vec<_>, Vec<Vec<_>>) =
            Default::default();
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
                [first, second, ..] => [first, second].into_iter().for_each(|lit| by_leading[lit.index()].push(clause)),
                _ => short.push(clause),
            }
        }
        Self { loader, arena, multiset, short, by_leading, occurrences: None }
    }

    pub fn find_loaded(&self) -> Option<&Copies> {
        self.multiset.get(&self.arena, &self.loader)
    }

    pub fn leading_with(&self, lit: Lit) -> &[ClauseRef] {
        self.by_leading.get(lit.index()).map_or(&[], Vec::as_slice)
    }
}

/// By literal, the clauses that hold it.
#[derive(Default)]
pub(super) struct Occurrences(pub FxHashMap<Lit, Vec<ClauseRef>>);

impl Occurrences {
    pub fn of(arena: &Arena, multiset: &Multiset) -> Self {
        let mut occurrences = Self::default();
        multiset.clauses().for_each(|clause| occurrences.insert(arena, clause));
        occurrences
    }

    pub fn insert(&mut self, arena: &Arena, clause: ClauseRef) {
        arena.lits(clause).iter().for_each(|&lit| self.0.entry(lit).or_default().push(clause));
    }
}
