//! Clause IDs after alignment, which puts each epoch's IDs above those of all epochs before.

use std::fmt::{self, Display};

use serde::{Deserialize, Serialize};

use crate::clause::{ClauseId, Division, Modulus};

/// An ID as its solver wrote it, plus that solver's offset for the epoch. An input clause keeps its ID.
///
/// The two kinds of ID look alike, and are equal in the first epoch, so a mix-up would pass small tests.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct AlignedId(u64);

impl AlignedId {
    /// No clause has this ID, and it is below all that do.
    pub const NONE: Self = Self(ClauseId::NONE.get());
    /// The largest that a proof may hold.
    pub const MAX: Self = Self(ClauseId::MAX.get());
    /// Above all IDs.
    pub const BEYOND: Self = Self(ClauseId::BEYOND.get());

    #[inline(always)]
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    #[inline(always)]
    pub const fn get(self) -> u64 {
        self.0
    }

    /// For an ID that leaves a batch, or for a foreign hint of a run with tables. Both are aligned already.
    #[inline(always)]
    pub const fn from_clause_id(id: ClauseId) -> Self {
        Self(id.get())
    }

    /// For an ID that enters a batch or an aligned copy of a partial proof, where it is the clause's only name.
    #[inline(always)]
    pub const fn to_clause_id(self) -> ClauseId {
        ClauseId::new(self.0)
    }

    /// Divides by the number of `solvers`. Offsets are multiples of it, so the residue still tells the owner.
    #[inline(always)]
    pub fn divide(self, solvers: Modulus) -> Division {
        solvers.divide(ClauseId::new(self.0))
    }
}

impl Display for AlignedId {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}
