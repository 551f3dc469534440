//! Epochs as ranges of aligned IDs, and each solver's way from its own IDs to those.

use serde::{Deserialize, Serialize};

use crate::clause::ClauseId;
use crate::error::{Cause, Error, ErrorKind};

/// A search among so many needs no index.
const FEW_SEGMENTS: usize = 8;

/// Adding `offset` aligns the IDs above `start`, up to the next segment's.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Segment {
    pub start: ClauseId,
    pub offset: u64,
}

/// One solver's segments. Starts and offsets never decrease, so alignment keeps the order.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct OffsetTable {
    pub(super) segments: Vec<Segment>,
    /// Empty, or for evenly spaced IDs from 0 on, how many segments start below each. It shortens the search.
    #[serde(skip)]
    index: Vec<u32>,
    /// Those IDs are 2 to this power apart.
    #[serde(skip)]
    spacing_bits: u32,
}

impl OffsetTable {
    /// To be called once it has all its segments.
    pub(super) fn add_index(&mut self) {
        let Some(last) = self.segments.last().filter(|_| self.segments.len() > FEW_SEGMENTS) else { return };
        self.spacing_bits = (last.start.get() / self.segments.len() as u64 + 1).ilog2();
        let ids = (0..=(last.start.get() >> self.spacing_bits) + 1).map(|index| index << self.spacing_bits);
        self.index = ids.map(|id| self.segments.partition_point(|segment| segment.start.get() < id) as u32).collect();
    }

    #[inline(always)]
    pub fn segment(&self, id: ClauseId) -> Segment {
        let (low, high) = match self.index.get((id.get() >> self.spacing_bits) as usize..) {
            Some(&[low, high, ..]) => (low as usize, high as usize),
            _ => (self.index.last().map_or(0, |&all| all as usize), self.segments.len()),
        };
        let count = low + self.segments[low..high].partition_point(|segment| segment.start < id);
        self.segments[..count].last().copied().unwrap_or_default()
    }

    /// The largest ID that aligns to at most `aligned`.
    pub fn last_up_to(&self, aligned: ClauseId) -> ClauseId {
        let within = self.unalign(aligned);
        self.segments.get(self.count_below(aligned)).map_or(within, |next| within.min(next.start))
    }

    /// How many segments start below `aligned`, once they are aligned themselves.
    fn count_below(&self, aligned: ClauseId) -> usize {
        self.segments.partition_point(|segment| segment.start + segment.offset < aligned)
    }

    #[inline(always)]
    pub fn align(&self, id: ClauseId) -> ClauseId {
        id + self.segment(id).offset
    }

    /// The ID as its solver wrote it.
    pub fn unalign(&self, aligned: ClauseId) -> ClauseId {
        aligned - self.segments[..self.count_below(aligned)].last().map_or(0, |segment| segment.offset)
    }
}

/// How far a table reaches.
pub(crate) struct Coverage {
    pub name: String,
    /// The largest aligned ID that it can account for.
    pub last_id: ClauseId,
}

#[derive(Default)]
pub(crate) struct Epochs {
    /// Epoch `e` has the aligned IDs above `starts[e]`, up to the next start.
    pub starts: Vec<ClauseId>,
    /// Each solver's segments, by solver index. With tables, only those of this rank's partial proofs are filled.
    pub offset_tables: Vec<OffsetTable>,
    /// With tables, foreign hints are aligned already. Then this has each solver index's table.
    pub tables: Option<Vec<Coverage>>,
    /// Why the alignment may be wrong, so that the proof has to be checked.
    pub caveat: Option<String>,
    /// Whether the run may have lost its tables, which a sample of the hints does not always show.
    pub may_lack_tables: bool,
}

impl Epochs {
    /// Puts the caveat before an error that it may explain.
    pub fn qualify(&self, error: Error) -> Error {
        match &self.caveat {
            Some(caveat) if error.cause() != Cause::System => error.within(caveat),
            None if self.may_lack_tables && error.kind() == ErrorKind::NoProof => {
                error.remark("if the run had clauseepochs tables, it cannot be read without them")
            }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_guide_changes_no_alignment_and_last_up_to_inverts_it() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in 0..60 {
            let mut last = Segment::default();
            let mut next = || {
                let mut step = || random.u64(..200) >> random.u32(..9);
                last = Segment { start: last.start + step(), offset: last.offset + step() };
                last
            };
            let plain = OffsetTable { segments: (0..count).map(|_| next()).collect(), ..OffsetTable::default() };
            let mut guided = plain.clone();
            guided.add_index();
            for id in ClauseId::all().take(3000) {
                assert_eq!(guided.align(id), plain.align(id));
                let last = plain.last_up_to(id);
                assert!(plain.align(last) <= id && plain.align(last + 1) > id);
            }
        }
    }
}
