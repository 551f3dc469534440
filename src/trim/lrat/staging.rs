//! Copies an LRAT proof that cannot be read backwards into plain binary, up to its first empty clause. All threads
//! parse and encode.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustc_hash::FxHashMap;

use super::decoded_chunk::{CHUNK_BYTES, DecodedAddition, DecodedChunk};
use super::goals::GoalFinder;
use crate::check::diagnosis::taken_id;
use crate::clause::{ClauseId, Clauses, Hint};
use crate::collections::SparseBits;
use crate::error::Result;
use crate::formats::writer::Encoding;
use crate::formats::{Ending, Origin, ProofReader};
use crate::parallel::{self, Cancel};
use crate::report::Progress;
use crate::storage::SpillFile;
use crate::storage::{Extent, Scratch};

/// A staged proof has the IDs from here on for lemmas that take the ID of a deleted input clause.
const FIRST_MOVED_ID: ClauseId = ClauseId::new(ClauseId::MAX.get() - u32::MAX as u64);

pub(super) struct Staging<'a> {
    pub cancel: &'a dyn Cancel,
    pub input_count: u64,
    /// Whether a lemma may take the ID of an input clause only after the deletion of that.
    pub honours_deletions: bool,
    /// What a proof without an empty clause must derive.
    pub goals: Option<&'a Clauses>,
    pub threads: usize,
    /// The budget in bytes, of which the copy takes a part.
    pub memory: u64,
    pub scratch: &'a Scratch,
    pub progress: Progress,
}

pub(super) struct Staged {
    pub steps: SpillFile,
    /// For each addition, its position in the user's file.
    positions: SpillFile,
    pub moved: MovedIds,
    /// If the proof is no refutation, the clause for each goal that has one. The copy then ends with an empty clause
    /// of our own, which must not be checked: its hints are just the lemmas among these.
    pub goals: Option<Vec<Option<ClauseId>>>,
}

impl Staged {
    fn new(staging: &Staging) -> Self {
        let steps = SpillFile::new(staging.memory / 8, staging.scratch);
        Self {
            steps,
            positions: SpillFile::new(staging.memory / 32, staging.scratch),
            moved: MovedIds::default(),
            goals: None,
        }
    }

    fn end_with_empty_clause(&mut self, hints: &[Hint]) -> Result<()> {
        let mut bytes = Vec::new();
        Encoding::Binary.lrat_addition(&mut bytes, ClauseId::MAX, &[], hints);
        self.steps.append(&bytes)?;
        self.positions.append(&[0u64]).map(drop)
    }

    pub fn position_of(&self, index: u64) -> Result<u64> {
        let len = size_of::<u64>() as u64;
        Ok(self.positions.read(Extent { start: index * len, len })?[0])
    }
}

/// `formula` is asked only if there are goals, or the proof has no empty clause.
pub(super) fn stage<'f>(
    staging: &Staging,
    reader: &mut ProofReader,
    formula: impl Fn() -> Result<&'f Clauses>,
) -> Result<Staged> {
    let origin = &reader.origin().clone();
    let mut stager = Stager { staging, origin, staged: Staged::new(staging), deleted_inputs: SparseBits::default() };
    let mut finder = staging.goals.map(|goals| formula().map(|inputs| GoalFinder::new(goals, inputs))).transpose()?;
    let is_refuted = AtomicBool::new(false);
    let mut has_ended = false;
    let mut repeats = reader.repeats;
    let mut chunks: Vec<Chunk> = (0..staging.threads).map(|_| Chunk::new()).collect();
    let copied = parallel::pipeline(
        staging.cancel,
        &mut chunks,
        |chunk| {
            if has_ended || is_refuted.load(Relaxed) {
                return Ok(false);
            }
            chunk.steps.parsed.load(reader, CHUNK_BYTES);
            staging.progress.reach(reader.offset());
            has_ended = chunk.steps.parsed.ending.is_some();
            Ok(true)
        },
        |chunk| {
            chunk.steps.parse(origin);
            chunk.encode();
            Ok(())
        },
        |chunk| {
            // Whatever follows the empty clause does not count.
            if !is_refuted.load(Relaxed) {
                repeats.merge(chunk.steps.parsed.repeats);
                if let Some(finder) = &mut finder {
                    chunk.show_to(finder);
                }
                is_refuted.store(stager.append(chunk)?, Relaxed);
            }
            staging.cancel.check_cancelled()
        },
    );
    reader.repeats = repeats;
    copied?;
    if is_refuted.into_inner() {
        return Ok(stager.staged);
    }
    // Without an empty lemma, only an empty input clause refutes the formula, and no step is needed.
    if let Some(empty) = formula()?.iter().position(<[_]>::is_empty) {
        let mut staged = Staged::new(staging);
        return staged.end_with_empty_clause(&[Hint::of(ClauseId::from_index(empty))]).map(|()| staged);
    }
    let mut staged = stager.staged;
    let mut goals = finder.ok_or_else(|| reader.no_refutation())?.finish();
    for id in goals.iter_mut().flatten() {
        *id = staged.moved.new_ids.get(id).copied().unwrap_or(*id);
    }
    let lemmas = goals.iter().flatten().filter(|id| !id.is_input(staging.input_count));
    staged.end_with_empty_clause(&lemmas.map(|&id| Hint::of(id)).collect::<Vec<_>>())?;
    Ok(Staged { goals: Some(goals), ..staged })
}

struct Chunk {
    steps: DecodedChunk,
    /// The steps in plain binary.
    bytes: Vec<u8>,
}

impl Chunk {
    fn new() -> Self {
        Self { steps: DecodedChunk::new(), bytes: Vec::new() }
    }

    fn show_to(&self, finder: &mut GoalFinder) {
        for (addition, deleted, lits) in self.steps.parsed.steps() {
            finder.delete(deleted);
            finder.add(addition.id, lits);
        }
        finder.delete(self.steps.parsed.last_deleted());
    }

    /// Encodes the steps with their own IDs, which lets the hints be copied as they are.
    fn encode(&mut self) {
        self.bytes.clear();
        let parsed = &self.steps.parsed;
        for (index, (addition, deleted, lits)) in parsed.steps().enumerate() {
            encode_deletion(&mut self.bytes, deleted);
            Encoding::Binary.lrat_addition(&mut self.bytes, addition.id, &parsed.written_lits(index, lits), &[]);
            let end_of_step = self.bytes.len() - 1;
            self.bytes.splice(end_of_step..end_of_step, parsed.encoded_hints(index).iter().copied());
        }
        encode_deletion(&mut self.bytes, parsed.last_deleted());
    }
}

fn encode_deletion(bytes: &mut Vec<u8>, deleted: &[Hint]) {
    if !deleted.is_empty() {
        Encoding::Binary.lrat_deletion(bytes, ClauseId::NONE, deleted);
    }
}

struct Stager<'a> {
    staging: &'a Staging<'a>,
    origin: &'a Origin,
    staged: Staged,
    deleted_inputs: SparseBits,
}

impl Stager<'_> {
    /// Answers whether the `chunk` ends with the empty clause.
    fn append(&mut self, chunk: &mut Chunk) -> Result<bool> {
        let parsed = &chunk.steps.parsed;
        if self.staged.moved.originals.is_empty() && !parsed.additions.iter().any(|lemma| self.must_move(lemma.id)) {
            self.note_deletions(&parsed.deleted);
        } else {
            self.encode_moving(chunk)?;
        }
        let positions: Vec<u64> = chunk.steps.parsed.additions.iter().map(|lemma| lemma.position).collect();
        self.staged.positions.append(&positions)?;
        self.staged.steps.append(&chunk.bytes)?;
        match chunk.steps.parsed.ending.take() {
            Some(Ending::Failure(error)) => Err(error),
            ending => Ok(matches!(ending, Some(Ending::EmptyClause))),
        }
    }

    fn must_move(&self, lemma: ClauseId) -> bool {
        lemma.is_input(self.staging.input_count) || lemma >= FIRST_MOVED_ID
    }

    fn note_deletions(&mut self, deleted: &[Hint]) {
        for hint in deleted.iter().filter(|hint| hint.id().is_input(self.staging.input_count)) {
            self.deleted_inputs.insert(hint.id().get());
        }
    }

    fn encode_moving(&mut self, Chunk { steps, bytes }: &mut Chunk) -> Result<()> {
        bytes.clear();
        for (index, DecodedAddition { deleted, addition, lits, hints }) in steps.iter().enumerate() {
            self.note_deletions(deleted);
            encode_deletion(bytes, &self.staged.moved.of_hints(deleted));
            let hints = self.staged.moved.of_hints(hints);
            let mut id = addition.id;
            let takes_live_id = id.is_input(self.staging.input_count) && !self.deleted_inputs.contains(id.get());
            if takes_live_id && self.staging.honours_deletions {
                let why = taken_id(id, self.staging.input_count);
                return Err(self.origin.rejection(addition.position, Some(id), lits, why));
            }
            if self.must_move(id) {
                id = self.staged.moved.moved(id);
            }
            Encoding::Binary.lrat_addition(bytes, id, &steps.parsed.written_lits(index, lits), &hints);
        }
        self.note_deletions(steps.parsed.last_deleted());
        encode_deletion(bytes, &self.staged.moved.of_hints(steps.parsed.last_deleted()));
        Ok(())
    }
}

/// Read backwards, a hint does not show whether it names an input clause or a lemma that took its ID. So
/// such lemmas move to the largest IDs, and the lemmas that had those move along, so that no two meet.
#[derive(Default)]
pub(super) struct MovedIds {
    new_ids: FxHashMap<ClauseId, ClauseId>,
    /// The IDs that have moved, in the order of their new ones.
    originals: Vec<ClauseId>,
}

impl MovedIds {
    fn moved(&mut self, id: ClauseId) -> ClauseId {
        *self.new_ids.entry(id).or_insert_with(|| {
            self.originals.push(id);
            FIRST_MOVED_ID + (self.originals.len() as u64 - 1)
        })
    }

    fn of_hints(&mut self, hints: &[Hint]) -> Vec<Hint> {
        let mut new_id =
            |id| if id >= FIRST_MOVED_ID { self.moved(id) } else { self.new_ids.get(&id).copied().unwrap_or(id) };
        hints.iter().map(|hint| hint.with_id(new_id(hint.id()))).collect()
    }

    pub fn original(&self, id: ClauseId) -> ClauseId {
        let index = id.get().checked_sub(FIRST_MOVED_ID.get());
        index.and_then(|index| self.originals.get(index as usize)).copied().unwrap_or(id)
    }
}
