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

/// For each lemma, [`Self::start`], [`Self::propagate`] and [`Self::analyse`] are called in this order.
#[derive(Default)]
pub(crate) struct HintReplay {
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

impl HintReplay {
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
        // A software prefetch: touching all clauses first lets their cache misses overlap.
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

    /// Conflict analysis: fills `hints` with the reasons of the wanted units from index `start` on, and the conflict.
    #[inline]
    pub fn analyse(&mut self, derivation: &Derivation, conflict: Option<ClauseId>, start: usize) {
        self.hints.clear();
        if let Some(conflict) = conflict {
            self.keep(derivation, conflict);
        }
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
        for &lit in derivation.lits(id) {
            self.want(lit);
        }
        self.hints.push(Hint::of(id));
    }

    #[inline]
    pub(super) fn want(&mut self, lit: Lit) {
        self.wanted.falsify(lit.var().positive());
    }

    /// Whether a kept hint has the variable of `lit`.
    #[inline]
    pub fn is_wanted(&self, lit: Lit) -> bool {
        self.wanted.is_false(lit.var().positive())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backward::TrimContext;
    use crate::clause::{Clauses, is_tautology};
    use crate::cluster::Cluster;

    const VARIABLES: u32 = 7;

    fn random_clause(random: &mut fastrand::Rng, longest: usize) -> Vec<Lit> {
        (0..random.usize(1..=longest)).map(|_| Var::new(random.u32(1..=VARIABLES)).lit(random.bool())).collect()
    }

    /// The first of `hints` that is a conflict when `lemma` is false, and those before it that were unit.
    fn propagate_plainly(formula: &Clauses, lemma: &[Lit], hints: &[Hint]) -> (Option<ClauseId>, Vec<Hint>) {
        let mut false_lits = lemma.to_vec();
        let mut units = Vec::new();
        for &hint in hints {
            let mut open = formula.get(hint.id().index()).to_vec();
            open.retain(|lit| !false_lits.contains(lit));
            open.dedup();
            match open[..] {
                [] => return (Some(hint.id()), units),
                [unit] if !false_lits.contains(&!unit) => {
                    false_lits.push(!unit);
                    units.push(hint);
                }
                _ => {}
            }
        }
        (None, units)
    }

    #[test]
    fn finds_the_conflict_of_plain_propagation_and_keeps_just_what_that_rests_on() {
        let cluster = Cluster::alone();
        let mut random = fastrand::Rng::with_seed(1);
        // One replay serves all lemmas, as it does in a backward pass.
        let mut replay = HintReplay::default();
        let mut shortened_count = 0;
        for _ in 0..2000 {
            let formula: Clauses = (0..20).map(|_| random_clause(&mut random, 3)).collect();
            let derivation = Derivation::new(&TrimContext::new(&cluster, &formula));
            let lemma = random_clause(&mut random, 3);
            let hints: Vec<Hint> = (0..12).map(|_| Hint::of(ClauseId::from_index(random.usize(..20)))).collect();
            assert_eq!(replay.start(&lemma, Var::new(VARIABLES)), !is_tautology(&lemma));
            if is_tautology(&lemma) {
                continue;
            }
            let conflict = replay.propagate(&derivation, derivation.first_lemma(), hints.iter().copied()).unwrap();
            let (plain_conflict, units) = propagate_plainly(&formula, &lemma, &hints);
            assert_eq!(conflict, plain_conflict);
            if conflict.is_none() {
                continue;
            }

            replay.analyse(&derivation, conflict, 0);
            let kept = &replay.hints;
            shortened_count += usize::from(kept.len() <= units.len());
            // The wanted literals are enough, and each kept hint but the last is unit.
            let wanted: Vec<Lit> = lemma.iter().copied().filter(|&lit| replay.is_wanted(lit)).collect();
            assert_eq!(propagate_plainly(&formula, &wanted, kept), (conflict, kept[..kept.len() - 1].to_vec()));
            for index in 0..kept.len() {
                let fewer = [&kept[..index], &kept[index + 1..]].concat();
                assert_eq!(propagate_plainly(&formula, &lemma, &fewer).0, None, "a kept hint is needless");
            }
        }
        assert!(shortened_count > 100, "{shortened_count}");
    }
}
