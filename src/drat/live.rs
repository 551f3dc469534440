//! The clauses that are live at one step of a proof, in a propagator and by their IDs.

use rustc_hash::FxHashMap;

use super::segment::{Change, SegmentHeader, last_to_first, push_clause};
use crate::check::propagation::{ClauseRef, InputLists, NO_REASON, Propagator, SharedInputs};
use crate::clause::{ClauseId, Lit};

const BITS_IN_A_WORD: usize = u32::BITS as usize;

pub(super) struct LiveClauses<'a> {
    pub propagator: Propagator<'a>,
    /// For the thread that reads the proof: the formula's clauses, by the indices of their IDs. `NO_REASON` stands
    /// for one that is not live.
    inputs: Vec<ClauseRef>,
    /// The clauses that are neither in `inputs` nor shared.
    others: FxHashMap<ClauseId, ClauseRef>,
}

impl<'a> LiveClauses<'a> {
    /// No clause is live yet, and none will be shared: with watches, a check takes 15% less time.
    pub fn new(input_count: usize) -> Self {
        Self { propagator: Propagator::default(), inputs: vec![NO_REASON; input_count], others: FxHashMap::default() }
    }

    pub fn of_snapshot(shared: SharedInputs<'a>, snapshot: &[u32], header: SegmentHeader) -> Self {
        let mut live = Self { propagator: Propagator::sharing(shared), ..Self::new(0) };
        live.propagator.reserve(header.lit_count);
        let (presence, clauses) = snapshot.split_at(shared.lists.end().div_ceil(BITS_IN_A_WORD));
        live.propagator.arena.set_shared_presence(presence);
        for change in last_to_first(clauses) {
            let Change::Deleted(id, lits) = change else { unreachable!("a snapshot has only clauses") };
            live.insert(id, lits);
        }
        live.settle();
        live
    }

    /// The live lemmas in any order. After a snapshot, the input clauses that are not shared are among them.
    pub fn other_ids(&self) -> impl ExactSizeIterator<Item = ClauseId> {
        self.others.keys().copied()
    }

    pub fn is_shared(&self, id: ClauseId) -> bool {
        self.propagator.arena.shared_clause(id).is_some()
    }

    /// `settle`, or that of the propagator, must follow this and `remove`.
    pub fn insert(&mut self, id: ClauseId, lits: &[Lit]) -> ClauseRef {
        let clause = self.propagator.arena.shared_clause(id).unwrap_or_else(|| self.store(id, lits));
        self.propagator.insert(clause);
        clause
    }

    fn store(&mut self, id: ClauseId, lits: &[Lit]) -> ClauseRef {
        let clause = self.propagator.arena.store(id, lits);
        match self.inputs.get_mut(id.index()) {
            Some(input) => *input = clause,
            None => _ = self.others.insert(id, clause),
        }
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
        let input = self.inputs.get(id.index()).copied().or_else(|| self.propagator.arena.shared_clause(id));
        input.unwrap_or_else(|| self.others[&id])
    }

    pub fn lits(&self, id: ClauseId) -> &[Lit] {
        self.propagator.arena.lits(self.get(id))
    }

    /// Fills `lemma`, with the pivot first.
    pub fn copy_lemma(&self, id: ClauseId, pivot: Lit, lemma: &mut Vec<Lit>) {
        lemma.clear();
        lemma.push(pivot);
        lemma.extend(self.lits(id).iter().filter(|&&lit| lit != pivot));
    }

    pub fn write_clause(&self, clause: ClauseRef, words: &mut Vec<u32>) {
        let arena = &self.propagator.arena;
        push_clause(words, arena.id(clause), arena.lits(clause));
    }

    /// A bit for each input clause that is live and shared by the `lists`, and then all other live clauses. Those
    /// are read from the end, so the oldest come in first.
    pub fn snapshot(&self, lists: &InputLists) -> Vec<u32> {
        let mut words = vec![0; lists.end().div_ceil(BITS_IN_A_WORD)];
        let mut others: Vec<(ClauseId, ClauseRef)> = self.others.iter().map(|(&id, &clause)| (id, clause)).collect();
        others.sort_unstable();
        for &(_, clause) in others.iter().rev() {
            self.write_clause(clause, &mut words);
        }
        for (index, &clause) in self.inputs.iter().enumerate().rev() {
            match (clause, lists.holds(index)) {
                (NO_REASON, _) => {}
                (_, true) => words[index / BITS_IN_A_WORD] |= 1 << (index % BITS_IN_A_WORD),
                (_, false) => self.write_clause(clause, &mut words),
            }
        }
        words
    }
}
