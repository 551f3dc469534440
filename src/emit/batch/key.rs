//! What a batch holds, and where it belongs among the batches of a run.

use serde::{Deserialize, Serialize};

/// What a batch holds. Within an epoch, batches are merged in descending order of this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum BatchKind {
    /// Nothing: the epoch has no more batches.
    EndOfEpoch,
    /// Lemmas of one partial proof, by its index in the run.
    Lemmas { solver_index: u32 },
    /// No lemma, but antecedents that this rank no longer uses.
    Retired,
    /// Lemmas without hints, which another rank checks.
    Imported,
}

impl BatchKind {
    const RETIRED: u32 = u32::MAX - 1;
    const IMPORTED: u32 = u32::MAX;

    pub(super) fn code(self) -> u32 {
        match self {
            Self::EndOfEpoch => 0,
            Self::Lemmas { solver_index } => {
                assert!(solver_index < Self::RETIRED - 1, "lemmas must never pass for imported ones");
                solver_index + 1
            }
            Self::Retired => Self::RETIRED,
            Self::Imported => Self::IMPORTED,
        }
    }

    pub(super) fn from_code(code: u32) -> Self {
        match code {
            0 => Self::EndOfEpoch,
            Self::RETIRED => Self::Retired,
            Self::IMPORTED => Self::Imported,
            _ => Self::Lemmas { solver_index: code - 1 },
        }
    }
}

/// What orders batches. They are merged from the largest key down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Key {
    pub epoch: u32,
    pub kind: BatchKind,
}

impl Key {
    /// The key of all batches of a proof that needs no merging.
    pub const LONE: Self = Self::of_lemmas(0, 0);

    pub const fn of_lemmas(epoch: usize, solver_index: usize) -> Self {
        Self { epoch: epoch as u32, kind: BatchKind::Lemmas { solver_index: solver_index as u32 } }
    }
}
