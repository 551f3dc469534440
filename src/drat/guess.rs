//! Checks some consecutive segments before it is known which of their lemmas are needed.

use super::backward::{BackwardPass, Hints, Justification};
use super::findings::push_finding;
use super::live::LiveClauses;
use super::segment::{Outline, Words, id_word, last_to_first};
use crate::backward::Lemma;
use crate::check::propagation::SharedInputs;
use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::parallel::Cancel;

/// A pass and its task take about so many times the bytes of the snapshot, and so many for each literal.
const GROWTH_OF_A_SNAPSHOT: u64 = 8;
const BYTES_PER_LITERAL: u64 = 64;
/// So much is granted to every thread, whatever the budget.
const SMALLEST_ALLOWANCE: u64 = 16 << 20;

/// All that a guess needs, as one list of words: a header, the last segment's snapshot, and the segments' changes.
pub(super) struct Task(pub Words);

const HEADER_WORDS: usize = 7;

impl Task {
    /// The changes are to be appended, first to last.
    pub fn new(outline: Outline, wants_lrat: bool, snapshot: &[u32]) -> Self {
        let mut words = vec![id_word(outline.first_id), id_word(outline.end_id), wants_lrat.into()];
        let sizes = [outline.lit_count, snapshot.len()].map(|size| size as u64);
        words.extend(bytemuck::cast::<_, [u32; 4]>(sizes));
        debug_assert_eq!(words.len(), HEADER_WORDS);
        words.extend_from_slice(snapshot);
        Self(words)
    }

    /// Returns the findings, or `None` once the task `is_abandoned`. A lemma that fails does no harm here.
    pub fn guess(
        &self,
        cluster: &Cluster,
        inputs: SharedInputs,
        is_abandoned: impl Fn() -> bool,
    ) -> Result<Option<Words>> {
        let (&[first_id, end_id, wants_lrat, sizes @ ..], rest) =
            self.0.split_first_chunk::<HEADER_WORDS>().expect("a task has a header");
        let [lit_count, snapshot_len] = bytemuck::cast::<_, [u64; 2]>(sizes).map(|size| size as usize);
        let [first_id, end_id] = [first_id, end_id].map(|id| ClauseId::new(id.into()));
        let outline = Outline { first_id, end_id, lit_count };
        let (snapshot, changes) = rest.split_at(snapshot_len);
        let wanted_hints = if wants_lrat != 0 { Hints::AsInLrat } else { Hints::InAnyOrder };

        let mut is_guessed = vec![false; outline.lemma_count() as usize];
        let live = LiveClauses::of_snapshot(inputs, snapshot, outline);
        for id in live.other_ids() {
            if id >= first_id {
                is_guessed[id.index() - first_id.index()] = true;
            }
        }
        let mut pass = BackwardPass::guessing(live, outline, wanted_hints);
        let mut findings = Words::new();
        for change in last_to_first(changes) {
            let checked = pass.undo(change, |id| is_guessed[id.index() - first_id.index()]);
            let Some((id, _, justification)) = checked else { continue };
            cluster.check_cancelled()?;
            if is_abandoned() {
                return Ok(None);
            }
            if justification != Justification::Tautology {
                let lits = if wanted_hints == Hints::AsInLrat { &pass.lemma[..] } else { &[] };
                let is_rat = justification == Justification::Rat;
                push_finding(&mut findings, Lemma { id, lits, hints: &pass.hints, is_rat });
            }
        }
        Ok(Some(findings))
    }
}

/// About how much memory a thread takes to guess from a snapshot.
pub(super) fn memory_for(snapshot_bytes: u64, outline: Outline) -> u64 {
    GROWTH_OF_A_SNAPSHOT * snapshot_bytes + BYTES_PER_LITERAL * outline.lit_count as u64
}

/// The bytes that a rank's guessing thread with this `index` may take. Each thread has its own watches and lemmas,
/// so the later ones leave once those outgrow the `memory`.
pub(super) fn allowance(memory: u64, index: usize) -> u64 {
    match index {
        0 => u64::MAX,
        _ => (memory / (index as u64 + 1)).max(SMALLEST_ALLOWANCE),
    }
}
