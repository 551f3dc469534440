//! Some consecutive steps of a proof, as words that can wait on a disk or go to another rank.
//!
//! A segment has its *changes*, which are read last to first to undo them. For a thread that starts from
//! nothing, it also has a *snapshot* of the clauses that are live at its end.

use crate::clause::{ClauseId, Lit};

/// Stands in place of a length, which is below 2^29.
const ADDED: u32 = u32::MAX;

/// Where a lemma is in its file.
#[derive(Clone, Copy)]
pub(super) struct LemmaLocation {
    /// The additions are numbered from 1.
    pub number: u64,
    pub position: u64,
}

pub(super) enum Change<'a> {
    Added(ClauseId, LemmaLocation),
    /// The pivot is the first literal.
    Deleted(ClauseId, &'a [Lit]),
}

pub(super) fn id_word(id: ClauseId) -> u32 {
    u32::try_from(id.get()).expect("`next_id` limits the IDs")
}

pub(super) fn push_addition(changes: &mut Vec<u32>, id: ClauseId, LemmaLocation { number, position }: LemmaLocation) {
    changes.extend(bytemuck::cast::<_, [u32; 4]>([number, position]));
    changes.extend([id_word(id), ADDED]);
}

/// Appends a deletion to changes, or a live clause to a snapshot.
pub(super) fn push_clause(words: &mut Vec<u32>, id: ClauseId, pivot: Lit, lits: &[Lit]) {
    words.push(pivot.code());
    words.extend(lits.iter().filter(|&&lit| lit != pivot).map(|lit| lit.code()));
    words.extend([id_word(id), lits.len() as u32]);
}

/// The changes, last to first. The clauses of a snapshot read as deletions: undoing them brings them in.
pub(super) fn last_to_first(mut words: &[u32]) -> impl Iterator<Item = Change<'_>> {
    std::iter::from_fn(move || {
        let (before, &[id, len]) = words.split_last_chunk()?;
        let id = ClauseId::new(id.into());
        if len == ADDED {
            let (before, &location) = before.split_last_chunk::<4>().expect("an addition has a location");
            let [number, position]: [u64; 2] = bytemuck::cast(location);
            words = before;
            Some(Change::Added(id, LemmaLocation { number, position }))
        } else {
            let (before, lits) = before.split_at(before.len() - len as usize);
            words = before;
            Some(Change::Deleted(id, bytemuck::cast_slice(lits)))
        }
    })
}

/// What a thread needs to know of some consecutive segments, beside their words.
#[derive(Clone, Copy)]
pub(super) struct SegmentHeader {
    /// Their lemmas have the IDs from `first_id` up to before `end_id`.
    pub first_id: ClauseId,
    pub end_id: ClauseId,
    /// One more than the largest literal so far.
    pub lit_count: usize,
}

impl SegmentHeader {
    pub fn lemma_count(self) -> u64 {
        self.end_id.get() - self.first_id.get()
    }
}

pub(super) struct Segment {
    pub header: SegmentHeader,
    pub changes: Vec<u32>,
}
