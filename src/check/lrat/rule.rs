//! The full rule for one LRAT step, RUP or RAT, with the reason for a rejection.

use super::database::{Clause, Database};
use crate::check::diagnosis::{Named, explain};
use crate::clause::{Assignment, ClauseId, Effect, Hint, Lit, RatHints};

pub(super) fn check(
    database: &mut Database,
    assignment: &mut Assignment,
    lemma: Clause,
    hints: &[Hint],
) -> Result<(), String> {
    let hints = RatHints::new(hints);
    let rejection = |database: &Database, candidate| {
        let clause = |id| Some(Named { id, lits: database.lits(database.get(id, lemma)?) });
        explain(database.lits(lemma), &hints, candidate, clause)
    };
    if assignment.falsify_all(database.lits(lemma).iter().copied()).is_none()
        && !conflicts(database, assignment, lemma, hints.common)?
    {
        let pivot = database.lits(lemma)[0];
        if pivot == Lit::PADDING {
            return Err(rejection(database, None));
        }
        let level = assignment.level();
        for id in database.containing(!pivot, lemma) {
            let candidate = live(database, id, lemma)?;
            let blocked =
                assignment.falsify_all(database.lits(candidate).iter().copied().filter(|&lit| lit != !pivot)).is_some();
            if !blocked && !conflicts(database, assignment, lemma, hints.of(id))? {
                return Err(rejection(database, Some(id)));
            }
            assignment.undo(level);
        }
    }
    assignment.undo(0);
    Ok(())
}

pub(super) fn is_rup(database: &Database, assignment: &mut Assignment, lemma: Clause, hints: &[Hint]) -> bool {
    let is_rup = assignment.falsify_all(database.lits(lemma).iter().copied()).is_some()
        || conflicts(database, assignment, lemma, RatHints::new(hints).common) == Ok(true);
    assignment.undo(0);
    is_rup
}

fn live(database: &Database, id: ClauseId, lemma: Clause) -> Result<Clause, String> {
    database.get(id, lemma).ok_or_else(|| format!("hint {id} is not a live clause"))
}

fn conflicts(database: &Database, assignment: &mut Assignment, lemma: Clause, hints: &[Hint]) -> Result<bool, String> {
    for hint in hints {
        if assignment.apply(database.lits(live(database, hint.id(), lemma)?)) == Effect::Conflict {
            return Ok(true);
        }
    }
    Ok(false)
}
