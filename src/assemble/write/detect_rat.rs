//! Tells whether a single solver's kept lemmas need their deletions.
//!
//! A RAT step without a live candidate has no negative hint, and so reads like a RUP step. It stops
//! being valid if a candidate is left undeleted. Only propagation tells the two apart.

use crate::clause::{Assignment, Clauses, Effect, Hint, Lit, LiveLemmas};
use crate::emit::{LemmaStack, Source};
use crate::error::Result;
use crate::formats::varint;

/// Whether the hints of every lemma reach a conflict. Afterwards `lemmas` start from the first again.
pub(super) fn is_all_rup(formula: &Clauses, lemmas: &mut LemmaStack) -> Result<bool> {
    lemmas.keep_for_rewind()?;
    let answer = propagate_all(formula, lemmas)?;
    lemmas.rewind();
    Ok(answer)
}

fn propagate_all(formula: &Clauses, lemmas: &mut LemmaStack) -> Result<bool> {
    let mut clauses = LiveClauses { formula, lemmas: LiveLemmas::default() };
    let mut assignment = Assignment::default();
    assignment.reserve(formula.max_variable());
    while let Some(batch) = lemmas.next()? {
        for lemma in batch.lemmas() {
            let mut lits = Vec::new();
            let is_well_formed = varint::decode(&batch.lits()[lemma.lits.clone()], &mut lits).is_some();
            if !is_well_formed || !clauses.is_rup(&mut assignment, &lits, batch.hints_of(&lemma)) {
                return Ok(false);
            }
            clauses.lemmas.insert(lemma.id, lits);
            for id in batch.last_used_by(&lemma) {
                clauses.lemmas.remove(id);
            }
        }
    }
    Ok(true)
}

struct LiveClauses<'a> {
    formula: &'a Clauses,
    lemmas: LiveLemmas,
}

impl LiveClauses<'_> {
    fn get(&self, hint: Hint) -> Option<&[Lit]> {
        let id = hint.id();
        if id.index() < self.formula.len() { Some(self.formula.get(id.index())) } else { self.lemmas.get(id) }
    }

    fn is_rup(&self, assignment: &mut Assignment, lemma: &[Lit], hints: impl Iterator<Item = Hint>) -> bool {
        assignment.undo(0);
        let is_tautology = assignment.falsify_all(lemma.iter().copied()).is_some();
        if is_tautology {
            return true;
        }
        let mut hinted = hints.filter_map(|hint| self.get(hint));
        hinted.any(|lits| assignment.apply(lits.iter().copied()) == Effect::Conflict)
    }
}
