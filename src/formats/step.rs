//! One step of a proof, encoded or decoded.

use super::varint;
use crate::clause::{Lit, MAX_VARIABLE};

pub(crate) const MAX_ID: u64 = i64::MAX as u64;

/// The most bytes that a binary step, a text step in its binary form, or a comment may take.
pub(super) const MAX_STEP_BYTES: usize = 1 << 28;
pub(super) const TOO_LONG: &str = "a step or line is longer than the limit of 256 MiB";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    #[default]
    Add,
    Delete,
    /// PalRUP's announcement of a foreign clause.
    Import,
}

/// A step with its lists in binary form, without their final zeros.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct EncodedStep<'a> {
    pub kind: Kind,
    /// The clause's ID in LRAT and PalRUP, the solver in PDRAT, else 0.
    pub id: u64,
    pub lits: &'a [u8],
    /// The hints, or the IDs that an LRAT deletion names.
    pub hints: &'a [u8],
    /// The step's line in text, its first byte in binary.
    pub place: u64,
}

/// A decoded [`EncodedStep`], whose buffers are reused from step to step.
#[derive(Clone, Debug, Default)]
pub(crate) struct Step {
    pub kind: Kind,
    pub id: u64,
    pub lits: Vec<Lit>,
    /// Codes: twice the ID, plus one for a RAT candidate.
    pub hints: Vec<u64>,
    pub place: u64,
}

impl Step {
    /// Decodes all but the hints of an addition, which are left empty.
    #[inline]
    pub fn decode_without_hints(&mut self, encoded: &EncodedStep) -> Result<(), String> {
        (self.kind, self.id, self.place) = (encoded.kind, encoded.id, encoded.place);
        varint::decode(encoded.lits, &mut self.hints).ok_or(varint::MALFORMED)?;
        if self.hints.iter().fold(false, |bad, code| bad | (code.wrapping_sub(2) > u64::from(u32::MAX) - 2)) {
            return Err(format!("a literal's variable is 0 or above the limit of {MAX_VARIABLE}"));
        }
        self.lits.clear();
        self.lits.extend(self.hints.drain(..).map(|code| code as Lit));
        if encoded.kind == Kind::Delete {
            varint::decode(encoded.hints, &mut self.hints).ok_or(varint::MALFORMED)?;
            if self.hints.iter().any(|code| code & 1 == 1) {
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
            if self.hints.contains(&1) {
                return Err("a hint is minus zero".into());
            }
        }
        Ok(())
    }

    /// Whether the literals read like a clause and a witness, which starts with the pivot again.
    pub fn has_witness(&self) -> bool {
        let Some((pivot, rest)) = self.lits.split_first() else { return false };
        let Some(again) = rest.iter().position(|lit| lit == pivot) else { return false };
        let (clause, witness) = self.lits.split_at(again + 1);
        witness.iter().take(64).any(|lit| !clause.contains(lit))
    }
}

/// Splits what follows a binary tag into a positive ID and the literals. `bytes` may go on past
/// the list's `len`, which lets the ID be read with one load.
#[inline]
pub(super) fn split_id(bytes: &[u8], len: usize) -> Result<(u64, &[u8]), &'static str> {
    match varint::first(bytes) {
        Some((code, used)) if used <= len && code & 1 == 0 => Ok((code >> 1, &bytes[used..len])),
        _ => Err("a clause ID is missing, negative or does not fit in 63 bits (unsigned IDs are not supported)"),
    }
}
