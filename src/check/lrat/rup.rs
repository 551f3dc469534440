//! The kernel: reverse unit propagation (RUP) along a lemma's hints.
//!
//! It trusts its caller for one thing: each hint is a clause that is live for the lemma.
//!
//! All that runs for each hint is `#[inline(always)]`, here and in the callers, so that it is compiled inside
//! `with_avx2`. Without that, `check` takes 8 to 28% longer.

use super::database::Database;
use super::entry::Entry;
use crate::clause::{Assignment, Effect, Lit};

/// Whether `hints` propagate to a conflict once all literals of `lemma` are false. The hints after the
/// conflict are not taken from the iterator. `assignment` is empty before and after.
#[inline(always)]
pub(super) fn is_rup(
    database: &Database,
    assignment: &mut Assignment,
    lemma: Entry,
    hints: impl Iterator<Item = Entry>,
) -> bool {
    debug_assert_eq!(assignment.level(), 0, "no assumption of another step is left");
    debug_assert!(assignment.is_false(Lit::PADDING), "padding adds nothing to a clause");
    falsify(database, assignment, lemma);
    let mut has_conflict = false;
    for hint in hints {
        if propagate(database, assignment, hint) == Effect::Conflict {
            has_conflict = true;
            break;
        }
    }
    assignment.undo(0);
    has_conflict
}

/// Assigns the one open literal of `hint`, if it is unit.
#[inline(always)]
pub(super) fn propagate(database: &Database, assignment: &mut Assignment, hint: Entry) -> Effect {
    match hint.short_lits() {
        Some(lits) => assignment.apply(lits),
        None => assignment.apply_groups(database.long_lits(hint)),
    }
}

/// For a tautology this makes a variable false both ways. That is harmless, since a tautology follows anyway.
#[inline(always)]
fn falsify(database: &Database, assignment: &mut Assignment, clause: Entry) {
    match clause.short_lits() {
        Some(lits) => {
            for lit in lits {
                assignment.falsify(lit);
            }
        }
        None => {
            for block in database.long_lits(clause) {
                for lit in block {
                    assignment.falsify(lit);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::clause::{Clauses, Var, is_tautology};

    fn is_plainly_rup(lemma: &[Lit], hints: &[Vec<Lit>]) -> bool {
        let mut falsified: BTreeSet<Lit> = lemma.iter().copied().collect();
        for hint in hints {
            let open: BTreeSet<Lit> = hint.iter().copied().filter(|lit| !falsified.contains(lit)).collect();
            match Vec::from_iter(open)[..] {
                [] => return true,
                [unit] => _ = falsified.insert(!unit),
                _ => {}
            }
        }
        false
    }

    /// The clauses are short and long, and repeat literals.
    #[test]
    fn agrees_with_propagation_on_sets() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut assignment = Assignment::default();
        assignment.reserve(Var::new(7));
        let mut verdicts = [0; 2];
        for _ in 0..5000 {
            let mut clauses: Vec<Vec<Lit>> = Vec::new();
            for _ in 0..random.usize(1..12) {
                let len = random.usize(..10);
                clauses.push((0..len).map(|_| Var::new(random.u32(1..=7)).lit(random.u8(..5) == 0)).collect());
            }
            if is_tautology(&clauses[0]) {
                continue;
            }
            let database = Database::of(&clauses.iter().cloned().collect::<Clauses>());
            let hints = (1..database.now()).map(|slot| database.entry(slot));
            let verdict = is_rup(&database, &mut assignment, database.entry(0), hints);
            assert_eq!(verdict, is_plainly_rup(&clauses[0], &clauses[1..]), "{clauses:?}");
            verdicts[usize::from(verdict)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 300), "{verdicts:?}");
    }
}
