//! One step of a proof, encoded or decoded.

use std::borrow::Cow;

use super::witnesses::join_witness;
use crate::clause::{ClauseId, Hint, Lit, Mapping, Rule, Var};
use crate::formats::framing::Kind;
use crate::formats::varint;

/// A step with its lists in binary form, without their final zeros.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct EncodedStep<'a> {
    pub kind: Kind,
    /// The clause's ID in LRAT and PalRUP, the solver in PDRAT, else 0.
    pub id: ClauseId,
    pub lits: &'a [u8],
    /// The hints, or the IDs that an LRAT deletion names.
    pub hints: &'a [u8],
    /// The step's line in text, its first byte in binary.
    pub position: u64,
}

impl EncodedStep<'_> {
    /// [`Rule::claimed`] of an addition without a witness. A malformed one claims RUP, and is refused where it is decoded.
    #[cold]
    pub fn claimed_rule(&self) -> Rule {
        let mut step = Step::default();
        step.decode(self).map_or(Rule::Rup, |()| Rule::claimed(&step.lits, &[], step.hints))
    }
}

/// A decoded [`EncodedStep`], whose buffers are reused from step to step.
#[derive(Clone, Debug, Default)]
pub(crate) struct Step {
    pub kind: Kind,
    pub id: ClauseId,
    pub lits: Vec<Lit>,
    /// Empty unless the proof is read with witnesses, and the step has one.
    pub witness: Vec<Mapping>,
    /// The hints, or the clauses that an LRAT deletion names.
    pub hints: Vec<Hint>,
    pub position: u64,
}

impl Step {
    /// Decodes all but the hints of an addition, which are left empty.
    #[inline]
    pub fn decode_without_hints(&mut self, encoded: &EncodedStep) -> Result<(), String> {
        self.kind = encoded.kind;
        self.id = encoded.id;
        self.position = encoded.position;
        decode_literals(encoded.lits, &mut self.lits)?;
        self.hints.clear();
        if encoded.kind == Kind::Delete {
            varint::decode(encoded.hints, &mut self.hints).ok_or(varint::MALFORMED)?;
            if self.hints.iter().any(|hint| hint.is_candidate()) {
                return Err("a deletion names a negative ID".into());
            }
        }
        Ok(())
    }

    #[inline]
    pub fn decode(&mut self, encoded: &EncodedStep) -> Result<(), String> {
        self.decode_without_hints(encoded)?;
        if encoded.kind == Kind::Add {
            varint::decode(encoded.hints, &mut self.hints).ok_or(varint::MALFORMED)?;
            if self.hints.contains(&Hint::candidate(ClauseId::NONE)) {
                return Err("a hint is minus zero".into());
            }
        }
        Ok(())
    }

    /// The literals with the witness, as the file has them.
    pub fn written_lits(&self) -> Cow<'_, [Lit]> {
        if self.witness.is_empty() {
            Cow::Borrowed(&self.lits)
        } else {
            Cow::Owned(join_witness(&self.lits, &self.witness))
        }
    }

    /// The label of a PDRAT step's solver, which stands where LRAT has an ID.
    pub fn solver(&self) -> u64 {
        self.id.get()
    }
}

/// Replaces `lits` by those in `bytes`.
#[inline]
pub(crate) fn decode_literals(bytes: &[u8], lits: &mut Vec<Lit>) -> Result<(), String> {
    // A fold without an early exit is vectorised.
    let has_variable_0 = |lits: &[Lit]| lits.iter().fold(false, |found, lit| found | (lit.var() == Var::new(0)));
    match varint::decode(bytes, lits) {
        Some(()) if !has_variable_0(lits) => Ok(()),
        None if varint::decode(bytes, &mut Vec::<Hint>::new()).is_none() => Err(varint::MALFORMED.into()),
        _ => Err(format!("a literal's variable is 0 or above the limit of {}", Var::MAX)),
    }
}

pub(in crate::formats) fn past_limit(literal: i64) -> String {
    format!("literal {literal} is past the limit of {} variables", Var::MAX)
}
