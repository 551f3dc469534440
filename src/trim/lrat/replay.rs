//! Propagates a lemma's hints, and finds those hints and literals that its conflict rests on.

use rustc_hash::FxHashSet;

use super::derivation::{ClauseTable, UNKNOWN};
use crate::clause::{Assignment, ClauseId, Effect, Hint, Lit, Var};
use crate::error::Error;
use crate::processor::{prefetch, with_avx2};

/// Literals are taken in blocks of this length, so that the loop over most clauses has one round.
const BLOCK_LEN: usize = 4;

/// Variables from here on are kept in a hash set, so that a thread's table takes at most 4 MiB.
const MAX_TABLED: usize = 1 << 22;

/// A hint with a copy of its first literals.
#[derive(Clone, Copy)]
pub(super) struct Fetched {
    /// A short clause repeats its last literal, which changes nothing.
    head: [Lit; BLOCK_LEN],
    id: ClauseId,
    is_long: bool,
    /// The literal that it has made true, once it has.
    unit: Lit,
}

impl Fetched {
    #[inline(always)]
    fn new(table: &impl ClauseTable, id: ClauseId) -> Self {
        let lits = table.lits(id);
        let head = match lits.len().checked_sub(1) {
            Some(last) => [lits[0], lits[last.min(1)], lits[last.min(2)], lits[last.min(3)]],
            None => [Lit::PADDING; BLOCK_LEN],
        };
        Self { head, id, is_long: lits.len() > BLOCK_LEN, unit: Lit::PADDING }
    }
}

/// The literals of a long clause. The last block may overlap the one before.
#[inline(always)]
fn blocks(lits: &[Lit]) -> impl Iterator<Item = [Lit; BLOCK_LEN]> {
    (0..lits.len().div_ceil(BLOCK_LEN)).map(
        #[inline(always)]
        |index| *lits[(index * BLOCK_LEN).min(lits.len() - BLOCK_LEN)..].first_chunk().expect("the clause is long"),
    )
}

/// A flag for each variable. It is cleared when the variable is assigned, and means nothing before.
#[derive(Default)]
struct Flags {
    table: Vec<bool>,
    beyond: FxHashSet<Var>,
}

impl Flags {
    #[inline(always)]
    fn get(&self, variable: Var) -> bool {
        match self.table.get(variable.index()) {
            Some(&flag) => flag,
            None => self.beyond.contains(&variable),
        }
    }

    #[inline(always)]
    fn set(&mut self, variable: Var, flag: bool) {
        match self.table.get_mut(variable.index()) {
            Some(tabled) => *tabled = flag,
            None => self.set_beyond(variable, flag),
        }
    }

    #[cold]
    fn set_beyond(&mut self, variable: Var, flag: bool) {
        _ = if flag { self.beyond.insert(variable) } else { self.beyond.remove(&variable) };
    }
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
    /// The hints that were unit, in the order of propagation.
    pub(super) units: Vec<Fetched>,
    /// The variables that the conflict rests on.
    wanted: Flags,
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
        with_avx2(
            #[inline(always)]
            || {
                if !self.start(lits, table.largest_variable()) {
                    return false;
                }
                let Ok(conflict @ Some(_)) = self.propagate(table, UNKNOWN, hints.iter().copied()) else {
                    return false;
                };
                self.analyse(table, conflict, 0);
                true
            },
        )
    }

    /// Assumes that `lits` are false, or answers false for a tautology.
    #[inline(always)]
    pub fn start(&mut self, lits: &[Lit], largest: Var) -> bool {
        self.assignment.undo(0);
        self.assignment.reserve(largest);
        if self.wanted.table.len() < MAX_TABLED.min(largest.index() + 1) {
            self.wanted.table = vec![false; MAX_TABLED.min((largest.index() + 1).next_power_of_two())];
        }
        self.units.clear();
        let is_tautology = self.assignment.falsify_all(lits.iter().copied()).is_some();
        self.lits.clear();
        self.lits.extend_from_slice(self.assignment.falsified());
        for lit in &self.lits {
            self.wanted.set(lit.var(), false);
        }
        !is_tautology
    }

    /// Returns the hint that is a conflict, among those before any candidate. They are the hints of `lemma`, which an
    /// error names.
    #[inline(always)]
    pub fn propagate(
        &mut self,
        table: &impl ClauseTable,
        lemma: ClauseId,
        hints: impl Iterator<Item = Hint> + Clone,
    ) -> Result<Option<ClauseId>, UnknownHint> {
        // All clauses are requested and then fetched before the first is used, which lets their cache misses overlap.
        let ends_list = |hint: Hint| hint.is_candidate() | (hint.id() == UNKNOWN);
        for hint in hints.clone() {
            if ends_list(hint) {
                break;
            }
            if let Some(first) = table.lits(hint.id()).first() {
                prefetch(first);
            }
        }
        let start = self.units.len();
        let mut outcome = Ok(None);
        for hint in hints {
            if ends_list(hint) {
                outcome = if hint.is_candidate() { Ok(None) } else { Err(UnknownHint { lemma }) };
                break;
            }
            self.units.push(Fetched::new(table, hint.id()));
        }
        let fetched = &mut self.units[start..];
        let mut unit_count = 0;
        for index in 0..fetched.len() {
            let hint = fetched[index];
            let effect = if hint.is_long {
                self.assignment.apply_groups(blocks(table.lits(hint.id)))
            } else {
                self.assignment.apply_groups(std::iter::once(hint.head))
            };
            match effect {
                Effect::Conflict => {
                    outcome = Ok(Some(hint.id));
                    break;
                }
                Effect::Unit(unit) => {
                    self.wanted.set(unit.var(), false);
                    fetched[unit_count] = Fetched { unit, ..hint };
                    unit_count += 1;
                }
                Effect::Idle => {}
            }
        }
        self.units.truncate(start + unit_count);
        outcome
    }

    /// Conflict analysis: fills `hints` with the reasons of the wanted units from index `start` on, and the conflict.
    #[inline(always)]
    pub fn analyse(&mut self, table: &impl ClauseTable, conflict: Option<ClauseId>, start: usize) {
        let Self { units, wanted, hints, .. } = self;
        hints.clear();
        if let Some(conflict) = conflict {
            keep(table, &Fetched::new(table, conflict), wanted, hints);
        }
        for hint in units[start..].iter().rev() {
            if wanted.get(hint.unit.var()) {
                keep(table, hint, wanted, hints);
            }
        }
        hints.reverse();
    }

    #[inline]
    pub(super) fn want(&mut self, lit: Lit) {
        self.wanted.set(lit.var(), true);
    }

    /// Wants what `other` wants of the units, which are the same in both.
    pub(super) fn want_units_of(&mut self, other: &Self) {
        for hint in other.units.iter().filter(|hint| other.is_wanted(hint.unit)) {
            self.want(hint.unit);
        }
    }

    /// Whether a kept hint has the variable of `lit`, which is assigned.
    #[inline]
    pub fn is_wanted(&self, lit: Lit) -> bool {
        debug_assert!(self.assignment.is_false(lit) || self.assignment.is_false(!lit));
        self.wanted.get(lit.var())
    }
}

#[inline(always)]
fn keep(table: &impl ClauseTable, hint: &Fetched, wanted: &mut Flags, kept: &mut Vec<Hint>) {
    kept.push(Hint::of(hint.id));
    if hint.is_long {
        for block in blocks(table.lits(hint.id)) {
            for lit in block {
                wanted.set(lit.var(), true);
            }
        }
    } else {
        for lit in hint.head {
            wanted.set(lit.var(), true);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::backward::TrimContext;
    use crate::clause::{Clauses, is_tautology};
    use crate::cluster::Cluster;
    use crate::trim::lrat::Derivation;

    /// The last stands for one that is past all tables.
    const VARIABLES: u32 = 7;

    fn random_clause(random: &mut fastrand::Rng, longest: usize) -> Vec<Lit> {
        let variable = |number| if number == VARIABLES { Var::MAX } else { Var::new(number) };
        (0..random.usize(1..=longest)).map(|_| variable(random.u32(1..=VARIABLES)).lit(random.bool())).collect()
    }

    /// The first of `hints` that is a conflict when `lemma` is false, and those before it that were unit.
    fn propagate_plainly(formula: &Clauses, lemma: &[Lit], hints: &[Hint]) -> (Option<ClauseId>, Vec<Hint>) {
        let mut false_lits = lemma.to_vec();
        let mut units = Vec::new();
        for &hint in hints {
            let mut open = formula.get(hint.id().index()).to_vec();
            open.retain(|lit| !false_lits.contains(lit));
            open.sort_unstable();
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
            let formula: Clauses = (0..20)
                .map(|_| {
                    let longest = if random.u8(..4) == 0 { 9 } else { 3 };
                    random_clause(&mut random, longest)
                })
                .collect();
            let derivation = Derivation::new(&TrimContext::new(&cluster, &formula));
            let lemma = random_clause(&mut random, 3);
            let hints: Vec<Hint> = (0..12).map(|_| Hint::of(ClauseId::from_index(random.usize(..20)))).collect();
            assert_eq!(replay.start(&lemma, Var::MAX), !is_tautology(&lemma));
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
