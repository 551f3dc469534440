//! Tells whether a lone solver's kept lemmas need their deletions.
//!
//! A RAT step without a live candidate has no negative hint, and so reads like a RUP step. It stops
//! being valid if a candidate is left undeleted. Only propagation tells the two apart.

use rustc_hash::FxHashMap;

use crate::clause::{Assignment, Effect};
use crate::clause::{Clauses, Lit};
use crate::emit::{LastUse, Reversal, Source};
use crate::error::Result;
use crate::formats::varint;

/// Whether the hints of every lemma reach a conflict. Afterwards `lemmas` start from the first again.
pub(super) fn is_all_rup(formula: &Clauses, lemmas: &mut Reversal) -> Result<bool> {
    let mut live: FxHashMap<u64, Vec<Lit>> = FxHashMap::default();
    let (mut assignment, mut codes, mut is_rup) = (Assignment::default(), Vec::new(), true);
    assignment.reserve(formula.max_variable() << 1);
    lemmas.flush()?;
    while is_rup && let Some(batch) = lemmas.next()? {
        for lemma in batch.lemmas() {
            is_rup &= varint::decode(&batch.lits()[lemma.lits.clone()], &mut codes).is_some();
            let clause_lits: Vec<Lit> = codes.iter().map(|&code| code as Lit).collect();
            let clause = |code: u64| match (code >> 1) as usize {
                id if id <= formula.len() => Some(formula.get(id - 1)),
                _ => live.get(&(code >> 1)).map(Vec::as_slice),
            };
            is_rup &= assignment.falsify_all(clause_lits.iter().copied()).is_some()
                || batch.hints_of(&lemma).filter_map(clause).any(|lits| assignment.apply(lits) == Effect::Conflict);
            assignment.undo(0);
            live.insert(lemma.id, clause_lits);
            for (code, _) in lemma
                .introduced
                .map(|antecedent| batch.antecedent(antecedent))
                .filter(|(_, last_use)| *last_use == LastUse::Yes)
            {
                live.remove(&(code >> 1));
            }
        }
    }
    lemmas.rewind();
    Ok(is_rup)
}
