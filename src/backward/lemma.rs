//! What a backward pass gives out.

use crate::clause::{ClauseId, Hint, Lit, Mapping, Rule};
use crate::error::Result;

/// A checked lemma, all of whose hints a conflict rests on. IDs count the input clauses, then the lemmas, from 1.
#[derive(Clone, Copy)]
pub(crate) struct Lemma<'a> {
    pub id: ClauseId,
    /// The first is the pivot.
    pub lits: &'a [Lit],
    /// Past RUP, they have a group for each needed clause that the witness touches, by ascending ID. The group of the
    /// lemma's own image, if it needs one, has the lemma's ID.
    pub hints: &'a [Hint],
    pub rule: Rule,
    /// In its normal form. It is empty for RUP and RAT.
    pub witness: &'a [Mapping],
}

impl<'a> Lemma<'a> {
    pub fn rup(id: ClauseId, lits: &'a [Lit], hints: &'a [Hint]) -> Self {
        Self { id, lits, hints, rule: Rule::Rup, witness: &[] }
    }

    /// One that is not RUP.
    pub fn redundant(id: ClauseId, lits: &'a [Lit], hints: &'a [Hint], witness: &'a [Mapping]) -> Self {
        Self { id, lits, hints, rule: Rule::of_witness(witness), witness }
    }
}

/// Takes the needed lemmas, last to first.
pub(crate) type Sink<'a> = &'a mut (dyn FnMut(Lemma) -> Result<()> + Send);
