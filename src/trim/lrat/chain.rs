//! Replays a step's hints, and finds those hints and literals that its conflict rests on.

use super::derivation::{Derivation, UNKNOWN};
use crate::clause::{Assignment, Effect, Lit};
use crate::error::Result;

#[derive(Default)]
pub(crate) struct HintChain {
    pub(super) assignment: Assignment,
    /// The hints that propagated, and what.
    pub(super) units: Vec<(u32, Lit)>,
    /// The variables that the conflict rests on, each as its negative literal made false.
    wanted: Assignment,
    /// The lemma, without repeats.
    pub lits: Vec<Lit>,
    /// The hints that were kept.
    pub hints: Vec<u64>,
}

impl HintChain {
    /// Assumes that `lits` are false, or answers false for a tautology. No literal of the step is
    /// above `largest`.
    #[inline]
    pub fn start(&mut self, lits: &[Lit], largest: Lit) -> bool {
        self.assignment.undo(0);
        self.assignment.reserve(largest);
        self.wanted.undo(0);
        self.wanted.reserve(largest);
        self.units.clear();
        let is_tautology = self.assignment.falsify_all(lits.iter().copied()).is_some();
        self.lits.clear();
        self.lits.extend_from_slice(self.assignment.falsified());
        !is_tautology
    }

    /// Returns the hint that is a conflict. The hints are those of `lemma`, which an error names.
    #[inline]
    pub fn propagate(&mut self, derivation: &Derivation, lemma: u32, hints: &[u32]) -> Result<Option<u32>> {
        // Touching all clauses first lets their cache misses overlap.
        let known = hints.iter().map(|hint| hint >> 1).take_while(|&id| id != UNKNOWN);
        std::hint::black_box(known.fold(0, |sum, id| sum ^ derivation.lits(id).first().unwrap_or(&0)));
        for id in hints.iter().map(|hint| hint >> 1) {
            if id == UNKNOWN {
                return Err(derivation.unknown_hint(lemma));
            }
            match self.assignment.apply(derivation.lits(id)) {
                Effect::Conflict => return Ok(Some(id)),
                Effect::Unit(lit) => self.units.push((id, lit)),
                Effect::Idle => {}
            }
        }
        Ok(None)
    }

    /// Fills `hints` with what is wanted of the chain from `start` on, and the conflict.
    #[inline]
    pub fn analyse(&mut self, derivation: &Derivation, conflict: Option<u32>, start: usize) {
        let wanted = &mut self.wanted;
        self.hints.clear();
        let mut keep = |wanted: &mut Assignment, id: u32| {
            derivation.lits(id).iter().for_each(|&lit| wanted.falsify(lit | 1));
            self.hints.push(u64::from(id) << 1);
        };
        conflict.into_iter().for_each(|id| keep(wanted, id));
        for &(id, unit) in self.units[start..].iter().rev() {
            if wanted.is_false(unit | 1) {
                keep(wanted, id);
            }
        }
        self.hints.reverse();
    }

    pub(super) fn want(&mut self, lit: Lit) {
        self.wanted.falsify(lit | 1);
    }

    pub fn is_wanted(&self, lit: Lit) -> bool {
        self.wanted.is_false(lit | 1)
    }
}
