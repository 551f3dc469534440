//! The full rule for one LRAT lemma in a backward pass, where only needed clauses are RAT candidates.

use super::derivation::{Derivation, UNKNOWN};
use super::replay::HintReplay;
use crate::backward::{Lemma, NeededClauses};
use crate::check::diagnosis::{HintClause, explain};
use crate::clause::{ClauseId, Hint, Lit, RatGroup, RatHints, append_groups};
use crate::error::{Error, Result};

pub(super) struct Justifier<'a> {
    derivation: &'a Derivation<'a>,
    needed: NeededClauses,
    replay: HintReplay,
}

impl<'a> Justifier<'a> {
    pub fn new(derivation: &'a Derivation) -> Self {
        Self { derivation, needed: NeededClauses::new(derivation.last_id()), replay: HintReplay::default() }
    }

    pub fn needs(&self, id: ClauseId) -> bool {
        id == self.derivation.last_id() || self.needed.contains(id)
    }

    #[inline]
    pub fn mark_needed(&mut self, hints: &[Hint]) {
        mark(&mut self.needed, self.derivation, hints);
    }

    /// Checks a lemma, and marks what it needs. `None` for a tautology, which no kept hint names.
    pub fn justify(&mut self, id: ClauseId) -> Result<Option<Lemma<'_>>> {
        if !self.replay.start(self.derivation.lits(id), self.derivation.largest_variable()) {
            return Ok(None);
        }
        let given: Vec<Hint> = self.derivation.hints(id).collect();
        let hints = RatHints::new(&given);
        let conflict = self.replay.propagate(self.derivation, id, hints.common.iter().copied())?;
        match conflict {
            Some(_) => self.keep(conflict, 0),
            None => self.check_rat(id, &hints)?,
        }
        Ok(Some(Lemma { id, lits: &self.replay.lits, hints: &self.replay.hints, is_rat: conflict.is_none() }))
    }

    /// Analyses the conflict, if any, back to the unit at `start`, and marks the hints that are kept.
    fn keep(&mut self, conflict: Option<ClauseId>, start: usize) {
        self.replay.analyse(self.derivation, conflict, start);
        mark(&mut self.needed, self.derivation, &self.replay.hints);
    }

    /// A hint that is kept for one candidate can be a candidate too, so the check goes on until none is new.
    fn check_rat(&mut self, lemma: ClauseId, hints: &RatHints) -> Result<()> {
        let Some(&pivot) = self.replay.lits.first() else { return Err(self.rejection(lemma, hints, None)) };
        let mut groups = Vec::new();
        loop {
            self.keep(None, 0);
            let candidates = self.needed.candidates(!pivot, lemma, &groups, |id| self.derivation.lits(id));
            if candidates.is_empty() {
                append_groups(&mut self.replay.hints, groups);
                return Ok(());
            }
            for candidate in candidates {
                groups.push(self.refute_resolvent(lemma, hints, pivot, candidate)?);
            }
            groups.sort_unstable();
        }
    }

    fn refute_resolvent(
        &mut self,
        lemma: ClauseId,
        hints: &RatHints,
        pivot: Lit,
        candidate: ClauseId,
    ) -> Result<RatGroup> {
        let level = self.replay.assignment.level();
        let common_units = self.replay.units.len();
        let others = self.derivation.lits(candidate).iter().copied().filter(|&lit| lit != !pivot);
        if let Some(blocking) = self.replay.assignment.falsify_all(others) {
            // The candidate has a true literal, so only the common hints behind that one are needed.
            self.replay.want(blocking);
            self.replay.hints.clear();
        } else {
            let conflict = self.replay.propagate(self.derivation, lemma, hints.of(candidate).iter().copied())?;
            if conflict.is_none() {
                return Err(self.rejection(lemma, hints, Some(candidate)));
            }
            self.keep(conflict, common_units);
        }
        self.replay.assignment.undo(level);
        self.replay.units.truncate(common_units);
        Ok(RatGroup { candidate, hints: self.replay.hints.clone() })
    }

    fn rejection(&self, lemma: ClauseId, hints: &RatHints, candidate: Option<ClauseId>) -> Error {
        let derivation = self.derivation;
        let clause = |id| {
            (id != UNKNOWN).then(|| HintClause { id: derivation.id_in_file(id), lits: derivation.lits(id).to_vec() })
        };
        derivation.rejection(lemma, &explain(derivation.lits(lemma), hints, candidate, clause))
    }
}

#[inline]
fn mark(needed: &mut NeededClauses, derivation: &Derivation, hints: &[Hint]) {
    for hint in hints {
        needed.insert(hint.id(), || derivation.lits(hint.id()));
    }
}
