//! What every rank knows of one solver's partial proof.

use serde::{Deserialize, Serialize};

use crate::clause::{ClauseId, gcd};

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct PartialProof {
    pub name: String,
    /// The solver's number, if the file's name has one.
    pub solver: Option<u64>,
    pub is_palrup: bool,
    /// The rank that reads the file.
    pub reader: usize,
    /// The file's length as plain binary.
    pub bytes: u64,
    /// Where and how the file is unfinished.
    pub cut: Option<String>,
    /// Both IDs are `NONE` in a file without additions.
    pub first_id: ClauseId,
    pub last_id: ClauseId,
    /// The greatest common divisor of the sampled differences between IDs. It is 0 for a single addition.
    pub stride: u64,
    pub empty_clause: Option<ClauseId>,
    /// Some of the last imports, if the run has tables to compare them with.
    pub(in crate::partials) imports: Vec<Import>,
}

/// A hint that names another solver's clause, in the lemma with the ID `user`.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(in crate::partials) struct Import {
    pub hint: ClauseId,
    pub user: ClauseId,
}

impl PartialProof {
    pub(in crate::partials) fn has_additions(&self) -> bool {
        self.first_id > ClauseId::NONE
    }
}

/// A multiple of the number of solvers, or 0 if no file has two additions.
pub(in crate::partials) fn common_stride(partials: &[PartialProof]) -> u64 {
    partials.iter().fold(0, |stride, partial| gcd(stride, partial.stride))
}
