//! Feeds the hints of a file's lemmas to the RUP kernel, and leaves what that cannot confirm to the full rule.
//!
//! The clauses that hints name are scattered over memory. So the entries for the hints of a group of lemmas
//! are copied first. The cache misses of those loads overlap (memory-level parallelism), as they could not
//! between propagations.

use std::ops::Range;

use super::database::Database;
use super::entry::Entry;
use super::index::{NO_SLOT, Slot};
use super::rup::is_rup;
use crate::clause::{Assignment, Hint};
use crate::formats::{ParsedChunk, varint};
use crate::processor::with_avx2;

/// Hints are looked up in groups of this size. Their copies fit the processor's first-level cache.
const GROUP_BYTES: usize = 1 << 12;

/// The clause that a hint most likely names. It may be dead, or none at all.
#[derive(Clone, Copy, Default)]
struct Guess {
    entry: Entry,
    slot: Slot,
}

/// One thread's buffers.
#[derive(Default)]
pub(super) struct FastPath {
    /// A group's hints, with a zero after each lemma's.
    hints: Vec<Hint>,
    /// One for each of `hints`.
    guesses: Vec<Guess>,
}

impl FastPath {
    /// The indices of the lemmas of `chunk` that it cannot confirm. The first lemma is in `first_slot`.
    pub fn unconfirmed(
        &mut self,
        database: &Database,
        assignment: &mut Assignment,
        chunk: &ParsedChunk,
        first_slot: Slot,
    ) -> Vec<usize> {
        let mut unconfirmed = Vec::new();
        let mut start = 0;
        while start < chunk.additions.len() {
            let end = group_end(chunk, start);
            if self.look_up(database, &chunk.hints[chunk.hints_start(start)..chunk.hints_start(end)]) {
                with_avx2(
                    #[inline(always)]
                    || self.check_group(database, assignment, start..end, first_slot, &mut unconfirmed),
                );
            } else {
                unconfirmed.extend(start..end);
            }
            start = end;
        }
        unconfirmed
    }

    /// Fills `hints` and `guesses`, or answers false if a number is malformed.
    fn look_up(&mut self, database: &Database, encoded_hints: &[u8]) -> bool {
        if varint::decode(encoded_hints, &mut self.hints).is_none() {
            return false;
        }
        self.guesses.resize(self.hints.len(), Guess::default());
        with_avx2(
            #[inline(always)]
            || guess_all(database, &self.hints, &mut self.guesses),
        );
        true
    }

    #[inline(always)]
    fn check_group(
        &self,
        database: &Database,
        assignment: &mut Assignment,
        lemmas: Range<usize>,
        first_slot: Slot,
        unconfirmed: &mut Vec<usize>,
    ) {
        let mut next = 0;
        for index in lemmas {
            let lemma = first_slot + index as Slot;
            let hints = LiveHints { database, hints: &self.hints, guesses: &self.guesses, lemma, next: &mut next };
            if !is_rup(database, assignment, database.entry(lemma), hints) {
                unconfirmed.push(index);
            }
            while self.hints[next] != Hint::default() {
                next += 1;
            }
            next += 1;
        }
        assert_eq!(next, self.hints.len(), "each lemma was checked with its own hints");
    }
}

/// The index of the first lemma after the group that begins with the lemma at `start`.
fn group_end(chunk: &ParsedChunk, start: usize) -> usize {
    let bytes_end = chunk.hints_start(start) + GROUP_BYTES;
    let others = chunk.additions[start + 1..].iter().take_while(|lemma| lemma.hints_end <= bytes_end);
    start + 1 + others.count()
}

#[inline(always)]
fn guess_all(database: &Database, hints: &[Hint], guesses: &mut [Guess]) {
    for (hint, guess) in hints.iter().zip(guesses) {
        let slot = std::hint::select_unpredictable(hint.is_candidate(), NO_SLOT, database.guess(hint.id()));
        *guess = Guess { entry: database.guessed_entry(slot), slot };
    }
}

/// The clauses that a lemma's hints name, up to the first hint that is a RAT candidate or names no live clause.
/// The zero after the hints is such a one, so that the loop needs no test for their end.
struct LiveHints<'a> {
    database: &'a Database,
    hints: &'a [Hint],
    guesses: &'a [Guess],
    lemma: Slot,
    next: &'a mut usize,
}

impl Iterator for LiveHints<'_> {
    type Item = Entry;

    #[inline(always)]
    fn next(&mut self) -> Option<Entry> {
        let Guess { mut entry, slot } = self.guesses[*self.next];
        // This is `!is_live` on the copy, with one branch for both tests.
        if (slot >= self.lemma) | (entry.deleted_at <= self.lemma) {
            let hint = self.hints[*self.next];
            if hint.is_candidate() {
                return None;
            }
            entry = self.database.entry(self.database.find(hint.id(), self.lemma)?);
        } else {
            debug_assert_eq!(self.database.find(self.hints[*self.next].id(), self.lemma), Some(slot));
        }
        *self.next += 1;
        Some(entry)
    }
}
