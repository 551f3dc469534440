//! Tells whether a single solver's kept lemmas need their deletions.
//!
//! A RAT step without a live candidate has no negative hint, and so reads like a RUP step. It stops
//! being valid if a candidate is left undeleted. Only propagation tells the two apart.

use rustc_hash::FxHashMap;

use crate::clause::{Assignment, ClauseId, Clauses, Effect, Hint, Lit};
use crate::emit::{LemmaStack, Source};
use crate::error::Result;
use crate::formats::varint;

/// Whether the hints of every lemma reach a conflict. Afterwards `lemmas` start from the first again.
pub(crate) fn is_all_rup(formula: &Clauses, lemmas: &mut LemmaStack) -> Result<bool> {
    let mut live: FxHashMap<ClauseId, Vec<Lit>> = FxHashMap::default();
    let (mut assignment, mut is_rup) = (Assignment::default(), true);
    assignment.reserve(formula.max_variable());
    lemmas.keep_for_rewind()?;
    while is_rup && let Some(batch) = lemmas.next()? {
        for lemma in batch.lemmas() {
            let mut clause_lits = Vec::new();
            is_rup &= varint::decode(&batch.lits()[lemma.lits.clone()], &mut clause_lits).is_some();
            let clause = |hint: Hint| match hint.id() {
                id if id.index() < formula.len() => Some(formula.get(id.index())),
                id => live.get(&id).map(Vec::as_slice),
            };
            is_rup &= assignment.falsify_all(clause_lits.iter().copied()).is_some()
                || batch
                    .hints_of(&lemma)
                    .filter_map(clause)
                    .any(|lits| assignment.apply(lits.iter().copied()) == Effect::Conflict);
            assignment.undo(0);
            live.insert(lemma.id, clause_lits);
            batch.last_used_by(&lemma).for_each(|id| _ = live.remove(&id));
        }
    }
    lemmas.rewind();
    Ok(is_rup)
}
