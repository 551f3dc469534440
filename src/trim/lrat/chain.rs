//! Propagates a lemma's hints, and finds those hints and literals that its conflict rests on.

use super::derivation::{Derivation, UNKNOWN};
use crate::clause::{Assignment, ClauseId, Effect, Hint, Lit, Var};
use crate::error::Result;

/// A hint that was unit, and its literal.
#[derive(Clone, Copy)]
pub(super) struct Unit {
    reason: ClauseId,
    lit: Lit,
}

#[derive(Default)]
pub(crate) struct HintChain {
    pub(super) assignment: Assignment,
    /// In the order of propagation.
    pub(super) units: Vec<Unit>,
    /// The variables that the conflict rests on, each as its positive literal made false.
    wanted: Assignment,
    /// The lemma, without repeats.
    pub lits: Vec<Lit>,
    /// The hints that were kept.
    pub hints: Vec<Hint>,
}

impl HintChain {
    /// Assumes that `lits` are false, or answers false for a tautology.
    #[inline]
    pub fn start(&mut self, lits: &[Lit], largest: Var) -> bool {
        for assignment in [&mut self.assignment, &mut self.wanted] {
            assignment.undo(0);
            assignment.reserve(largest);
        }
        self.units.clear();
        let is_tautology = self.assignment.falsify_all(lits.iter().copied()).is_some();
        self.lits.clear();
        self.lits.extend_from_slice(self.assignment.falsified());
        !is_tautology
    }

    /// Returns the hint that is a conflict. The hints are those of `lemma`, which an error names.
    #[inline]
    pub fn propagate(
        &mut self,
        derivation: &Derivation,
        lemma: ClauseId,
        hints: impl Iterator<Item = Hint> + Clone,
    ) -> Result<Option<ClauseId>> {
        // Touching all clauses first lets their cache misses overlap.
        let known = hints.clone().map(Hint::id).take_while(|&id| id != UNKNOWN);
        std::hint::black_box(known.fold(0, |sum, id| sum ^ derivation.lits(id).first().map_or(0, |lit| lit.code())));
        for id in hints.map(Hint::id) {
            if id == UNKNOWN {
                return Err(derivation.unknown_hint(lemma));
            }
            match self.assignment.apply(derivation.lits(id).iter().copied()) {
                Effect::Conflict => return Ok(Some(id)),
                Effect::Unit(lit) => self.units.push(Unit { reason: id, lit }),
                Effect::Idle => {}
            }
        }
        Ok(None)
    }

    /// Fills `hints` with the wanted units from `start` on, and the conflict.
    #[inline]
    pub fn analyse(&mut self, derivation: &Derivation, conflict: Option<ClauseId>, start: usize) {
        self.hints.clear();
        conflict.into_iter().for_each(|id| self.keep(derivation, id));
        for index in (start..self.units.len()).rev() {
            let Unit { reason, lit } = self.units[index];
            if self.is_wanted(lit) {
                self.keep(derivation, reason);
            }
        }
        self.hints.reverse();
    }

    #[inline]
    fn keep(&mut self, derivation: &Derivation, id: ClauseId) {
        derivation.lits(id).iter().for_each(|&lit| self.want(lit));
        self.hints.push(Hint::of(id));
    }

    #[inline]
    pub(super) fn want(&mut self, lit: Lit) {
        self.wanted.falsify(lit.var().positive());
    }

    #[inline]
    pub fn is_wanted(&self, lit: Lit) -> bool {
        self.wanted.is_false(lit.var().positive())
    }
}
