//! One thread's fast path, which confirms RUP steps and leaves all others to the full rule.
//!
//! The clauses that hints name are scattered over memory. So a worker first copies the entries for
//! the hints of many lemmas: those loads do not wait for one another, as they would between
//! propagations.

use std::ops::Range;

use super::database::{Database, Entry};
use super::index::{NO_SLOT, Slot};
use crate::clause::{Assignment, Hint};
use crate::formats::{ParsedChunk, varint};
use crate::processor::with_avx2;

/// The hints of so many bytes are looked up together. Their copies fit the processor's first cache.
const GROUP_BYTES: usize = 1 << 12;

#[derive(Clone, Copy, Default)]
struct Copied {
    entry: Entry,
    slot: Slot,
}

#[derive(Default)]
pub(super) struct Worker {
    pub assignment: Assignment,
    /// A group's hints, with a zero after each lemma's.
    hints: Vec<Hint>,
    copies: Vec<Copied>,
}

impl Worker {
    /// The indices of the lemmas of `passage` that it cannot confirm. The first lemma has the slot `first`.
    pub fn unconfirmed(&mut self, database: &Database, passage: &ParsedChunk, first: Slot) -> Vec<usize> {
        let (mut unconfirmed, mut start) = (Vec::new(), 0);
        while start < passage.additions.len() {
            let bytes_end = passage.hints_start(start) + GROUP_BYTES;
            let end = start
                + 1
                + passage.additions[start + 1..].iter().take_while(|lemma| lemma.hints_end <= bytes_end).count();
            if self.look_up(database, &passage.hints[passage.hints_start(start)..passage.hints_start(end)]) {
                with_avx2(
                    #[inline(always)]
                    || self.check_group(database, start..end, first, &mut unconfirmed),
                );
            } else {
                unconfirmed.extend(start..end);
            }
            start = end;
        }
        unconfirmed
    }

    /// Answers false if a number is malformed.
    fn look_up(&mut self, database: &Database, encoded: &[u8]) -> bool {
        if varint::decode(encoded, &mut self.hints).is_none() {
            return false;
        }
        self.copies.resize(self.hints.len(), Copied::default());
        with_avx2(
            #[inline(always)]
            || copy_entries(database, &self.hints, &mut self.copies),
        );
        if database.is_large() {
            std::hint::black_box(self.copies.iter().fold(0, |sum, copied| sum ^ database.touch(copied.entry)));
        }
        true
    }

    #[inline(always)]
    fn check_group(&mut self, database: &Database, lemmas: Range<usize>, first: Slot, unconfirmed: &mut Vec<usize>) {
        let mut next = 0;
        for index in lemmas {
            if !self.is_rup(database, first + index as Slot, &mut next) {
                unconfirmed.push(index);
            }
            self.assignment.undo(0);
            while self.hints[next] != Hint::default() {
                next += 1;
            }
            next += 1;
        }
        debug_assert_eq!(next, self.hints.len(), "each lemma was checked with its own hints");
    }

    /// Whether the hints from `next` on refute the negation of `lemma`. It stops at their zero at the latest.
    #[inline(always)]
    fn is_rup(&mut self, database: &Database, lemma: Slot, next: &mut usize) -> bool {
        database.falsify(database.entry(lemma), &mut self.assignment);
        loop {
            let Copied { mut entry, slot } = self.copies[*next];
            if (slot >= lemma) | (entry.deleted_at <= lemma) {
                let hint = self.hints[*next];
                let Some(slot) = database.find(hint.id(), lemma).filter(|_| !hint.is_candidate()) else { return false };
                entry = database.entry(slot);
            }
            *next += 1;
            if database.is_conflict(entry, &mut self.assignment) {
                return true;
            }
        }
    }
}

#[inline(always)]
fn copy_entries(database: &Database, hints: &[Hint], copies: &mut [Copied]) {
    for (hint, copy) in hints.iter().zip(copies) {
        let slot = std::hint::select_unpredictable(hint.is_candidate(), NO_SLOT, database.guess(hint.id()));
        *copy = Copied { entry: database.entry(slot), slot };
    }
}
