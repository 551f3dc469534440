//! Finds the clauses that have the literals of a derivation's goals, and are live at its end.

use hashbrown::HashTable;
use rustc_hash::FxHashMap;

use crate::clause::{ClauseId, Clauses, Hint, Lit, as_set, clause_hash, is_tautology};

/// It hears of every addition and deletion, and holds only the clauses that are goals.
pub(super) struct GoalFinder {
    /// The goals as sets, of which equal ones have one entry in the table. It has their indices.
    sets: Clauses,
    table: HashTable<usize>,
    live: FxHashMap<ClauseId, GoalClause>,
    added_count: u64,
}

/// A live clause that is a goal.
#[derive(Clone, Copy)]
struct GoalClause {
    set: usize,
    /// How many clauses were added before it.
    age: u64,
}

impl GoalFinder {
    pub fn new(goals: &Clauses, formula: &Clauses) -> Self {
        let sets: Clauses = goals.iter().map(as_set).collect();
        let mut finder = Self { sets, table: HashTable::new(), live: FxHashMap::default(), added_count: 0 };
        for (index, set) in finder.sets.iter().enumerate().filter(|(_, set)| !is_tautology(set)) {
            let hash_of = |&index: &usize| clause_hash(finder.sets.get(index));
            finder.table.entry(clause_hash(set), |&other| finder.sets.get(other) == set, hash_of).or_insert(index);
        }
        for (id, lits) in ClauseId::all().zip(formula.iter()) {
            finder.add(id, lits);
        }
        finder
    }

    fn index_of(&self, set: &[Lit]) -> Option<usize> {
        self.table.find(clause_hash(set), |&index| self.sets.get(index) == set).copied()
    }

    pub fn add(&mut self, id: ClauseId, lits: &[Lit]) {
        match self.index_of(&as_set(lits)) {
            Some(set) => self.live.insert(id, GoalClause { set, age: self.added_count }),
            None => self.live.remove(&id),
        };
        self.added_count += 1;
    }

    pub fn delete(&mut self, deleted: &[Hint]) {
        for hint in deleted {
            self.live.remove(&hint.id());
        }
    }

    /// For each goal, the earliest live clause with its literals, since that needs the fewest lemmas. A tautology has none.
    pub fn finish(self) -> Vec<Option<ClauseId>> {
        let mut earliest: Vec<Option<(u64, ClauseId)>> = vec![None; self.sets.len()];
        for (&id, &GoalClause { set, age }) in &self.live {
            earliest[set] = Some(earliest[set].map_or((age, id), |other| other.min((age, id))));
        }
        self.sets.iter().map(|set| Some(earliest[self.index_of(set)?]?.1)).collect()
    }
}
