//! The live clauses of an LRAT proof, as each step of a round sees them.

use rustc_hash::FxHashMap;

use super::ids::Ids;
use crate::clause::{ClauseId, Clauses, Lit, Var, max_variable};
use crate::error::{Error, Result};

const NEVER: u32 = u32::MAX;

/// The arena only grows during a round, so a place in it also is a point in time.
#[derive(Clone, Copy, Default)]
pub(super) struct Clause {
    start: u32,
    end: u32,
    deleted_at: u32,
}

impl Clause {
    #[inline]
    pub fn is_live_at(self, lemma: Self) -> bool {
        self.start < lemma.start && lemma.start < self.deleted_at
    }
}

#[derive(Default)]
pub(super) struct Database {
    /// Literals in fours, so that most loops over them end after a predictable number of turns.
    arena: Vec<[Lit; 4]>,
    spare: Vec<[Lit; 4]>,
    garbage: usize,
    by_id: Ids<Clause>,
    deleted: Vec<ClauseId>,
    /// The IDs that may hold each literal. Made when a RAT step first asks.
    occurrences: Option<FxHashMap<Lit, Vec<ClauseId>>>,
    pub largest_variable: Var,
    round: u64,
}

impl Database {
    pub fn new(formula: &Clauses) -> Result<Self> {
        let mut database = Self::default();
        for (id, lits) in ClauseId::all().zip(formula.iter()) {
            database.add(id, lits)?;
        }
        Ok(database)
    }

    pub fn round(&self) -> u64 {
        self.round
    }

    /// Answers `None` if the ID is live, or was deleted in this round.
    #[inline]
    pub fn add(&mut self, id: ClauseId, lits: &[Lit]) -> Result<Option<Clause>> {
        if self.by_id.contains(id) {
            return Ok(None);
        }
        let start = self.arena.len();
        let end = start + lits.len().div_ceil(4).max(1);
        if end >= NEVER as usize {
            return Err(Error::malformed("the proof's live clauses are past the limit of 32 GiB"));
        }
        self.largest_variable = self.largest_variable.max(max_variable(lits));
        let (fours, rest) = lits.as_chunks();
        self.arena.extend_from_slice(fours);
        if self.arena.len() < end {
            self.arena.push(std::array::from_fn(|index| rest.get(index).copied().unwrap_or(Lit::PADDING)));
        }
        if let Some(occurrences) = &mut self.occurrences {
            lits.iter().for_each(|&lit| occurrences.entry(lit).or_default().push(id));
        }
        let clause = Clause { start: start as u32, end: end as u32, deleted_at: NEVER };
        self.by_id.insert(id, clause);
        Ok(Some(clause))
    }

    #[inline]
    pub fn delete(&mut self, id: ClauseId) {
        if let Some(clause) = self.by_id.get_mut(id).filter(|clause| clause.deleted_at == NEVER) {
            clause.deleted_at = self.arena.len() as u32;
            self.garbage += (clause.end - clause.start) as usize;
            self.deleted.push(id);
        }
    }

    /// The clause with this ID, if it was live when `lemma` was added.
    #[inline]
    pub fn get(&self, id: ClauseId, lemma: Clause) -> Option<Clause> {
        self.find(id).filter(|clause| clause.is_live_at(lemma))
    }

    /// The clause that has this ID at some time in this round.
    #[inline]
    pub fn find(&self, id: ClauseId) -> Option<Clause> {
        self.by_id.get(id).copied()
    }

    #[inline]
    pub fn fours(&self, clause: Clause) -> &[[Lit; 4]] {
        &self.arena[clause.start as usize..clause.end as usize]
    }

    /// With their padding.
    pub fn lits(&self, clause: Clause) -> &[Lit] {
        self.fours(clause).as_flattened()
    }

    /// The IDs of the clauses with `lit` that were live when `lemma` was added, ascending.
    pub fn containing(&mut self, lit: Lit, lemma: Clause) -> Vec<ClauseId> {
        let mut occurrences = self.occurrences.take().unwrap_or_else(|| {
            let mut occurrences: FxHashMap<Lit, Vec<ClauseId>> = FxHashMap::default();
            for (id, clause) in self.by_id.iter_mut() {
                self.arena[clause.start as usize..clause.end as usize]
                    .as_flattened()
                    .iter()
                    .filter(|&&lit| lit != Lit::PADDING)
                    .for_each(|&lit| occurrences.entry(lit).or_default().push(id));
            }
            occurrences
        });
        let listed = occurrences.entry(lit).or_default();
        listed.retain(|id| self.by_id.get(*id).is_some_and(|&clause| self.lits(clause).contains(&lit)));
        listed.sort_unstable();
        listed.dedup();
        let live = listed.iter().copied().filter(|&id| self.get(id, lemma).is_some()).collect();
        self.occurrences = Some(occurrences);
        live
    }

    /// Ends a round.
    pub fn forget_deleted(&mut self) {
        self.round += 1;
        for id in self.deleted.drain(..) {
            self.by_id.remove(id);
        }
        if self.garbage <= (self.arena.len() / 2).max(self.by_id.capacity()) {
            return;
        }
        self.spare.clear();
        for (_, clause) in self.by_id.iter_mut() {
            let start = self.spare.len() as u32;
            self.spare.extend_from_slice(&self.arena[clause.start as usize..clause.end as usize]);
            (clause.start, clause.end) = (start, self.spare.len() as u32);
        }
        std::mem::swap(&mut self.arena, &mut self.spare);
        (self.garbage, self.occurrences) = (0, None);
    }
}
