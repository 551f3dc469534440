//! Epochs as ranges of aligned IDs, and each solver's way from its own IDs to those.

use serde::{Deserialize, Serialize};

use crate::clause::ClauseId;
use crate::error::{Cause, Error};

/// Adding `offset` aligns the IDs above `start`, up to the next segment's.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Segment {
    pub start: ClauseId,
    pub offset: u64,
}

/// One solver's segments. Starts and offsets never decrease, so alignment keeps the order.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Column(pub(super) Vec<Segment>);

impl Column {
    #[inline]
    pub fn segment(&self, id: ClauseId) -> Segment {
        self.0[..self.0.partition_point(|segment| segment.start < id)].last().copied().unwrap_or_default()
    }

    #[inline]
    pub fn align(&self, id: ClauseId) -> ClauseId {
        id + self.segment(id).offset
    }

    /// The ID as its solver wrote it.
    pub fn unalign(&self, aligned: ClauseId) -> ClauseId {
        aligned
            - self
                .0
                .iter()
                .rfind(|segment| segment.start + segment.offset < aligned)
                .map_or(0, |segment| segment.offset)
    }
}

/// How far a table reaches.
pub(crate) struct Coverage {
    pub name: String,
    /// The largest aligned ID that it can account for.
    pub last_id: ClauseId,
}

pub(crate) struct Epochs {
    /// Epoch `e` has the aligned IDs above `starts[e]`, up to the next start.
    pub starts: Vec<ClauseId>,
    /// Each solver's segments, by slot. With tables, only those of this rank's partial proofs are filled.
    pub columns: Vec<Column>,
    /// With tables, foreign hints are aligned already. Then this has each slot's table.
    pub tables: Option<Vec<Coverage>>,
    /// Why the alignment may be wrong, so that the proof has to be checked.
    pub caveat: Option<String>,
}

impl Epochs {
    /// Puts the caveat before an error that it may explain.
    pub fn qualify(&self, error: Error) -> Error {
        match &self.caveat {
            Some(caveat) if error.cause() != Cause::System => error.within(caveat),
            _ => error,
        }
    }

    pub fn count(&self) -> usize {
        self.starts.len()
    }

    #[inline]
    pub fn of(&self, aligned: ClauseId) -> usize {
        self.starts.partition_point(|start| *start < aligned) - 1
    }
}
