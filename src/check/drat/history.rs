//! Applies a DRAT proof's steps, unchecked, up to the first conflict, and undoes them one by one.

use hashbrown::HashTable;

use super::AbsentDeletions;
use super::propagator::{ClauseRef, Propagator, Tier};
use crate::check::Trimming;
use crate::check::literals::{Literals, hash};
use crate::check::usage::{Usage, next_id};
use crate::error::{Cause, Result};
use crate::formats::{Kind, Lit, ProofReader, Step, variable};

/// What an addition changed at the top level.
enum Change {
    /// It propagated from this level on.
    Extended(usize),
    /// As a unit, it replaced this reason of its literal, which shortens later hints.
    Replaced(ClauseRef),
}

/// The proof's steps, and the propagator at one of them.
pub(super) struct History {
    pub propagator: Propagator,
    pub literals: Literals,
    /// By ID less one.
    pub clauses: Vec<ClauseRef>,
    /// The ID's code, odd for a deletion.
    steps: Vec<u32>,
    changes: Vec<(u32, Change)>,
    /// Of the lemmas that are not undone, and of the one undone last.
    pub places: Vec<u64>,
    pub place: u64,
    /// False once a reason was deleted: the trail then cannot be cut back, only made anew.
    is_chronological: bool,
}

impl History {
    /// Returns the first conflict too.
    pub fn read(trimming: &Trimming, reader: &mut ProofReader) -> Result<(Self, ClauseRef)> {
        let (propagator, clauses, steps, changes, places) = Default::default();
        let literals = Literals::new(trimming.variables, trimming.formula.len());
        let mut history =
            Self { propagator, literals, clauses, steps, changes, places, place: 0, is_chronological: true };
        let mut live = HashTable::new();
        for lits in trimming.formula.iter().chain(trimming.cube.chunks(1)) {
            let clause = history.store(lits, &mut live)?;
            history.propagator.attach(clause, Tier::Rest);
        }
        let mut conflict = history.propagator.restart();
        let (mut step, mut absent) = (Step::default(), AbsentDeletions::default());
        loop {
            trimming.cluster.proceed()?;
            if let Some(conflict) = conflict {
                absent.warn(reader.origin());
                return Ok((history, conflict));
            }
            if !reader.read(&mut step)? {
                return Err(reader.no_refutation());
            }
            if step.kind == Kind::Delete {
                if !history.delete(&step.lits, &mut live, trimming.strict_deletions) {
                    absent.note(step.place);
                }
            } else if step.lits.is_empty() {
                let why = format!(
                    "lemma {}, the empty clause, does not follow: unit propagation finds no conflict",
                    history.places.len() + 1
                );
                return Err(reader.origin().error(Cause::Rejected, step.place, why));
            } else {
                let clause = history.store(&step.lits, &mut live)?;
                history.places.push(step.place);
                conflict = history.add(clause);
            }
        }
    }

    fn store(&mut self, lits: &[Lit], live: &mut HashTable<ClauseRef>) -> Result<ClauseRef> {
        let key = hash(self.literals.load(lits));
        self.propagator.reserve(self.literals.count());
        let clause = self.propagator.store(next_id(self.clauses.len())?, &self.literals.clause);
        self.clauses.push(clause);
        live.insert_unique(key, clause, |&other| hash(self.propagator.lits(other)));
        Ok(clause)
    }

    /// Returns a conflict.
    fn add(&mut self, clause: ClauseRef) -> Option<ClauseRef> {
        let (propagator, id) = (&mut self.propagator, self.clauses.len() as u32);
        self.steps.push(id << 1);
        if !propagator.attach(clause, Tier::Rest) {
            return None;
        }
        match *propagator.lits(clause) {
            [unit] if propagator.is_true(unit) => {
                let reason = &mut propagator.implications[variable(unit) as usize].reason;
                self.changes.push((id, Change::Replaced(std::mem::replace(reason, clause))));
                None
            }
            [first, ..] if propagator.is_true(first) => None,
            _ => {
                self.changes.push((id, Change::Extended(propagator.level())));
                propagator.imply(clause).or_else(|| propagator.propagate())
            }
        }
    }

    /// Answers whether the clause was there.
    fn delete(&mut self, lits: &[Lit], live: &mut HashTable<ClauseRef>, strict: bool) -> bool {
        let key = hash(self.literals.load(lits));
        let propagator = &mut self.propagator;
        let copies = live.iter_hash(key).copied().filter(|&clause| self.literals.matches(propagator.lits(clause)));
        let Some(clause) = copies.min_by_key(|&clause| (propagator.is_reason(clause), !clause)) else { return false };
        let is_reason = propagator.is_reason(clause);
        if strict || !is_reason && self.literals.clause.len() > 1 {
            let _ = live.find_entry(key, |&other| other == clause).map(|entry| entry.remove());
            propagator.detach(clause, Tier::Rest);
            self.steps.push(propagator.id(clause) << 1 | 1);
            if is_reason {
                self.is_chronological = false;
                propagator.restart();
            }
        }
        true
    }

    /// Goes back to just before the previous lemma, and returns its ID.
    pub fn undo_to_lemma(&mut self, usage: &Usage) -> Option<u32> {
        let mut is_stale = false;
        loop {
            let step = self.steps.pop()?;
            let (id, propagator) = (step >> 1, &mut self.propagator);
            let (clause, tier) =
                (self.clauses[id as usize - 1], if usage.contains(id) { Tier::Core } else { Tier::Rest });
            if step & 1 == 1 {
                is_stale |= propagator.attach(clause, tier) && !propagator.is_true(propagator.lits(clause)[0]);
                continue;
            }
            propagator.detach(clause, tier);
            self.place = self.places.pop()?;
            match self.changes.pop_if(|(lemma, _)| *lemma == id) {
                None if !self.is_chronological && !is_stale && !propagator.is_reason(clause) => {}
                _ if !self.is_chronological => _ = propagator.restart(),
                Some((_, Change::Extended(level))) => propagator.undo(level),
                Some((_, Change::Replaced(reason))) => {
                    let unit = propagator.pivot(clause);
                    propagator.implications[variable(unit) as usize].reason = reason;
                }
                None => {}
            }
            return Some(id);
        }
    }

    pub fn lits(&self, id: u32) -> &[Lit] {
        self.propagator.lits(self.clauses[id as usize - 1])
    }

    /// Fills `lemma`, with the pivot first.
    pub fn lemma(&self, id: u32, lemma: &mut Vec<Lit>) {
        let pivot = self.propagator.pivot(self.clauses[id as usize - 1]);
        lemma.clear();
        lemma.push(pivot);
        lemma.extend(self.lits(id).iter().filter(|&&lit| lit != pivot));
    }
}
