//! The clauses that are live at one step of a proof, in a propagator and by their IDs.

use rustc_hash::FxHashMap;

use super::segment::{Change, Outline, Words, last_to_first, push_clause};
use crate::check::propagation::{ClauseRef, NO_REASON, Propagator};
use crate::clause::{ClauseId, Lit};

pub(super) struct LiveClauses {
    pub propagator: Propagator,
    /// By the indices of their IDs, the formula's clauses. `NO_REASON` stands for one that is not live.
    inputs: Vec<ClauseRef>,
    others: FxHashMap<ClauseId, ClauseRef>,
}

impl LiveClauses {
    /// No clause is live yet.
    pub fn new(input_count: usize) -> Self {
        Self { propagator: Propagator::default(), inputs: vec![NO_REASON; input_count], others: FxHashMap::default() }
    }

    /// The clauses of a `snapshot`. Each is also passed to `on_entered`.
    pub fn of_snapshot(snapshot: &[u32], outline: Outline, mut on_entered: impl FnMut(ClauseId)) -> Self {
        let mut live = Self::new(outline.input_count);
        live.propagator.reserve(outline.lit_count);
        for change in last_to_first(snapshot) {
            let Change::Deleted(id, lits) = change else { unreachable!("a snapshot has only clauses") };
            live.insert(id, lits);
            on_entered(id);
        }
        live.settle();
        live
    }

    pub fn input_count(&self) -> usize {
        self.inputs.len()
    }

    /// `settle`, or that of the propagator, must follow this and `remove`.
    pub fn insert(&mut self, id: ClauseId, lits: &[Lit]) -> ClauseRef {
        let clause = self.propagator.arena.store(id, lits);
        match self.inputs.get_mut(id.index()) {
            Some(input) => *input = clause,
            None => _ = self.others.insert(id, clause),
        }
        self.propagator.insert(clause);
        clause
    }

    pub fn remove(&mut self, id: ClauseId) {
        let clause = match self.inputs.get_mut(id.index()) {
            Some(input) => std::mem::replace(input, NO_REASON),
            None => self.others.remove(&id).expect("the clause is live"),
        };
        self.propagator.remove(clause);
        self.propagator.arena.release(clause);
    }

    /// For any step before the proof's first conflict.
    pub fn settle(&mut self) {
        let conflict = self.propagator.settle(drop);
        assert!(conflict.is_none(), "the forward pass stops at the first conflict");
    }

    pub fn get(&self, id: ClauseId) -> ClauseRef {
        self.inputs.get(id.index()).copied().unwrap_or_else(|| self.others[&id])
    }

    pub fn lits(&self, id: ClauseId) -> &[Lit] {
        self.propagator.arena.lits(self.get(id))
    }

    /// Fills `lemma`, with the pivot first.
    pub fn copy_lemma(&self, id: ClauseId, lemma: &mut Vec<Lit>) {
        let clause = self.get(id);
        let pivot = self.propagator.arena.pivot(clause);
        lemma.clear();
        lemma.push(pivot);
        lemma.extend(self.propagator.arena.lits(clause).iter().filter(|&&lit| lit != pivot));
    }

    pub fn write_clause(&self, clause: ClauseRef, words: &mut Words) {
        let arena = &self.propagator.arena;
        push_clause(words, arena.id(clause), arena.pivot(clause), arena.lits(clause));
    }

    /// It is read from its end, so the oldest clauses are entered first.
    pub fn snapshot(&self) -> Words {
        let mut others: Vec<(ClauseId, ClauseRef)> = self.others.iter().map(|(&id, &clause)| (id, clause)).collect();
        others.sort_unstable();
        let inputs = self.inputs.iter().copied().filter(|&clause| clause != NO_REASON);
        let mut words = Words::new();
        for clause in inputs.chain(others.into_iter().map(|(_, clause)| clause)).rev() {
            self.write_clause(clause, &mut words);
        }
        words
    }
}
