//! The full rule for one LRAT step, RUP or RAT, with the reason for a rejection.

use std::sync::Mutex;

use super::database::Database;
use super::index::Slot;
use super::rup::propagate;
use crate::check::Occurrences;
use crate::check::diagnosis::{HintClause, explain};
use crate::clause::{Assignment, ClauseId, Effect, Hint, Lit, RatHints};
use crate::parallel::lock;

/// Finds the clauses that a RAT step must be resolved with. Its lists are filled only as such steps ask.
#[derive(Default)]
pub(super) struct RatCandidates {
    inputs: Occurrences<Slot>,
    lemmas: Occurrences<Slot>,
    /// The first slot that is not listed yet.
    unlisted: Slot,
    /// The generation of the database in which the lemmas have these slots.
    generation: u64,
}

impl RatCandidates {
    /// The clauses with `lit` that are live for `lemma`, by ascending ID.
    fn find(&mut self, database: &Database, lit: Lit, lemma: Slot) -> Vec<Slot> {
        self.list_up_to(database, lemma);
        let mut slots = [self.inputs.list(lit), self.lemmas.list(lit)].concat();
        slots.retain(|&slot| database.is_live(slot, lemma));
        slots.sort_by_key(|&slot| database.id(slot));
        slots.dedup();
        slots
    }

    fn list_up_to(&mut self, database: &Database, end: Slot) {
        if self.generation != database.generation() {
            self.generation = database.generation();
            self.lemmas.clear();
            self.unlisted = self.unlisted.min(database.input_count());
        }
        for slot in self.unlisted..end {
            let lists = if slot < database.input_count() { &mut self.inputs } else { &mut self.lemmas };
            lists.insert(slot, &database.lits(slot));
        }
        self.unlisted = self.unlisted.max(end);
    }
}

/// The check of the lemma in one slot.
pub(super) struct Rule<'a> {
    pub database: &'a Database,
    pub candidates: &'a Mutex<RatCandidates>,
    pub assignment: &'a mut Assignment,
    pub lemma: Slot,
}

impl Rule<'_> {
    pub fn check(&mut self, hints: &[Hint]) -> Result<(), String> {
        debug_assert_eq!(self.assignment.level(), 0, "no assumption of another step is left");
        let checked = self.check_under_negation(&self.database.lits(self.lemma), &RatHints::new(hints));
        self.assignment.undo(0);
        checked
    }

    fn check_under_negation(&mut self, lits: &[Lit], hints: &RatHints) -> Result<(), String> {
        let is_tautology = self.assignment.falsify_all(lits.iter().copied()).is_some();
        if is_tautology || self.conflicts(hints.common)? {
            return Ok(());
        }
        let Some(&pivot) = lits.first() else { return Err(self.rejection(lits, hints, None)) };
        let level = self.assignment.level();
        let candidates = lock(self.candidates).find(self.database, !pivot, self.lemma);
        for candidate in candidates {
            let id = self.database.id(candidate);
            let others = self.database.lits(candidate).into_iter().filter(|&lit| lit != !pivot);
            let is_blocked = self.assignment.falsify_all(others).is_some();
            if !is_blocked && !self.conflicts(hints.of(id))? {
                return Err(self.rejection(lits, hints, Some(id)));
            }
            self.assignment.undo(level);
        }
        Ok(())
    }

    /// Propagates `hints` up to a conflict, and answers whether there is one.
    fn conflicts(&mut self, hints: &[Hint]) -> Result<bool, String> {
        for hint in hints {
            let Some(slot) = self.database.find(hint.id(), self.lemma) else {
                return Err(format!("hint {} is not a live clause", hint.id()));
            };
            if propagate(self.database, self.assignment, self.database.entry(slot)) == Effect::Conflict {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn rejection(&self, lits: &[Lit], hints: &RatHints, candidate: Option<ClauseId>) -> String {
        explain(lits, hints, candidate, |id| {
            let slot = self.database.find(id, self.lemma)?;
            Some(HintClause { id, lits: self.database.lits(slot) })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::lrat::database::Capacity;
    use crate::check::lrat::entry::Entry;
    use crate::clause::{Clauses, Var, lits};
    use crate::formats::varint;
    use crate::parallel::Turn;

    const ONE_LEMMA: Capacity = Capacity { lemmas: 1, blocks: 0 };

    /// Checks `lemma` for four clauses, after the deletion of the clause `deleted`.
    fn check(deleted: u64, lemma: &[i64], hints: &[i64]) -> Result<(), String> {
        let formula: Clauses = [&[1, 2][..], &[1, -2, 1], &[-1, 3, 4, 5], &[-1, -6]].into_iter().map(lits).collect();
        let mut database = Database::of(&formula);
        let turn = Turn::by_exclusive_access(&mut database);
        let id = ClauseId::new(5);
        database.make_room(ONE_LEMMA, id).unwrap();
        database.delete(&turn, ClauseId::new(deleted));
        assert!(database.add(&turn, id, Entry::pack(&lits(lemma), &mut Vec::new()), 0));
        let hints: Vec<Hint> = hints.iter().map(|&hint| Hint::from_code(varint::code(hint))).collect();
        let mut assignment = Assignment::default();
        assignment.reserve(Var::new(7));
        Rule { database: &database, candidates: &Mutex::default(), assignment: &mut assignment, lemma: 4 }.check(&hints)
    }

    #[test]
    fn candidates_are_found_in_their_new_slots_after_a_collection() {
        let mut database = Database::of(&[lits(&[1, 2])].into_iter().collect());
        let turn = Turn::by_exclusive_access(&mut database);
        let mut candidates = RatCandidates::default();
        let one = lits(&[1])[0];
        for (id, lemma, deleted, expected) in
            [(2, [3], 9, &[1][..]), (3, [1], 2, &[1, 3]), (4, [1], 1, &[3, 4]), (5, [3], 3, &[4])]
        {
            let id = ClauseId::new(id);
            database.make_room(ONE_LEMMA, id).unwrap();
            assert!(database.add(&turn, id, Entry::pack(&lits(&lemma), &mut Vec::new()), 0));
            database.delete(&turn, ClauseId::new(deleted));
            let found = candidates.find(&database, one, database.now());
            assert_eq!(found.iter().map(|&slot| database.id(slot).get()).collect::<Vec<_>>(), expected);
        }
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
