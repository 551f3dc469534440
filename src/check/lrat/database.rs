//! The clauses of an LRAT proof, as each of its steps sees them.
//!
//! One thread at a time enters later steps while others check earlier ones. Entering only appends
//! and notes times of deletion, which changes nothing that an earlier step sees. The cells are
//! atomic for that, and relaxed access is enough: a thread takes its turn after all that it reads
//! was written. Dead clauses go only in `make_room`, when no step is being checked.

use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};

use bytemuck::{Zeroable, zeroed_vec};

use super::index::{Index, NO_SLOT, Slot};
use crate::clause::{Assignment, ClauseId, Clauses, Effect, Hint, Lit, Var};
use crate::error::{Error, Result};
use crate::processor::with_avx2;

/// Most clauses have up to three literals, which then are in their entry.
const SHORT: usize = 3;

/// No literal has this code. It starts the entry of a longer clause.
const LONG_MARK: u32 = 1;

/// Long clauses are kept in fours, so that most loops over them take a predictable number of turns.
type Four = [AtomicU32; 4];

/// The most entries that are set aside before they are needed.
const MOST_EXPECTED: u64 = 1 << 21;

/// Up to so many, there is room for as many lemmas as there are input clauses.
const AMPLE_LEMMAS: usize = 1 << 19;

const CACHE_BYTES: usize = 2 << 20;

/// A copy of a clause's entry.
#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    /// The padded literals, or else `LONG_MARK`, the first of the clause's fours and their number.
    words: [u32; SHORT],
    /// The clause is live for the lemmas after its own slot and before this one.
    pub deleted_at: Slot,
}

impl Entry {
    /// For the clause `lits`. A long one is appended to `fours`.
    #[inline]
    pub fn pack(lits: &[Lit], fours: &mut Vec<[Lit; 4]>) -> Self {
        let padded = |lits: &[Lit], index: usize| {
            // Lengths vary too much for a branch.
            let lit = lits.get(index.min(lits.len().wrapping_sub(1))).copied().unwrap_or(Lit::PADDING);
            std::hint::select_unpredictable(index < lits.len(), lit, Lit::PADDING)
        };
        if lits.len() <= SHORT {
            return Self { words: std::array::from_fn(|index| padded(lits, index).code()), deleted_at: NO_SLOT };
        }
        let first = fours.len();
        fours.extend(lits.chunks(4).map(|four| std::array::from_fn(|index| padded(four, index))));
        Self { words: [LONG_MARK, first as u32, (fours.len() - first) as u32], deleted_at: NO_SLOT }
    }

    /// The padded literals, unless the clause is long.
    #[inline]
    pub fn short(self) -> Option<[Lit; SHORT]> {
        (self.words[0] != LONG_MARK).then(|| self.words.map(Lit::from_code))
    }

    #[inline]
    fn fours(self) -> std::ops::Range<usize> {
        self.words[1] as usize..self.words[1] as usize + self.words[2] as usize
    }

    /// The entry of the same clause if its fours were `distance` further on.
    #[inline]
    fn shifted(mut self, distance: u32) -> Self {
        self.words[1] = self.words[1].wrapping_add(if self.words[0] == LONG_MARK { distance } else { 0 });
        self
    }
}

/// How much some steps add to the database.
#[derive(Clone, Copy, Default)]
pub(super) struct Room {
    pub lemmas: usize,
    pub fours: usize,
}

impl Room {
    /// Room for several such chunks of each thread, since making more holds up all.
    pub fn for_threads(self, threads: usize) -> Self {
        let chunks = 8 * threads;
        // One huge lemma says nothing of the chunks after it.
        Self { lemmas: self.lemmas * chunks, fours: self.fours.max(self.fours.min(1 << 14) * chunks) }
    }
}

#[derive(Default)]
pub(crate) struct Database {
    /// By slot: first all input clauses, which never move, and then lemmas.
    entries: Vec<[AtomicU32; 4]>,
    fours: Vec<Four>,
    /// How much of `entries` and `fours` is in use.
    entry_count: AtomicUsize,
    four_count: AtomicUsize,
    /// How much lemmas may take before `make_room` is due.
    room: Room,
    input_count: usize,
    input_fours: usize,
    pub(super) largest_input_variable: Var,
    pub(super) has_empty_input: bool,
    /// The lemmas' IDs, in the order of their slots.
    ids: Vec<AtomicU64>,
    index: Index,
}

impl Database {
    /// For a formula and a proof of so many bytes. Room that is set aside at once gets huge pages,
    /// and takes neither memory nor time until it is used.
    pub fn expecting(bytes: u64) -> Self {
        let count = (bytes / 8).min(MOST_EXPECTED) as usize;
        let (entries, fours, ids) = (zeroed_vec(count), zeroed_vec(count), zeroed_vec(count));
        Self { entries, fours, ids, ..Self::default() }
    }

    /// Appends input clauses. All come before the first `make_room`.
    pub fn add_inputs(&mut self, clauses: &Clauses) {
        let (mut fours, first_four) = (Vec::new(), self.input_fours as u32);
        lengthen(&mut self.entries, self.input_count + clauses.len());
        for (slot, lits) in (self.input_count..).zip(clauses.iter()) {
            self.set_entry(slot, Entry::pack(lits, &mut fours).shifted(first_four));
        }
        lengthen(&mut self.fours, self.input_fours + fours.len());
        self.add_fours(&fours);
        (self.input_count, self.input_fours) = (self.input_count + clauses.len(), self.input_fours + fours.len());
        self.entry_count = self.input_count.into();
        self.largest_input_variable = self.largest_input_variable.max(clauses.max_variable());
        self.has_empty_input |= clauses.iter().fold(false, |found, lits| found | lits.is_empty());
    }

    pub fn of(formula: &Clauses) -> Self {
        let mut database = Self::default();
        database.add_inputs(formula);
        database
    }

    pub(super) fn input_count(&self) -> Slot {
        self.input_count as Slot
    }

    /// The slot of the next lemma.
    pub(super) fn now(&self) -> Slot {
        self.entry_count.load(Relaxed) as Slot
    }

    /// For any slot past the last, some entry that must not be used.
    #[inline]
    pub(super) fn entry(&self, slot: Slot) -> Entry {
        let [a, b, c, deleted_at] = &self.entries[(slot as usize).min(self.entries.len() - 1)];
        Entry { words: [a.load(Relaxed), b.load(Relaxed), c.load(Relaxed)], deleted_at: deleted_at.load(Relaxed) }
    }

    fn set_entry(&self, slot: usize, Entry { words: [a, b, c], deleted_at }: Entry) {
        self.entries[slot].iter().zip([a, b, c, deleted_at]).for_each(|(cell, word)| cell.store(word, Relaxed));
    }

    /// The padded literals of a long clause.
    #[inline]
    pub(super) fn long(&self, entry: Entry) -> impl Iterator<Item = [Lit; 4]> {
        self.fours[entry.fours()].iter().map(|four| four.each_ref().map(|cell| Lit::from_code(cell.load(Relaxed))))
    }

    /// Makes the literals of a clause false. For a tautology that makes a variable false both ways,
    /// which is harmless: it follows anyway.
    #[inline(always)]
    pub(super) fn falsify(&self, entry: Entry, assignment: &mut Assignment) {
        match entry.short() {
            Some(lits) => lits.into_iter().for_each(|lit| assignment.falsify(lit)),
            None => self.long(entry).flatten().for_each(|lit| assignment.falsify(lit)),
        }
    }

    /// Propagates a hint.
    #[inline(always)]
    pub(super) fn is_conflict(&self, entry: Entry, assignment: &mut Assignment) -> bool {
        let effect = match entry.short() {
            Some(lits) => assignment.apply(lits),
            None => assignment.apply_groups(self.long(entry)),
        };
        effect == Effect::Conflict
    }

    /// Whether the long clauses are too many to stay in the processor's cache.
    pub(super) fn is_large(&self) -> bool {
        self.four_count.load(Relaxed) * size_of::<Four>() > CACHE_BYTES
    }

    /// Loads the start of a long clause, so that it is in the cache later.
    #[inline]
    pub(super) fn touch(&self, entry: Entry) -> u32 {
        let first = std::hint::select_unpredictable(entry.short().is_none(), entry.fours().start, 0);
        self.fours.get(first).map_or(0, |four| four[0].load(Relaxed))
    }

    pub(super) fn lits(&self, slot: Slot) -> Vec<Lit> {
        self.lits_of(self.entry(slot))
    }

    pub(super) fn lits_of(&self, entry: Entry) -> Vec<Lit> {
        let mut lits: Vec<Lit> = entry.short().map_or_else(|| self.long(entry).flatten().collect(), Vec::from);
        lits.retain(|&lit| lit != Lit::PADDING);
        lits
    }

    pub(super) fn id(&self, slot: Slot) -> ClauseId {
        match (slot as usize).checked_sub(self.input_count) {
            Some(lemma) => ClauseId::new(self.ids[lemma].load(Relaxed)),
            None => ClauseId::from_index(slot as usize),
        }
    }

    /// The slot that this ID most likely has, or `NO_SLOT`. If it is live, it is the right one.
    #[inline]
    pub(super) fn guess(&self, id: ClauseId) -> Slot {
        let as_input = id.get().wrapping_sub(1);
        std::hint::select_unpredictable(as_input < self.input_count as u64, as_input as Slot, self.index.guess(id))
    }

    #[inline]
    pub(super) fn is_live(&self, slot: Slot, time: Slot) -> bool {
        slot < time && time < self.entry(slot).deleted_at
    }

    /// The clause that has this ID when the lemma in the slot `time` is added.
    #[inline(always)]
    pub(super) fn find(&self, id: ClauseId, time: Slot) -> Option<Slot> {
        let is_live = |slot: &Slot| self.is_live(*slot, time);
        let guess = self.guess(id);
        if is_live(&guess) { Some(guess) } else { self.index.find_other(id, time).filter(is_live) }
    }

    /// Appends the `fours` of the lemmas that come next, and returns what `add` needs to find them.
    pub(super) fn add_fours(&self, fours: &[[Lit; 4]]) -> u32 {
        let first = self.four_count.fetch_add(fours.len(), Relaxed);
        let cells = self.fours[first..][..fours.len()].as_flattened();
        cells.iter().zip(fours.as_flattened()).for_each(|(cell, lit)| cell.store(lit.code(), Relaxed));
        first as u32
    }

    /// Answers false if a live clause has the ID.
    #[inline(always)]
    pub(super) fn add(&self, id: ClauseId, entry: Entry, first_four: u32) -> bool {
        let slot = self.now();
        if self.find(id, slot).is_some() {
            return false;
        }
        self.set_entry(slot as usize, entry.shifted(first_four));
        self.ids[slot as usize - self.input_count].store(id.get(), Relaxed);
        self.enter_id(id, slot);
        self.entry_count.store(slot as usize + 1, Relaxed);
        true
    }

    #[inline(always)]
    fn enter_id(&self, id: ClauseId, slot: Slot) {
        // `guess` never asks the bits for an input clause's ID.
        if id.is_input(self.input_count as u64) {
            self.index.insert_other(id, slot)
        } else {
            self.index.insert(id, slot)
        }
    }

    #[inline(always)]
    pub(super) fn delete_all(&self, deleted: &[Hint]) {
        for hint in deleted {
            self.delete(hint.id());
        }
    }

    /// The deletion of an absent clause does nothing.
    #[inline(always)]
    pub(super) fn delete(&self, id: ClauseId) {
        if let Some(slot) = self.find(id, self.now()) {
            self.entries[slot as usize][SHORT].store(self.now(), Relaxed);
        }
    }

    pub(super) fn has_room(&self, room: Room) -> bool {
        self.now() as usize + room.lemmas < self.input_count + self.room.lemmas
            && self.four_count.load(Relaxed) + room.fours <= self.input_fours + self.room.fours
    }

    /// Forgets dead lemmas, and leaves `room` and as much again as the live ones take. The lemmas
    /// get new slots. `next_id` is that of the lemma that comes next.
    pub(super) fn make_room(&mut self, room: Room, next_id: ClauseId) -> Result<()> {
        require_fit(self.input_count, self.input_fours)?;
        let (mut kept, mut fours) = (self.input_count, self.input_fours);
        for slot in self.input_count..self.now() as usize {
            let mut entry = self.entry(slot as Slot);
            if entry.deleted_at != NO_SLOT {
                continue;
            }
            if entry.short().is_none() {
                let from = entry.fours();
                entry = entry.shifted((fours as u32).wrapping_sub(from.start as u32));
                for index in from {
                    self.fours.swap(fours, index);
                    fours += 1;
                }
            }
            self.set_entry(kept, entry);
            self.ids.swap(kept - self.input_count, slot - self.input_count);
            kept += 1;
        }
        // Time starts again from `kept`, so a deleted input clause must count as deleted long ago.
        for [.., deleted_at] in &mut self.entries[..if self.room.lemmas == 0 { 0 } else { self.input_count }] {
            *deleted_at.get_mut() = if *deleted_at.get_mut() == NO_SLOT { NO_SLOT } else { 0 };
        }
        // The walk over the input clauses is paid for by that many more lemmas.
        let least = (self.input_count / 4).max(self.input_count.min(AMPLE_LEMMAS));
        self.room.lemmas = self.room.lemmas.max(2 * (kept - self.input_count) + room.lemmas.max(least) + 1);
        self.room.fours = self.room.fours.max(2 * (fours - self.input_fours) + room.fours.max(least));
        require_fit(self.input_count + self.room.lemmas, self.input_fours + self.room.fours)?;
        lengthen(&mut self.ids, self.room.lemmas);
        lengthen(&mut self.entries, self.input_count + self.room.lemmas);
        lengthen(&mut self.fours, self.input_fours + self.room.fours);
        (self.entry_count, self.four_count) = (kept.into(), fours.into());
        let oldest = if kept > self.input_count { self.id(self.input_count()) } else { next_id };
        self.index.reset(oldest, next_id, self.room.lemmas);
        with_avx2(
            #[inline(always)]
            || {
                for slot in self.input_count()..self.now() {
                    self.enter_id(self.id(slot), slot);
                }
            },
        );
        Ok(())
    }
}

fn lengthen<T: Zeroable>(cells: &mut Vec<T>, len: usize) {
    cells.resize_with(len.max(cells.len()), T::zeroed);
}

fn require_fit(entries: usize, fours: usize) -> Result<()> {
    if entries.max(fours) >= NO_SLOT as usize {
        return Err(Error::malformed(
            "the proof's live clauses are past the limit of 2^31 clauses or 32 GiB of literals",
        ));
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::clause::lits;

    /// IDs are dense or sparse, in order or not, and used again. Each earlier step of a round must
    /// still see the clauses that were live for it.
    #[test]
    fn every_step_sees_the_clauses_that_a_plain_map_had() {
        for seed in 0..60 {
            let mut random = fastrand::Rng::with_seed(seed);
            let formula: Clauses = [lits(&[]), lits(&[1, 2]), lits(&[1, -2, 3, 4, 5])].into_iter().collect();
            let mut plain: BTreeMap<_, _> = ClauseId::all().zip(formula.iter().map(Vec::from)).collect();
            let (mut database, mut last) = (Database::of(&formula), 3);
            let stride = [1, 3, 1000, 1 << 40][seed as usize % 4];
            for _ in 0..8 {
                database.make_room(Room { lemmas: 40, fours: 120 }, ClauseId::new(last + 1)).unwrap();
                let mut seen = Vec::new();
                for _ in 0..40 {
                    last += random.u64(1..=stride);
                    let id = ClauseId::new(if random.usize(..5) == 0 { random.u64(1..=last.min(50)) } else { last });
                    let (clause, mut fours) =
                        (lits(&(1..random.i64(1..12)).map(|_| random.i64(1..9)).collect::<Vec<_>>()), Vec::new());
                    let entry = Entry::pack(&clause, &mut fours);
                    seen.push((database.now(), plain.clone()));
                    assert_eq!(database.add(id, entry, database.add_fours(&fours)), !plain.contains_key(&id));
                    plain.entry(id).or_insert(clause);
                    if seen[seen.len() - 1].0 == database.now() {
                        seen.pop();
                    }
                    let victim = plain.keys().copied().nth(random.usize(..plain.len() * 3 / 2)).unwrap_or(id + 1);
                    database.delete(victim);
                    plain.remove(&victim);
                }
                for (time, then) in &seen {
                    for &id in seen.iter().step_by(9).flat_map(|(_, live)| live.keys()) {
                        assert_eq!(database.find(id, *time).map(|slot| database.lits(slot)).as_ref(), then.get(&id));
                    }
                }
            }
        }
    }
}
