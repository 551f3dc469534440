//! Propagates a lemma's hints, and finds those hints and literals that its conflict rests on.

use super::derivation::{ClauseTable, UNKNOWN};
use crate::clause::{Assignment, ClauseId, Effect, Hint, Lit, Var};
use crate::error::Error;

/// A hint that was unit, and its literal.
#[derive(Clone, Copy)]
pub(super) struct Unit {
    reason: ClauseId,
    lit: Lit,
}

/// A lemma has a hint that names no live clause, and no conflict before that.
#[derive(Debug)]
pub(crate) struct UnknownHint {
    lemma: ClauseId,
}

impl From<UnknownHint> for Error {
    fn from(UnknownHint { lemma }: UnknownHint) -> Self {
        Self::system(format!("internal error: lemma {lemma} of a rewritten proof names a clause that is not live"))
    }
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
    /// Answers whether the lemma is RUP by the hints before its first candidate. If so, `lits` and `hints` then hold it
    /// in the portable shape. A tautology is not.
    #[inline]
    pub(super) fn normalise(&mut self, table: &impl ClauseTable, lits: &[Lit], hints: &[Hint]) -> bool {
        if !self.start(lits, table.largest_variable()) {
            return false;
        }
        let leading = hints.iter().copied().take_while(|hint| !hint.is_candidate());
        let Ok(conflict @ Some(_)) = self.propagate(table, UNKNOWN, leading) else { return false };
        self.analyse(table, conflict, 0);
        true
    }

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
        table: &impl ClauseTable,
        lemma: ClauseId,
        hints: impl Iterator<Item = Hint> + Clone,
    ) -> Result<Option<ClauseId>, UnknownHint> {
        // A software prefetch: touching all clauses first lets their cache misses overlap.
        let known = hints.clone().map(Hint::id).take_while(|&id| id != UNKNOWN);
        std::hint::black_box(known.fold(0, |sum, id| sum ^ table.lits(id).first().map_or(0, |lit| lit.code())));
        for id in hints.map(Hint::id) {
            if id == UNKNOWN {
                return Err(UnknownHint { lemma });
            }
            match self.assignment.apply(table.lits(id).iter().copied()) {
                Effect::Conflict => return Ok(Some(id)),
                Effect::Unit(lit) => self.units.push(Unit { reason: id, lit }),
                Effect::Idle => {}
            }
        }
        Ok(None)
    }

    /// Conflict analysis: fills `hints` with the reasons of the wanted units from index `start` on, and the conflict.
    #[inline]
    pub fn analyse(&mut self, table: &impl ClauseTable, conflict: Option<ClauseId>, start: usize) {
        self.hints.clear();
        if let Some(conflict) = conflict {
            self.keep(table, conflict);
        }
        for index in (start..self.units.len()).rev() {
            let Unit { reason, lit } = self.units[index];
            if self.is_wanted(lit) {
                self.keep(table, reason);
            }
        }
        self.hints.reverse();
    }

    #[inline]
    fn keep(&mut self, table: &impl ClauseTable, id: ClauseId) {
        for &lit in table.lits(id) {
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
    use crate::trim::lrat::Derivation;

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
