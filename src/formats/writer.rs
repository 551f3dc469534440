//! Appends steps and formulas to a buffer, as text or binary.

use super::step::EncodedStep;
use super::varint::{self, Coded};
use crate::clause::{ClauseId, Cnf, Hint, Lit};
use crate::error::Result;
use crate::storage::Output;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Binary,
    Text,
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

    #[inline]
    pub fn end_literals(self, out: &mut Vec<u8>) {
        self.either(out, b"\0", b"0 ");
    }

    #[inline]
    pub fn end_step(self, out: &mut Vec<u8>) {
        self.either(out, b"\0", b"0\n");
    }

    #[inline]
    pub fn start_lrat_addition(self, out: &mut Vec<u8>, id: ClauseId) {
        self.either(out, b"a", b"");
        self.number(out, Hint::of(id));
    }

    /// In text, a deletion carries the `last` ID that was added.
    #[inline]
    pub fn start_lrat_deletion(self, out: &mut Vec<u8>, last: ClauseId) {
        if self == Self::Text {
            self.number(out, Hint::of(last));
        }
        self.either(out, b"d", b"d ");
    }

    pub fn lrat_addition(self, out: &mut Vec<u8>, id: ClauseId, lits: &[Lit], hints: &[Hint]) {
        self.start_lrat_addition(out, id);
        lits.iter().for_each(|&lit| self.number(out, lit));
        self.end_literals(out);
        self.last_list(out, hints);
    }

    pub fn lrat_deletion(self, out: &mut Vec<u8>, last: ClauseId, deleted: &[Hint]) {
        self.start_lrat_deletion(out, last);
        self.last_list(out, deleted);
    }

    pub fn drat_addition(self, out: &mut Vec<u8>, lits: &[Lit]) {
        self.either(out, b"a", b"");
        self.last_list(out, lits);
    }

    pub fn drat_deletion(self, out: &mut Vec<u8>, lits: &[Lit]) {
        self.either(out, b"d", b"d ");
        self.last_list(out, lits);
    }

    fn last_list(self, out: &mut Vec<u8>, numbers: &[impl Coded]) {
        numbers.iter().for_each(|&number| self.number(out, number));
        self.end_step(out);
    }

    #[inline]
    fn either(self, out: &mut Vec<u8>, binary: &[u8], text: &[u8]) {
        match self {
            Self::Binary => out.extend_from_slice(binary),
            Self::Text => out.extend_from_slice(text),
        }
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
pub(crate) fn lines(output: &mut Output, prefix: &str, mut lists: impl Iterator<Item: AsRef<[Lit]>>) -> Result<()> {
    let mut line = Vec::new();
    lists.try_for_each(|lits| {
        line.clear();
        line.extend_from_slice(prefix.as_bytes());
        Encoding::Text.last_list(&mut line, lits.as_ref());
        output.write(&line)
    })
}

pub(crate) fn dimacs(output: &mut Output, cnf: &Cnf) -> Result<()> {
    output.write(format!("p cnf {} {}\n", cnf.variables, cnf.clauses.len()).as_bytes())?;
    lines(output, "", cnf.clauses.iter())
}
