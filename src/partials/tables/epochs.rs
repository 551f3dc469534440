//! Epochs as ranges of aligned IDs, and each solver's map from its own IDs to those.

use serde::{Deserialize, Serialize};

use super::aligned_id::AlignedId;
use crate::clause::ClauseId;
use crate::error::{Cause, Error, ErrorKind};

/// Adding `offset` aligns a solver's IDs above `start`, up to the next range's start.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct IdRange {
    pub start: ClauseId,
    pub offset: u64,
}

impl IdRange {
    #[inline(always)]
    pub fn align(self, id: ClauseId) -> AlignedId {
        AlignedId::new(id.get() + self.offset)
    }
}

/// One solver's ranges. Starts and offsets never decrease, so alignment keeps the order.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct OffsetTable {
    pub(in crate::partials) ranges: Vec<IdRange>,
}

impl OffsetTable {
    /// The range that has `id`. The IDs before the first range have the offset 0.
    #[inline(always)]
    pub fn range(&self, id: ClauseId) -> IdRange {
        let count = self.ranges.partition_point(|range| range.start < id);
        self.ranges[..count].last().copied().unwrap_or_default()
    }

    #[inline(always)]
    pub fn align(&self, id: ClauseId) -> AlignedId {
        self.range(id).align(id)
    }

    /// The ID as its solver wrote it.
    pub fn unalign(&self, aligned: AlignedId) -> ClauseId {
        let range = self.ranges[..self.count_below(aligned)].last().copied().unwrap_or_default();
        ClauseId::new(aligned.get() - range.offset)
    }

    /// The largest ID that aligns to at most `aligned`, which may lie in the gap between two ranges.
    pub fn last_up_to(&self, aligned: AlignedId) -> ClauseId {
        let unaligned = self.unalign(aligned);
        match self.ranges.get(self.count_below(aligned)) {
            Some(next) => unaligned.min(next.start),
            None => unaligned,
        }
    }

    /// How many ranges start below `aligned`, once they are aligned themselves.
    fn count_below(&self, aligned: AlignedId) -> usize {
        self.ranges.partition_point(|range| range.align(range.start) < aligned)
    }
}

/// How far a `clauseepochs` table reaches.
pub(crate) struct Coverage {
    pub name: String,
    /// The largest ID that the table can account for.
    pub last_id: AlignedId,
}

#[derive(Default)]
pub(crate) struct Epochs {
    /// Epoch `e` has the IDs above `starts[e]`, up to the next start. The first start is `NONE`.
    pub starts: Vec<AlignedId>,
    /// By solver index. In a run with tables, only those of this rank's partial proofs are filled.
    pub offset_tables: Vec<OffsetTable>,
    /// By solver index, the table that covers each solver, if the run has tables. Its foreign hints are then
    /// aligned already.
    pub tables: Option<Vec<Coverage>>,
    /// Up to this ID, every clause has an owner and a table that covers it.
    pub last_covered_id: AlignedId,
    /// Why the alignment may be wrong, so that the proof has to be checked.
    pub caveat: Option<String>,
    /// Whether the run may have lost its tables, which a sample of the hints does not always show.
    pub may_lack_tables: bool,
}

impl Epochs {
    /// Adds the doubts about the alignment to an error that they may explain.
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

    /// The epoch that has `id`.
    #[inline]
    pub fn of(&self, id: AlignedId) -> usize {
        self.starts.partition_point(|start| *start < id) - 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_table(random: &mut fastrand::Rng, range_count: usize) -> OffsetTable {
        let mut table = OffsetTable::default();
        let mut range = IdRange::default();
        for _ in 0..range_count {
            range.start = range.start + (random.u64(..200) >> random.u32(..9));
            range.offset += random.u64(..200) >> random.u32(..9);
            table.ranges.push(range);
        }
        table
    }

    #[test]
    fn alignment_is_that_of_a_linear_search_and_can_be_inverted() {
        let mut random = fastrand::Rng::with_seed(1);
        for range_count in 0..60 {
            let table = random_table(&mut random, range_count);
            for id in ClauseId::all().take(3000) {
                let range = table.ranges.iter().rfind(|range| range.start < id).copied().unwrap_or_default();
                assert_eq!(table.align(id).get(), id.get() + range.offset);
                assert_eq!(table.unalign(table.align(id)), id);

                let bound = AlignedId::new(id.get());
                let last = table.last_up_to(bound);
                assert!(table.align(last) <= bound && table.align(last + 1) > bound);
            }
        }
    }
}
