//! The full rule for one LRAT step, RUP or RAT, with the reason for a rejection.

use std::sync::Mutex;

use rustc_hash::FxHashMap;

use super::database::Database;
use super::index::Slot;
use crate::check::diagnosis::{HintClause, explain};
use crate::clause::{Assignment, ClauseId, Effect, Hint, Lit, RatHints};
use crate::parallel::lock;

/// By literal, the slots of the clauses that hold it. It is filled only as RAT steps ask.
#[derive(Default)]
pub(super) struct Occurrences {
    of_inputs: FxHashMap<Lit, Vec<Slot>>,
    of_lemmas: FxHashMap<Lit, Vec<Slot>>,
    /// The first slot that is not listed yet.
    end: Slot,
}

impl Occurrences {
    /// For a database whose lemmas have got new slots.
    pub fn forget_lemmas(&mut self, database: &Database) {
        self.of_lemmas.clear();
        self.end = self.end.min(database.input_count());
    }

    /// The clauses with `lit` that are live for `lemma`.
    fn candidates(&mut self, database: &Database, lit: Lit, lemma: Slot) -> Vec<Slot> {
        for slot in self.end..lemma {
            let lists = if slot < database.input_count() { &mut self.of_inputs } else { &mut self.of_lemmas };
            database.lits(slot).into_iter().for_each(|lit| lists.entry(lit).or_default().push(slot));
        }
        self.end = self.end.max(lemma);
        let listed = [&self.of_inputs, &self.of_lemmas].into_iter().filter_map(|lists| lists.get(&lit)).flatten();
        let mut live: Vec<Slot> = listed.copied().filter(|&slot| database.is_live(slot, lemma)).collect();
        live.sort_by_key(|&slot| database.id(slot));
        live.dedup();
        live
    }
}

/// The check of the lemma in one slot.
pub(super) struct Rule<'a> {
    pub database: &'a Database,
    pub occurrences: &'a Mutex<Occurrences>,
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
        if self.assignment.falsify_all(lits.iter().copied()).is_some() || self.conflicts(hints.common)? {
            return Ok(());
        }
        let &pivot = lits.first().ok_or_else(|| self.rejection(lits, hints, None))?;
        let level = self.assignment.level();
        let candidates = lock(self.occurrences).candidates(self.database, !pivot, self.lemma);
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

    fn clause(&self, id: ClauseId) -> Option<Vec<Lit>> {
        self.database.find(id, self.lemma).map(|slot| self.database.lits(slot))
    }

    fn conflicts(&mut self, hints: &[Hint]) -> Result<bool, String> {
        for id in hints.iter().map(|hint| hint.id()) {
            let lits = self.clause(id).ok_or_else(|| format!("hint {id} is not a live clause"))?;
            if self.assignment.apply(lits) == Effect::Conflict {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn rejection(&self, lits: &[Lit], hints: &RatHints, candidate: Option<ClauseId>) -> String {
        explain(lits, hints, candidate, |id| Some(HintClause { id, lits: self.clause(id)? }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::lrat::database::{Entry, Room};
    use crate::clause::{Clauses, lits};
    use crate::formats::varint;

    /// Checks `lemma` for four clauses, after the deletion of the clause `deleted`.
    fn check(deleted: u64, lemma: &[i64], hints: &[i64]) -> Result<(), String> {
        let formula: Clauses = [&[1, 2][..], &[1, -2, 1], &[-1, 3, 4, 5], &[-1, -6]].into_iter().map(lits).collect();
        let (mut database, id) = (Database::of(&formula), ClauseId::new(5));
        database.make_room(Room { lemmas: 1, fours: 0 }, id).unwrap();
        database.delete(ClauseId::new(deleted));
        assert!(database.add(id, Entry::pack(&lits(lemma), &mut Vec::new()), 0));
        let hints: Vec<Hint> = hints.iter().map(|&hint| Hint::from_code(varint::code(hint))).collect();
        Rule { database: &database, occurrences: &Mutex::default(), assignment: &mut Assignment::default(), lemma: 4 }
            .check(&hints)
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
