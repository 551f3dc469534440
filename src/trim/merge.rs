//! Merges each needed lemma into the first clause with the same literals, and trims once more.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use rustc_hash::FxHashMap;

use super::task::{Lemma, Sink, Trimming};
use crate::clause::{ClauseId, Clauses, CompactHint, Hint, Lists, Lit, clause_hash, is_same_clause};
use crate::error::Result;
use crate::trim::lrat::{Derivation, trim_derivation};

/// The needed lemmas of a proof, last to first.
#[derive(Default)]
pub(super) struct Trimmed {
    ids: Vec<ClauseId>,
    lits: Clauses,
    hints: Lists<CompactHint>,
    is_rat: Vec<bool>,
}

impl Trimmed {
    pub fn push(&mut self, lemma: Lemma) {
        self.ids.push(lemma.id);
        self.lits.push(lemma.lits);
        self.hints.push_all(lemma.hints.iter().map(|&hint| hint.into()));
        self.is_rat.push(lemma.is_rat);
    }

    /// Gives `sink` the lemmas that are needed after merging, last to first.
    pub fn merge(self, trimming: &Trimming, sink: Sink) -> Result<()> {
        if !self.is_rat.contains(&true) {
            return trim_derivation(trimming, &self.into_merged(trimming)?, sink);
        }
        // A clause that lives longer would be a candidate of more RAT steps.
        tracing::warn!("the proof has RAT steps, so its duplicates are left as they are");
        for (index, (&id, &is_rat)) in self.ids.iter().zip(&self.is_rat).enumerate() {
            let hints: Vec<Hint> = self.hints.get(index).iter().map(|&hint| hint.into()).collect();
            sink(Lemma { id, lits: self.lits.get(index), hints: &hints, is_rat })?;
        }
        Ok(())
    }

    fn into_merged<'a>(self, trimming: &Trimming<'a>) -> Result<Derivation<'a>> {
        let (mut merged, mut firsts) = (Derivation::new(trimming), HashTable::new());
        let mut first_with = |merged: &Derivation, lits: &[Lit], id: ClauseId| {
            let hash = clause_hash(lits);
            let is_equal = |&(own, first): &(u64, ClauseId)| own == hash && is_same_clause(merged.lits(first), lits);
            match firsts.entry(hash, is_equal, |&(hash, _)| hash) {
                Entry::Occupied(entry) => entry.get().1,
                Entry::Vacant(entry) => entry.insert((hash, id)).get().1,
            }
        };
        let inputs: Vec<ClauseId> =
            ClauseId::all().zip(trimming.formula.iter()).map(|(id, lits)| first_with(&merged, lits, id)).collect();
        let (mut lemmas, mut hints) = (FxHashMap::default(), Vec::new());
        for (index, &id) in self.ids.iter().enumerate().rev() {
            let (lits, next) = (self.lits.get(index), merged.last_id() + 1);
            // The empty clause must be derived, even if the formula has it.
            let first = if index == 0 { next } else { first_with(&merged, lits, next) };
            if first == next {
                let renamed = |id: ClauseId| inputs.get(id.index()).copied().unwrap_or_else(|| lemmas[&id]);
                hints.clear();
                hints.extend(self.hints.get(index).iter().map(|&hint| Hint::of(renamed(Hint::from(hint).id()))));
                merged.lemma(lits, &hints)?;
            }
            lemmas.insert(id, first);
        }
        Ok(merged)
    }
}
