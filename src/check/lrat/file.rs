//! Checks an LRAT or LSR file. The fast path confirms most steps, and the full rule decides the others.

use std::sync::Mutex;

use super::database::Database;
use super::driver::{Chunk, Flow, check_chunks};
use super::entry::{Entry, PackedLemmas};
use super::fast_path::FastPath;
use super::index::Slot;
use super::rule::FullCheck;
use crate::check::diagnosis::{EARLY_LEMMAS, OTHER_CLAUSES, note_early_failure, taken_id};
use crate::check::task::CheckContext;
use crate::clause::{Assignment, ClauseId, Var, max_variable};
use crate::error::{Cause, Error, Result};
use crate::formats::{Ending, Origin, ParsedChunk, PivotRepeats, ProofReader, varint};
use crate::parallel::{Turn, lock, unwrap_lock};
use crate::processor::with_avx2;

/// A chunk is long enough to outweigh taking turns, and short enough to stay in the cache.
const CHUNK_BYTES: usize = 1 << 17;

/// Answers whether the formula is refuted. Its clauses are those in `database`.
pub(in crate::check) fn check(
    checking: &CheckContext,
    database: &mut Database,
    reader: &mut ProofReader,
) -> Result<bool> {
    database.forget_steps();
    let has_empty_input = database.has_empty_input;
    let shared = Shared {
        origin: reader.origin().clone(),
        full_check: FullCheck::new(checking.cluster, checking.threads),
        entered: Mutex::default(),
    };
    let new_chunk = || FileChunk {
        shared: &shared,
        steps: ParsedChunk::new(!checking.derivation),
        fast_path: FastPath::default(),
        first_slot: 0,
        lemmas_before: 0,
    };
    let mut has_loaded_all = false;
    let checked = check_chunks(checking.cluster, checking.threads, database, new_chunk, |chunk| {
        if has_loaded_all {
            return Ok(false);
        }
        chunk.steps.load(reader, CHUNK_BYTES);
        checking.progress.reach(reader.offset());
        has_loaded_all = chunk.steps.ending.is_some();
        Ok(true)
    });
    let entered = unwrap_lock(shared.entered);
    reader.repeats = entered.repeats;
    reader.additions = entered.lemmas as u64;
    // An empty clause that was entered counts only now that all entered lemmas have passed.
    checked?;
    Ok(has_empty_input || entered.has_empty_clause)
}

/// What the chunks of one file share.
struct Shared<'a> {
    origin: Origin,
    full_check: FullCheck<'a>,
    entered: Mutex<Totals>,
}

/// What the chunks that were entered so far add up to.
#[derive(Default)]
struct Totals {
    lemmas: usize,
    has_empty_clause: bool,
    repeats: PivotRepeats,
}

struct FileChunk<'a> {
    shared: &'a Shared<'a>,
    steps: ParsedChunk,
    fast_path: FastPath,
    /// The slot of the first lemma, once that is entered.
    first_slot: Slot,
    /// How many lemmas the earlier chunks have.
    lemmas_before: usize,
}

impl Chunk for FileChunk<'_> {
    fn pack(&mut self, packed: &mut PackedLemmas) -> Var {
        self.steps.parse(&self.shared.origin);
        packed.entries.extend(self.steps.steps().map(|(_, _, lits)| Entry::pack(lits, &mut packed.blocks)));
        max_variable(&self.steps.lits)
    }

    fn first_id(&self) -> Option<ClauseId> {
        self.steps.additions.first().map(|lemma| lemma.id)
    }

    /// A lemma whose ID is taken ends the chunk with a rejection. That is reported after the check of the
    /// lemmas before it, since one of them may be the first bad step.
    fn enter(&mut self, database: &Database, turn: &Turn, entries: &[Entry], first_block: u32) -> Result<Flow> {
        self.first_slot = database.now();
        lock(&self.shared.full_check.lists).open_chunk(self.first_slot);
        let taken = with_avx2(
            #[inline(always)]
            || self.enter_until_taken(database, turn, entries, first_block),
        );
        if let Some(index) = taken {
            let lemma = self.steps.additions[index];
            let why = taken_id(lemma.id, database.input_count().into());
            self.steps.fail_at(index, self.error_for(index, why));
        }
        let lemmas = self.steps.additions.len();
        assert_eq!((database.now() - self.first_slot) as usize, lemmas, "just the entered lemmas are checked");

        let mut entered = lock(&self.shared.entered);
        self.lemmas_before = entered.lemmas;
        entered.lemmas += lemmas;
        entered.has_empty_clause |= self.steps.has_empty_clause;
        entered.repeats.merge(self.steps.repeats);
        Ok(if self.steps.ending.is_some() { Flow::Stop } else { Flow::Continue })
    }

    fn check(&mut self, database: &Database, assignment: &mut Assignment) -> Result<()> {
        let mut hints = Vec::new();
        for index in self.fast_path.unconfirmed(database, assignment, &self.steps, self.first_slot) {
            if varint::decode(self.steps.encoded_hints(index), &mut hints).is_none() {
                let position = self.steps.additions[index].position;
                return Err(self.shared.origin.error(Cause::Malformed, position, varint::MALFORMED));
            }
            let lemma = self.first_slot + index as Slot;
            if let Some(why) =
                self.shared.full_check.objection(database, assignment, lemma, self.steps.witness(index), &hints)?
            {
                return Err(self.rejection(index, &why));
            }
        }
        lock(&self.shared.full_check.lists).close_chunk(self.first_slot);
        match self.steps.ending.take() {
            Some(Ending::Failure(error)) => Err(error),
            Some(Ending::EndOfFile | Ending::EmptyClause) | None => Ok(()),
        }
    }
}

impl FileChunk<'_> {
    /// Returns the index of the first lemma whose ID a live clause has.
    #[inline(always)]
    fn enter_until_taken(
        &self,
        database: &Database,
        turn: &Turn,
        entries: &[Entry],
        first_block: u32,
    ) -> Option<usize> {
        for (index, ((lemma, deleted_before, _), &entry)) in self.steps.steps().zip(entries).enumerate() {
            for deleted in deleted_before {
                database.delete(turn, deleted.id());
            }
            if !database.add(turn, lemma.id, entry, first_block) {
                return Some(index);
            }
        }
        for deleted in self.steps.last_deleted() {
            database.delete(turn, deleted.id());
        }
        None
    }

    fn error_for(&self, index: usize, why: String) -> Error {
        let (lemma, _, lits) = self.steps.steps().nth(index).expect("the chunk has this lemma");
        self.shared.origin.rejection(lemma.position, Some(lemma.id), lits, why)
    }

    fn rejection(&self, index: usize, why: &str) -> Error {
        let error = self.error_for(index, format!("clause {} does not follow: {why}", self.steps.additions[index].id));
        if self.lemmas_before + index >= EARLY_LEMMAS {
            return error;
        }
        note_early_failure(error, &self.shared.origin, self.steps.additions[index].position, OTHER_CLAUSES)
    }
}
