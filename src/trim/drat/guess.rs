//! Checks some consecutive segments before it is known which of their lemmas are needed.

use super::backward::{BackwardPass, Hints, Justification};
use super::findings::push_finding;
use super::segment::{Outline, Words, id_word, last_to_first};
use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::parallel::Cancel;
use crate::trim::task::Lemma;

/// A pass and its task take about so many times the bytes of the snapshot.
const GROWTH_OF_A_SNAPSHOT: u64 = 8;
/// So much is granted to every thread, whatever the budget.
const SMALLEST_ALLOWANCE: u64 = 16 << 20;

/// All that a guess needs, as one list of words: a header, the last segment's snapshot, and the segments' changes.
pub(super) struct Task(pub Words);

const HEADER_WORDS: usize = 9;

impl Task {
    /// The changes are to be appended, first to last.
    pub fn new(outline: Outline, wants_lrat: bool, snapshot: &[u32]) -> Self {
        let mut words = vec![id_word(outline.first_id), id_word(outline.end_id), wants_lrat.into()];
        let sizes = [outline.input_count, outline.lit_count, snapshot.len()].map(|size| size as u64);
        words.extend(bytemuck::cast::<_, [u32; 6]>(sizes));
        debug_assert_eq!(words.len(), HEADER_WORDS);
        words.extend_from_slice(snapshot);
        Self(words)
    }

    /// Returns the findings, or `None` once the task `is_abandoned`. A lemma that fails does no harm here.
    pub fn guess(&self, cluster: &Cluster, is_abandoned: impl Fn() -> bool) -> Result<Option<Words>> {
        let (&[first_id, end_id, wants_lrat, sizes @ ..], rest) =
            self.0.split_first_chunk::<HEADER_WORDS>().expect("a task has a header");
        let [input_count, lit_count, snapshot_len] = bytemuck::cast::<_, [u64; 3]>(sizes).map(|size| size as usize);
        let [first_id, end_id] = [first_id, end_id].map(|id| ClauseId::new(id.into()));
        let outline = Outline { first_id, end_id, input_count, lit_count };
        let (snapshot, changes) = rest.split_at(snapshot_len);
        let wanted_hints = if wants_lrat != 0 { Hints::AsInLrat } else { Hints::InAnyOrder };

        let mut is_guessed = vec![false; outline.lemma_count() as usize];
        let mut pass = BackwardPass::guessing(snapshot, outline, wanted_hints, |id| {
            if id >= first_id {
                is_guessed[id.index() - first_id.index()] = true;
            }
        });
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

/// The bytes of the largest snapshot that a rank's guessing thread with this `index` takes on. Each thread has
/// its own copy of the live clauses, so the later ones leave once those outgrow the `memory`.
pub(super) fn largest_snapshot(memory: u64, index: usize) -> u64 {
    match index {
        0 => u64::MAX,
        _ => (memory / (index as u64 + 1)).max(SMALLEST_ALLOWANCE) / GROWTH_OF_A_SNAPSHOT,
    }
}
