//! One thread's fast path, which confirms RUP steps and leaves all others to the full rule.
//!
//! The clauses that hints name are scattered over memory. So a worker first copies the entries for
//! the hints of many lemmas: those loads do not wait for one another, as they would between
//! propagations.

use std::ops::Range;

use super::chunk::Chunk;
use super::database::{Database, Entry};
use super::index::{NO_SLOT, Slot};
use crate::clause::{Assignment, Effect, Hint};
use crate::formats::varint;

/// The hints of so many bytes are looked up together. Their copies fit the processor's first cache.
const GROUP_BYTES: usize = 1 << 11;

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
    /// The indices of the lemmas of `chunk` that it cannot confirm. The first lemma has the slot `first`.
    pub fn unconfirmed(&mut self, database: &Database, chunk: &Chunk, first: Slot) -> Vec<usize> {
        let (mut unconfirmed, mut start) = (Vec::new(), 0);
        while start < chunk.lemmas.len() {
            let bytes_end = chunk.hints_start(start) + GROUP_BYTES;
            let end =
                start + 1 + chunk.lemmas[start + 1..].iter().take_while(|lemma| lemma.hints_end <= bytes_end).count();
            if self.look_up(database, &chunk.hints[chunk.hints_start(start)..chunk.hints_start(end)]) {
                self.check_group(database, start..end, first, &mut unconfirmed);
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
        copy_entries_fast(database, &self.hints, &mut self.copies);
        if database.is_large() {
            std::hint::black_box(self.copies.iter().fold(0, |sum, copied| sum ^ database.touch(copied.entry)));
        }
        true
    }

    #[inline(never)]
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
        // A tautology makes a variable false both ways, which is harmless: it follows anyway.
        let (entry, assignment) = (database.entry(lemma), &mut self.assignment);
        match entry.short() {
            Some(lits) => lits.into_iter().for_each(|lit| assignment.falsify(lit)),
            None => database.long(entry).flatten().for_each(|lit| assignment.falsify(lit)),
        }
        loop {
            let Copied { mut entry, slot } = self.copies[*next];
            if (slot >= lemma) | (entry.deleted_at <= lemma) {
                let hint = self.hints[*next];
                let Some(slot) = database.find(hint.id(), lemma).filter(|_| !hint.is_candidate()) else { return false };
                entry = database.entry(slot);
            }
            *next += 1;
            let effect = match entry.short() {
                Some(lits) => assignment.apply(lits),
                None => assignment.apply_groups(database.long(entry)),
            };
            if effect == Effect::Conflict {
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

/// `copy_entries`, with the processor's instruction for counting bits where it has one.
#[inline(never)]
fn copy_entries_fast(database: &Database, hints: &[Hint], copies: &mut [Copied]) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("popcnt") && is_x86_feature_detected!("bmi2") {
        #[target_feature(enable = "popcnt,bmi2")]
        fn with_features(database: &Database, hints: &[Hint], copies: &mut [Copied]) {
            copy_entries(database, hints, copies);
        }
        // SAFETY: the processor has both features that the function is compiled for.
        return unsafe { with_features(database, hints, copies) };
    }
    copy_entries(database, hints, copies);
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::check::lrat::database::Room;
    use crate::clause::{ClauseId, Clauses, lits};

    #[test]
    fn both_ways_of_copying_entries_agree() {
        let formula: Clauses = [lits(&[1]), lits(&[1, 2])].into_iter().collect();
        let mut database = Database::new(&formula).unwrap();
        database.make_room(Room { lemmas: 100, fours: 0 }, ClauseId::new(3)).unwrap();
        for id in (3..300).step_by(3) {
            assert!(database.add(ClauseId::new(id), Entry::pack(&lits(&[id as i64]), &mut Vec::new()), 0));
        }
        let hints: Vec<Hint> = (0..700).map(Hint::from_code).collect();
        let [plain, fast] = [copy_entries, copy_entries_fast].map(|copy| {
            let mut copies = vec![Copied::default(); hints.len()];
            copy(&database, &hints, &mut copies);
            copies.iter().map(|copied| (copied.slot, copied.entry.short())).collect::<Vec<_>>()
        });
        assert!(plain == fast && plain.iter().filter(|(slot, _)| *slot != NO_SLOT).count() == 101);
    }
}
