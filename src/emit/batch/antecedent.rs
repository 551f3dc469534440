//! The clauses that the hints of a batch name.

use crate::clause::Hint;

/// An entry of a batch's list of hinted clauses.
#[derive(Clone, Copy)]
pub(crate) struct Antecedent {
    pub hint: Hint,
    pub last_use: LastUse,
}

/// Whether the lemma that introduces an antecedent is the proof's last one to use that clause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum LastUse {
    No,
    Yes,
    /// The root decides, since only it sees all later lemmas.
    Unknown,
}

impl LastUse {
    #[inline(always)]
    pub(super) fn code(self) -> u8 {
        self as u8
    }

    #[inline(always)]
    pub(super) fn from_code(code: u8) -> Self {
        [Self::No, Self::Yes, Self::Unknown][usize::from(code)]
    }
}
