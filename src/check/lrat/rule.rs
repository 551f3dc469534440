//! The full check of one step with hints, by any rule, with the reason for a rejection.

use std::sync::Mutex;

use super::candidates::CandidateLists;
use super::database::Database;
use super::index::Slot;
use super::rup::propagate;
use crate::check::diagnosis::{HintClause, HintedStep};
use crate::check::redundancy::{CLAUSES_PER_SHARE, Candidates, Refuter, Subject, check_redundant, refute_images};
use crate::clause::{Assignment, ClauseId, Effect, GroupedHints, Hint, Lit, Mapping, Witness};
use crate::collections::sort_distinct;
use crate::error::{Error, Result};
use crate::parallel::{self, Cancel, lock};

/// What the checks of all steps of a proof share.
pub(super) struct FullCheck<'a> {
    pub lists: Mutex<CandidateLists>,
    cancel: &'a dyn Cancel,
    threads: usize,
    /// One step at a time starts threads of its own. The other steps keep the cores busy anyway.
    sharing: Mutex<()>,
}

impl<'a> FullCheck<'a> {
    pub fn new(cancel: &'a dyn Cancel, threads: usize) -> Self {
        Self { lists: Mutex::default(), cancel, threads, sharing: Mutex::default() }
    }

    /// Checks the lemma in the slot `lemma`, and answers why it does not follow. `assignment` is empty before and after.
    pub fn objection(
        &self,
        database: &Database,
        assignment: &mut Assignment,
        lemma: Slot,
        witness: &[Mapping],
        hints: &[Hint],
    ) -> Result<Option<String>> {
        debug_assert_eq!(assignment.level(), 0, "no assumption of another step is left");
        let (lits, hints) = (&database.lits(lemma), &GroupedHints::new(hints));
        let step = HintedStep { id: database.id(lemma), lits, witness, hints };
        let checked = check(
            Groups { full_check: self, database, assignment, lemma, hints, next_group: 0, has_given_touched: false },
            &step,
        );
        assignment.undo(0);
        let clause = |id| database.find(id, lemma).map(|slot| HintClause { id, lits: database.lits(slot) });
        Ok(Some(match checked {
            Ok(()) => return Ok(None),
            Err(Failure::System(error)) => return Err(error),
            Err(Failure::NotLive(hint)) => format!("hint {hint} is not a live clause"),
            Err(Failure::NoConflict(subject)) => step.explain(subject, clause),
        }))
    }
}

fn check(mut groups: Groups, step: &HintedStep) -> std::result::Result<(), Failure> {
    let is_tautology = groups.assignment.falsify_all(step.lits.iter().copied()).is_some();
    if is_tautology || groups.conflicts(step.hints.common)? {
        return Ok(());
    }
    if step.lits.is_empty() {
        return Err(Failure::NoConflict(None));
    }
    check_redundant(&mut groups, step.lits, &Witness::new(step.lits, step.witness))
}

enum Failure {
    NotLive(ClauseId),
    /// With the image whose group has failed, if it came to that.
    NoConflict(Option<Subject<ClauseId>>),
    System(Error),
}

/// Follows the groups of the lemma in one slot.
struct Groups<'a> {
    full_check: &'a FullCheck<'a>,
    database: &'a Database,
    assignment: &'a mut Assignment,
    lemma: Slot,
    hints: &'a GroupedHints<'a>,
    next_group: usize,
    has_given_touched: bool,
}

impl Groups<'_> {
    /// Propagates `hints` up to a conflict, and answers whether there is one.
    #[inline]
    fn conflicts(&mut self, hints: &[Hint]) -> std::result::Result<bool, Failure> {
        for hint in hints {
            let slot = self.database.find(hint.id(), self.lemma).ok_or(Failure::NotLive(hint.id()))?;
            if propagate(self.database, self.assignment, self.database.entry(slot)) == Effect::Conflict {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Refuter for Groups<'_> {
    type Clause = Slot;
    type Failure = Failure;

    #[inline]
    fn lits(&self, clause: Slot) -> impl Iterator<Item = Lit> {
        self.database.each_lit(self.database.entry(clause))
    }

    #[inline]
    fn refute(&mut self, subject: Subject<Slot>, image: &[Lit]) -> std::result::Result<(), Failure> {
        let subject = subject.map(|slot| self.database.id(slot));
        let level = self.assignment.level();
        let is_blocked = self.assignment.falsify_all(image.iter().copied()).is_some();
        let group = self.hints.of_next(subject.or(self.database.id(self.lemma)), &mut self.next_group);
        let holds = if is_blocked { Ok(true) } else { self.conflicts(group) };
        self.assignment.undo(level);
        if holds? { Ok(()) } else { Err(Failure::NoConflict(Some(subject))) }
    }
}

impl Candidates for Groups<'_> {
    /// Going forwards, every live clause counts.
    fn next_touched(&mut self, witness: &Witness) -> Vec<Slot> {
        if std::mem::replace(&mut self.has_given_touched, true) {
            return Vec::new();
        }
        let mut slots = lock(&self.full_check.lists).listed_for(self.database, witness, self.lemma);
        slots.retain(|&slot| self.database.is_live(slot, self.lemma));
        sort_distinct(&mut slots);
        slots
    }

    fn refute_all(&mut self, witness: &Witness, clauses: &[Slot]) -> std::result::Result<(), Failure> {
        let FullCheck { cancel, threads, sharing, .. } = self.full_check;
        let threads = (clauses.len() / CLAUSES_PER_SHARE).min(*threads);
        let Some(_sharing) = (threads > 1).then(|| sharing.try_lock().ok()).flatten() else {
            return refute_images(self, witness, clauses);
        };
        let mut assignments = vec![self.assignment.clone(); threads];
        let outcomes =
            parallel::map(*cancel, &mut assignments, clauses.chunks(CLAUSES_PER_SHARE), |assignment, share| {
                Ok(refute_images(&mut Groups { assignment, ..*self }, witness, share))
            });
        // The first failure is the one that a single thread would find.
        outcomes.map_err(Failure::System)?.into_iter().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::lrat::database::Capacity;
    use crate::check::lrat::entry::Entry;
    use crate::clause::{Clauses, Var, lits, mappings};
    use crate::formats::varint;
    use crate::parallel::{CancelFlag, Turn};

    type Verdict = std::result::Result<(), String>;

    /// Checks `lemma` with the ID 9, after the deletion of the clause `deleted`. All numbers of threads must agree.
    fn check_step(formula: &[&[i64]], deleted: u64, lemma: &[i64], witness: &[(i64, i64)], hints: &[i64]) -> Verdict {
        let formula: Clauses = formula.iter().copied().map(lits).collect();
        let mut database = Database::of(&formula);
        let turn = Turn::by_exclusive_access(&mut database);
        let (id, slot) = (ClauseId::new(9), database.now());
        database.make_room(Capacity { lemmas: 1, blocks: 0 }, id).unwrap();
        database.delete(&turn, ClauseId::new(deleted));
        assert!(database.add(&turn, id, Entry::pack(&lits(lemma), &mut Vec::new()), 0));
        let hints: Vec<Hint> = hints.iter().map(|&hint| Hint::from_code(varint::code(hint))).collect();
        let mut assignment = Assignment::default();
        assignment.reserve(Var::new(7));
        let [alone, shared] = [1, 3].map(|threads| {
            let cancel = CancelFlag::default();
            let full_check = FullCheck::new(&cancel, threads);
            lock(&full_check.lists).open_chunk(slot);
            full_check.objection(&database, &mut assignment, slot, &mappings(witness), &hints).unwrap()
        });
        assert_eq!(alone, shared);
        alone.map_or(Ok(()), Err)
    }

    fn check(deleted: u64, lemma: &[i64], hints: &[i64]) -> Verdict {
        check_step(&[&[1, 2], &[1, -2, 1], &[-1, 3, 4, 5], &[-1, -6]], deleted, lemma, &[], hints)
    }

    #[test]
    fn a_symmetry_needs_a_group_for_each_image_and_for_the_lemma() {
        let formula: [&[i64]; 6] = [&[1, 3], &[2, 3], &[1, 4], &[2, 4], &[-1, 5], &[-2, 5]];
        let check = |lemma: &[i64], hints: &[i64]| check_step(&formula, 8, lemma, &[(1, 2), (2, 1)], hints);
        assert_eq!(check(&[-1, 2], &[-6, 5, -1, 2, -3, 4]), Ok(()));
        assert!(check(&[-1, 2], &[-1, 2, -3, 4]).unwrap_err().contains("SR candidate 6 is not listed"));
        assert!(check(&[-1, 2], &[-1, 4, -3, 2, -6]).unwrap_err().contains("SR candidate 1"));
        assert!(check(&[-1], &[-1, 2, -3, 4, -6, 5, -5, 6]).unwrap_err().contains("the lemma's own image"));
    }

    #[test]
    fn rup_needs_live_hints_that_reach_a_conflict() {
        assert_eq!(check(9, &[1], &[1, 2]), Ok(()));
        assert_eq!(check(9, &[1], &[3, 1, 1, 2, 99]), Ok(()));
        assert_eq!(check(9, &[7, -7], &[]), Ok(()));
        assert_eq!(check(2, &[1], &[1, 2]), Err("hint 2 is not a live clause".into()));
        assert_eq!(check(9, &[1], &[5]), Err("hint 5 is not a live clause".into()));
        assert_eq!(check(9, &[], &[]), Err("its hints reach no conflict".into()));
    }

    #[test]
    fn rat_needs_every_live_candidate_blocked_or_refuted() {
        assert_eq!(check(9, &[7], &[]), Ok(()));
        assert_eq!(check(9, &[6, 1], &[]), Ok(()));
        assert_eq!(check(9, &[2], &[-2, 1]), Ok(()));
        assert_eq!(check(4, &[6], &[]), Ok(()));
        assert!(check(9, &[6], &[]).unwrap_err().contains("clause 4 keeps it from being RAT"));
        assert!(check(9, &[6], &[-4, 3]).unwrap_err().starts_with("for RAT candidate 4, hint 3"));
    }
}
