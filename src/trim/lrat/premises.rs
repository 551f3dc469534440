//! The clauses that come before the first lemma of a file.

use rustc_hash::FxHashMap;

use super::derivation::Derivation;
use crate::backward::TrimContext;
use crate::clause::{ClauseId, Hint, Lit, as_set, has_repeat};
use crate::error::Result;

pub(super) struct Premises<'a> {
    /// The formula and the cube's units. Its lemmas restate input clauses without their repeated literals.
    pub derivation: Derivation<'a>,
    /// For an input clause, the lemma that restates it, and that all hints then name.
    pub restated: FxHashMap<ClauseId, ClauseId>,
}

impl<'a> Premises<'a> {
    pub fn new(trimming: &TrimContext<'a>) -> Result<Self> {
        let mut derivation = Derivation::new(trimming);
        for &lit in trimming.cube {
            derivation.premise(&[lit])?;
        }
        let mut restated = FxHashMap::default();
        if trimming.restates_repeats {
            for (id, lits) in ClauseId::all().zip(trimming.formula.iter()).filter(|(_, lits)| has_repeat(lits)) {
                restated.insert(id, derivation.lemma(lits, &[Hint::of(id)])?);
            }
        }
        Ok(Self { derivation, restated })
    }

    /// How many clauses the file's hints can name without a step that adds them.
    pub fn input_count(&self) -> u64 {
        self.derivation.first_lemma().get() - 1
    }

    /// The restated input clause that a lemma with these `lits` and this only `hint` would merely restate again.
    pub fn restated_by(&self, lits: &[Lit], hint: Hint) -> Option<ClauseId> {
        let &copy = self.restated.get(&hint.id())?;
        (!hint.is_candidate() && as_set(lits) == as_set(self.derivation.lits(copy))).then_some(copy)
    }
}
