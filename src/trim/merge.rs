//! Merges each needed lemma into the first clause with the same literals, and trims once more.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxHashMap;

use super::lemma_list::LemmaList;
use crate::backward::{Lemma, Sink, TrimContext};
use crate::clause::{ClauseId, Hint, Lit, clause_hash, is_same_clause};
use crate::error::Result;
use crate::trim::lrat::{Derivation, trim_derivation};

/// Gives `sink` those of `lemmas` that are needed after merging, last to first.
pub(super) fn merge_duplicates(trimming: &TrimContext, lemmas: LemmaList, sink: Sink) -> Result<()> {
    assert!(trimming.goals.is_none(), "only a refutation is merged");
    if !lemmas.has_rat() {
        let merged = without_duplicates(trimming, lemmas)?;
        return trim_derivation(trimming, &merged, sink);
    }
    // A clause that lives longer would be a candidate of more RAT steps.
    tracing::warn!("the proof has RAT steps, so its duplicates are left as they are");
    for lemma in lemmas.last_to_first() {
        let hints: Vec<Hint> = lemma.hints().collect();
        sink(Lemma { id: lemma.id, lits: lemma.lits, hints: &hints, rule: lemma.rule, witness: lemma.witness })?;
    }
    Ok(())
}

/// The derivation in which each hint names the first clause with the same literals.
fn without_duplicates<'a>(trimming: &TrimContext<'a>, lemmas: LemmaList) -> Result<Derivation<'a>> {
    let mut merged = Derivation::new(trimming);
    let mut distinct = DistinctClauses::default();
    let mut first_of_input = Vec::with_capacity(trimming.formula.len());
    for (id, lits) in ClauseId::all().zip(trimming.formula.iter()) {
        first_of_input.push(distinct.find_or_insert(&merged, lits, id));
    }

    let mut first_of_lemma = FxHashMap::default();
    let mut hints = Vec::new();
    for lemma in lemmas.first_to_last() {
        let next_id = merged.last_id() + 1;
        // The empty clause must be derived, even if the formula has it.
        let is_goal = lemma.id == lemmas.goal();
        let first = if is_goal { next_id } else { distinct.find_or_insert(&merged, lemma.lits, next_id) };
        if first == next_id {
            let first_of = |id: ClauseId| match first_of_input.get(id.index()) {
                Some(&input) => input,
                None => first_of_lemma[&id],
            };
            hints.clear();
            hints.extend(lemma.hints().map(|hint| Hint::of(first_of(hint.id()))));
            merged.lemma(lemma.lits, &hints)?;
        }
        first_of_lemma.insert(lemma.id, first);
    }
    Ok(merged)
}

/// The hash and the ID of the first clause with each set of literals. The literals stay in the derivation.
#[derive(Default)]
struct DistinctClauses(HashTable<(u64, ClauseId)>);

impl DistinctClauses {
    /// The first clause with these `lits`. If there is none yet, `id` becomes it.
    fn find_or_insert(&mut self, derivation: &Derivation, lits: &[Lit], id: ClauseId) -> ClauseId {
        let hash = clause_hash(lits);
        let is_equal =
            |&(other_hash, other): &(u64, ClauseId)| other_hash == hash && is_same_clause(derivation.lits(other), lits);
        match self.0.entry(hash, is_equal, |&(hash, _)| hash) {
            Entry::Occupied(entry) => entry.get().1,
            Entry::Vacant(entry) => {
                entry.insert((hash, id));
                id
            }
        }
    }
}
