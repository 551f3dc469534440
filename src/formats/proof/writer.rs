//! Appends steps and formulas to a buffer, as text or binary.

use super::step::EncodedStep;
use crate::clause::{ClauseId, Cnf, Hint, Lit};
use crate::error::Result;
use crate::formats::framing;
use crate::formats::varint::{self, Coded};
use crate::storage::Output;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Binary,
    Text,
}

/// The bytes of a step that are no numbers.
pub(crate) struct Marks {
    pub addition: &'static [u8],
    pub deletion: &'static [u8],
    pub end_of_literals: &'static [u8],
    pub end_of_step: &'static [u8],
}

impl Encoding {
    pub fn text_if(text: bool) -> Self {
        if text { Self::Text } else { Self::Binary }
    }

    /// A number of a list. In text a space follows.
    #[inline]
    pub fn number(self, out: &mut Vec<u8>, number: impl Coded) {
        let code = number.to_code();
        match self {
            Self::Binary => varint::push(out, code),
            Self::Text => {
                out.extend_from_slice(itoa::Buffer::new().format(varint::signed(code)).as_bytes());
                out.push(b' ');
            }
        }
    }

    /// What stands between the numbers of a step.
    #[inline(always)]
    pub fn marks(self) -> Marks {
        match self {
            Self::Binary => Marks {
                addition: &[framing::ADD],
                deletion: &[framing::DELETE],
                end_of_literals: b"\0",
                end_of_step: b"\0",
            },
            Self::Text => Marks { addition: b"", deletion: b"d ", end_of_literals: b"0 ", end_of_step: b"0\n" },
        }
    }

    #[inline]
    pub fn start_lrat_addition(self, out: &mut Vec<u8>, id: ClauseId) {
        out.extend_from_slice(self.marks().addition);
        self.number(out, Hint::of(id));
    }

    pub fn lrat_addition(self, out: &mut Vec<u8>, id: ClauseId, lits: &[Lit], hints: &[Hint]) {
        self.start_lrat_addition(out, id);
        for &lit in lits {
            self.number(out, lit);
        }
        out.extend_from_slice(self.marks().end_of_literals);
        self.last_list(out, hints);
    }

    /// In text, a deletion carries the `last` ID that was added.
    pub fn lrat_deletion(self, out: &mut Vec<u8>, last: ClauseId, deleted: &[Hint]) {
        if self == Self::Text {
            self.number(out, Hint::of(last));
        }
        out.extend_from_slice(self.marks().deletion);
        self.last_list(out, deleted);
    }

    pub fn drat_addition(self, out: &mut Vec<u8>, lits: &[Lit]) {
        out.extend_from_slice(self.marks().addition);
        self.last_list(out, lits);
    }

    pub fn drat_deletion(self, out: &mut Vec<u8>, lits: &[Lit]) {
        out.extend_from_slice(self.marks().deletion);
        self.last_list(out, lits);
    }

    fn last_list(self, out: &mut Vec<u8>, numbers: &[impl Coded]) {
        for &number in numbers {
            self.number(out, number);
        }
        out.extend_from_slice(self.marks().end_of_step);
    }
}

/// An LRAT addition in binary, from lists that are encoded already.
pub(crate) fn encoded_addition(out: &mut Vec<u8>, encoded: &EncodedStep) {
    Encoding::Binary.start_lrat_addition(out, encoded.id);
    for list in [encoded.lits, encoded.hints] {
        out.extend_from_slice(list);
        out.push(0);
    }
}

/// Each list as a line of text that starts with `prefix`.
pub(crate) fn lines(output: &mut Output, prefix: &str, lists: impl Iterator<Item: AsRef<[Lit]>>) -> Result<()> {
    let mut line = Vec::new();
    for lits in lists {
        line.clear();
        line.extend_from_slice(prefix.as_bytes());
        Encoding::Text.last_list(&mut line, lits.as_ref());
        output.write(&line)?;
    }
    Ok(())
}

pub(crate) fn dimacs(output: &mut Output, cnf: &Cnf) -> Result<()> {
    output.write(format!("p cnf {} {}\n", cnf.variables, cnf.clauses.len()).as_bytes())?;
    lines(output, "", cnf.clauses.iter())
}
