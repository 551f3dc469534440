//! The clauses that are live at one step of a proof, in a propagator and by their IDs.

use hashbrown::HashTable;
use rustc_hash::FxHashMap;

use super::segment::{Change, SegmentHeader, last_to_first, push_clause};
use crate::check::propagation::{Arena, ClauseRef, InputLists, NO_REASON, Propagator, SharedInputs, hash};
use crate::clause::{ClauseId, Lit, is_same_clause, is_tautology};

const BITS_IN_A_WORD: usize = u32::BITS as usize;

pub(super) struct LiveClauses<'a> {
    pub propagator: Propagator<'a>,
    /// For the thread that reads the proof: the formula's clauses, by the indices of their IDs. `NO_REASON` stands
    /// for one that is not live.
    inputs: Vec<ClauseRef>,
    /// The clauses that are neither in `inputs` nor shared.
    others: FxHashMap<ClauseId, ClauseRef>,
    /// All clauses but tautologies, by the hash of their literals. Only a proof with witnesses pays for it.
    by_literals: Option<HashTable<ClauseRef>>,
}

impl<'a> LiveClauses<'a> {
    /// No clause is live yet, and none will be shared: with watches, a check takes 15% less time.
    pub fn new(input_count: usize) -> Self {
        Self {
            propagator: Propagator::default(),
            inputs: vec![NO_REASON; input_count],
            others: FxHashMap::default(),
            by_literals: None,
        }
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
        if let Some(table) = &mut self.by_literals {
            enter(table, &self.propagator.arena, clause);
        }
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
        if let Some(table) = &mut self.by_literals
            && let Ok(entry) = table.find_entry(hash(self.propagator.arena.lits(clause)), |&other| other == clause)
        {
            entry.remove();
        }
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

    /// All live clauses, in any order.
    pub fn clauses(&self) -> impl Iterator<Item = ClauseRef> {
        let inputs = self.inputs.iter().copied().filter(|&clause| clause != NO_REASON);
        inputs.chain(self.others.values().copied()).chain(self.propagator.arena.present_shared())
    }

    /// Lets `find` work from now on.
    pub fn index_by_literals(&mut self) {
        if self.by_literals.is_none() {
            let mut table = HashTable::with_capacity(self.clauses().count());
            for clause in self.clauses() {
                enter(&mut table, &self.propagator.arena, clause);
            }
            self.by_literals = Some(table);
        }
    }

    /// The live clause with just these literals.
    #[inline]
    pub fn find(&self, lits: &[Lit]) -> Option<ClauseRef> {
        let table = self.by_literals.as_ref().expect("`index_by_literals` comes first");
        table.find(hash(lits), |&clause| is_same_clause(self.propagator.arena.lits(clause), lits)).copied()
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

/// A tautology is left out, since it can be no hint.
fn enter(table: &mut HashTable<ClauseRef>, arena: &Arena, clause: ClauseRef) {
    if !is_tautology(arena.lits(clause)) {
        table.insert_unique(hash(arena.lits(clause)), clause, |&other| hash(arena.lits(other)));
    }
}
