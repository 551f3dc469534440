//! Checks some consecutive segments before it is known which of their lemmas are needed.

use super::backward::{BackwardPass, Hints, Justification};
use super::checked::push_checked;
use super::live::LiveClauses;
use super::segment::{SegmentHeader, id_word, last_to_first};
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

/// All that a worker needs, as one list of words: a header, the last segment's snapshot, and the segments' changes.
pub(super) struct Task(pub Vec<u32>);

const HEADER_WORDS: usize = 7;

impl Task {
    /// The changes are to be appended, first to last.
    pub fn new(header: SegmentHeader, wants_lrat: bool, snapshot: &[u32]) -> Self {
        let mut words = vec![id_word(header.first_id), id_word(header.end_id), wants_lrat.into()];
        let sizes = [header.lit_count, snapshot.len()].map(|size| size as u64);
        words.extend(bytemuck::cast::<_, [u32; 4]>(sizes));
        debug_assert_eq!(words.len(), HEADER_WORDS);
        words.extend_from_slice(snapshot);
        Self(words)
    }

    /// Returns the checked lemmas, or `None` once the task `is_abandoned`. A lemma that fails does no harm here.
    pub fn speculate(
        &self,
        cluster: &Cluster,
        inputs: SharedInputs,
        is_abandoned: impl Fn() -> bool,
    ) -> Result<Option<Vec<u32>>> {
        let (&[first_id, end_id, wants_lrat, sizes @ ..], rest) =
            self.0.split_first_chunk::<HEADER_WORDS>().expect("a task has a header");
        let [lit_count, snapshot_len] = bytemuck::cast::<_, [u64; 2]>(sizes).map(|size| size as usize);
        let [first_id, end_id] = [first_id, end_id].map(|id| ClauseId::new(id.into()));
        let header = SegmentHeader { first_id, end_id, lit_count };
        let (snapshot, changes) = rest.split_at(snapshot_len);
        let wanted_hints = if wants_lrat != 0 { Hints::AsInLrat } else { Hints::InAnyOrder };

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
            let undone = pass.undo(change, |id| is_speculated[id.index() - first_id.index()]);
            let Some((id, _, justification)) = undone else { continue };
            cluster.check_cancelled()?;
            if is_abandoned() {
                return Ok(None);
            }
            if justification != Justification::Tautology {
                let lits = if wanted_hints == Hints::AsInLrat { &pass.lemma[..] } else { &[] };
                let is_rat = justification == Justification::Rat;
                push_checked(&mut checked, Lemma { id, lits, hints: &pass.hints, is_rat });
            }
        }
        Ok(Some(checked))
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
