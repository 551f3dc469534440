//! Checks some consecutive segments before it is known which of their lemmas are needed.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::backward::{BackwardPass, Outcome};
use super::checked::push_checked;
use super::groups::Sharing;
use super::live::LiveClauses;
use super::search::Hints;
use super::segment::{SegmentHeader, last_to_first};
use crate::backward::Lemma;
use crate::check::propagation::SharedInputs;
use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::parallel::Cancel;

/// The memory of a pass and its task, as measured.
const BYTES_PER_SNAPSHOT_BYTE: u64 = 8;
const BYTES_PER_LITERAL: u64 = 64;
/// Every worker may take this, whatever the budget.
const MIN_MEMORY_LIMIT: u64 = 16 << 20;

/// All that a worker needs, here or on another rank.
#[derive(Serialize, Deserialize)]
pub(super) struct Task {
    /// The indices of the segments in the queue.
    pub segments: Range<usize>,
    pub header: SegmentHeader,
    pub wants_lrat: bool,
    /// That of the last segment.
    pub snapshot: Vec<u32>,
    /// Those of all segments, first to last.
    pub changes: Vec<u32>,
}

/// What a worker has made of a [`Task`].
#[derive(Serialize, Deserialize)]
pub(super) struct TaskResult {
    pub segments: Range<usize>,
    pub checked: Vec<u32>,
}

impl Task {
    /// Returns `None` once the task `is_abandoned`. A lemma that fails does no harm here.
    pub fn speculate(
        &self,
        cluster: &Cluster,
        inputs: SharedInputs,
        is_abandoned: impl Fn() -> bool,
    ) -> Result<Option<TaskResult>> {
        let &Self { header, wants_lrat, ref snapshot, ref changes, .. } = self;
        let first_id = header.first_id;
        let wanted_hints = if wants_lrat { Hints::AsInLrat } else { Hints::InAnyOrder };

        let mut is_speculated = vec![false; header.lemma_count() as usize];
        let live = LiveClauses::of_snapshot(inputs, snapshot, header);
        for id in live.other_ids() {
            if id >= first_id {
                is_speculated[id.index() - first_id.index()] = true;
            }
        }
        let mut pass = BackwardPass::speculating(live, header, wanted_hints);
        let mut checked = Vec::new();
        for change in last_to_first(changes) {
            let is_wanted = |id: ClauseId| is_speculated[id.index() - first_id.index()];
            let sharing = Sharing { cancel: cluster, threads: 1 };
            let Some(Outcome { lemma, .. }) = pass.undo(change, is_wanted, sharing)? else { continue };
            cluster.check_cancelled()?;
            if is_abandoned() {
                return Ok(None);
            }
            push_checked(&mut checked, if wants_lrat { lemma } else { Lemma { lits: &[], witness: &[], ..lemma } });
        }
        Ok(Some(TaskResult { segments: self.segments.clone(), checked }))
    }
}

/// About how much memory a worker takes that starts from a snapshot.
pub(super) fn memory_for(snapshot_bytes: u64, header: SegmentHeader) -> u64 {
    BYTES_PER_SNAPSHOT_BYTE * snapshot_bytes + BYTES_PER_LITERAL * header.lit_count as u64
}

/// The bytes that a rank's worker with this `index` may take. Each has its own watches and lemmas,
/// so the later ones leave once those outgrow the `memory`.
pub(super) fn memory_limit(memory: u64, index: usize) -> u64 {
    match index {
        0 => u64::MAX,
        _ => (memory / (index as u64 + 1)).max(MIN_MEMORY_LIMIT),
    }
}
