//! Some consecutive steps of a proof, as words that can wait on a disk or go to another rank.
//!
//! A segment has its *changes*, which are read last to first to undo them. For a thread that starts from
//! nothing, it also has a *snapshot* of the clauses that are live at its end.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::records;
use crate::clause::{ClauseId, Lit, Mapping};

/// Where a lemma is in its file.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, packed(4))]
pub(super) struct LemmaLocation {
    /// The additions are numbered from 1.
    pub number: u64,
    pub position: u64,
}

/// What a check of a lemma needs beside its literals, whose order the propagator does not keep.
#[derive(Clone, Copy)]
pub(super) struct Addition<'a> {
    pub id: ClauseId,
    pub location: LemmaLocation,
    pub pivot: Lit,
    pub witness: &'a [Mapping],
}

#[derive(Clone, Copy)]
pub(super) enum Change<'a> {
    Added(Addition<'a>),
    Deleted(ClauseId, &'a [Lit]),
}

/// The last words of a change. Before them stand the clause's literals, or an [`AdditionRecord`].
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Trailer {
    id: u32,
    /// `ADDED` for an addition.
    lit_count: u32,
}

/// No clause is that long.
const ADDED: u32 = u32::MAX;

/// Before it stands the witness.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct AdditionRecord {
    location: LemmaLocation,
    pivot: Lit,
    mapping_count: u32,
}

pub(super) fn id_word(id: ClauseId) -> u32 {
    u32::try_from(id.get()).expect("`next_id` limits the IDs")
}

pub(super) fn push_addition(changes: &mut Vec<u32>, Addition { id, location, pivot, witness }: Addition) {
    records::push_all(changes, witness);
    records::push(changes, AdditionRecord { location, pivot, mapping_count: witness.len() as u32 });
    records::push(changes, Trailer { id: id_word(id), lit_count: ADDED });
}

/// Appends a deletion to changes, or a live clause to a snapshot.
pub(super) fn push_clause(words: &mut Vec<u32>, id: ClauseId, lits: &[Lit]) {
    records::push_all(words, lits);
    records::push(words, Trailer { id: id_word(id), lit_count: lits.len() as u32 });
}

/// The changes, last to first. The clauses of a snapshot read as deletions: undoing them brings them in.
pub(super) fn last_to_first(mut words: &[u32]) -> impl Iterator<Item = Change<'_>> {
    std::iter::from_fn(move || {
        if words.is_empty() {
            return None;
        }
        let Trailer { id, lit_count } = records::take_last(&mut words, 1)[0];
        let id = ClauseId::new(id.into());
        if lit_count != ADDED {
            return Some(Change::Deleted(id, records::take_last(&mut words, lit_count as usize)));
        }
        let AdditionRecord { location, pivot, mapping_count } = records::take_last(&mut words, 1)[0];
        let witness = records::take_last(&mut words, mapping_count as usize);
        Some(Change::Added(Addition { id, location, pivot, witness }))
    })
}

/// What a thread needs to know of some consecutive segments, beside their words.
#[derive(Clone, Copy, Serialize, Deserialize)]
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
