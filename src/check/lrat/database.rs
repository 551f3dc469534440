//! The clauses of an LRAT proof, as each of its steps sees them.
//!
//! One thread at a time enters later steps while others check earlier ones. Entering only appends
//! and notes times of deletion, which changes nothing that an earlier step sees. The words are
//! atomic for that. Relaxed access is enough, since every write demands a [`Turn`], and a thread
//! checks a step only after its own turn, in which all earlier writes became visible to it.
//!
//! Clauses move only in `make_room`, whose `&mut self` shows that no step is being checked.

use std::hint::select_unpredictable;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed};

use bytemuck::{Zeroable, zeroed_vec};

use super::entry::{BLOCK_LEN, Entry, LitBlock, SHORT_LEN};
use super::index::{Index, NO_SLOT, Slot};
use crate::clause::{ClauseId, Clauses, Lit, Var};
use crate::error::{Error, Result};
use crate::parallel::Turn;
use crate::processor::with_avx2;

/// The most entries that are allocated before they are needed.
const MAX_EXPECTED: u64 = 1 << 21;

/// A clause seldom takes less of a file.
const FILE_BYTES_PER_CLAUSE: u64 = 8;

/// Up to this number, there is room for as many lemmas as there are input clauses.
const AMPLE_LEMMAS: usize = 1 << 19;

/// The time of deletion of an input clause that was deleted before the last garbage collection.
const LONG_AGO: Slot = 0;

/// An [`Entry`] that one thread may write while others read.
#[derive(Zeroable)]
#[repr(C)]
struct SharedEntry {
    words: [AtomicU32; SHORT_LEN],
    deleted_at: AtomicU32,
}

impl SharedEntry {
    #[inline(always)]
    fn load(&self) -> Entry {
        let [first, second, third] = &self.words;
        let words = [first.load(Relaxed), second.load(Relaxed), third.load(Relaxed)];
        Entry { words, deleted_at: self.deleted_at.load(Relaxed) }
    }

    #[inline(always)]
    fn store(&self, entry: Entry) {
        for (shared, word) in self.words.iter().zip(entry.words) {
            shared.store(word, Relaxed);
        }
        self.deleted_at.store(entry.deleted_at, Relaxed);
    }
}

type SharedBlock = [AtomicU32; BLOCK_LEN];

/// Space for lemmas, and for the literals of the long ones.
#[derive(Clone, Copy, Default)]
pub(super) struct Capacity {
    pub lemmas: usize,
    pub blocks: usize,
}

#[derive(Default)]
pub(crate) struct Database {
    /// By slot: first all input clauses, which never move, and then lemmas.
    entries: Vec<SharedEntry>,
    blocks: Vec<SharedBlock>,
    /// How much of `entries` and `blocks` is in use.
    entry_count: AtomicUsize,
    block_count: AtomicUsize,
    /// How much the lemmas may take before `make_room` is due.
    capacity: Capacity,
    /// How often `make_room` has run.
    generation: u64,
    input_count: usize,
    input_blocks: usize,
    pub(super) largest_input_variable: Var,
    pub(super) has_empty_input: bool,
    /// The lemmas' IDs, in the order of their slots.
    ids: Vec<AtomicU64>,
    index: Index,
}

/// Before the first lemma.
impl Database {
    /// For a formula and a proof of this total size. Zeroed memory costs nothing until it is used, and arrays
    /// that start large need not be copied as they grow. Whether they get huge pages is up to the allocator.
    /// Without this, `check` takes 7 to 12% longer.
    pub fn expecting(bytes: u64) -> Self {
        let count = (bytes / FILE_BYTES_PER_CLAUSE).min(MAX_EXPECTED) as usize;
        Self { entries: zeroed_vec(count), blocks: zeroed_vec(count), ids: zeroed_vec(count), ..Self::default() }
    }

    pub fn of(formula: &Clauses) -> Self {
        let mut database = Self::default();
        database.add_inputs(formula);
        database
    }

    /// Goes back to before the first step.
    pub(super) fn forget_steps(&mut self) {
        if std::mem::take(&mut self.generation) > 0 {
            for entry in &mut self.entries[..self.input_count] {
                *entry.deleted_at.get_mut() = NO_SLOT;
            }
            *self.entry_count.get_mut() = self.input_count;
            *self.block_count.get_mut() = self.input_blocks;
            self.capacity = Capacity::default();
        }
    }

    /// Appends input clauses.
    pub fn add_inputs(&mut self, clauses: &Clauses) {
        assert_eq!(self.generation, 0, "all input clauses come before the lemmas");
        let turn = Turn::by_exclusive_access(self);
        let mut blocks = Vec::new();
        let first_block = self.input_blocks as u32;
        lengthen(&mut self.entries, self.input_count + clauses.len());
        for (slot, lits) in (self.input_count..).zip(clauses.iter()) {
            self.entries[slot].store(Entry::pack(lits, &mut blocks).shifted(first_block));
            self.has_empty_input |= lits.is_empty();
        }
        lengthen(&mut self.blocks, self.input_blocks + blocks.len());
        self.add_blocks(&turn, &blocks);
        self.input_count += clauses.len();
        self.input_blocks += blocks.len();
        *self.entry_count.get_mut() = self.input_count;
        self.largest_input_variable = self.largest_input_variable.max(clauses.max_variable());
    }
}

/// Reading, on any thread.
impl Database {
    pub(super) fn input_count(&self) -> Slot {
        self.input_count as Slot
    }

    /// The slot of the next lemma.
    #[inline]
    pub(super) fn now(&self) -> Slot {
        self.entry_count.load(Relaxed) as Slot
    }

    /// A lemma keeps its slot for as long as this stays the same.
    pub(super) fn generation(&self) -> u64 {
        self.generation
    }

    #[inline]
    pub(super) fn entry(&self, slot: Slot) -> Entry {
        debug_assert!(slot < self.now(), "slot {slot} holds a clause");
        self.entries[slot as usize].load()
    }

    /// `entry` for the result of `guess`, without a branch. For `NO_SLOT` it gives any entry, so the caller must
    /// see that the slot is live before it uses one.
    #[inline]
    pub(super) fn guessed_entry(&self, slot: Slot) -> Entry {
        self.entries[(slot as usize).min(self.entries.len() - 1)].load()
    }

    /// The padded literals of a long clause.
    #[inline]
    pub(super) fn long_lits(&self, entry: Entry) -> impl Iterator<Item = LitBlock> {
        debug_assert!(entry.is_long() && entry.blocks().end <= self.block_count.load(Relaxed));
        self.blocks[entry.blocks()].iter().map(|block| block.each_ref().map(|code| Lit::from_code(code.load(Relaxed))))
    }

    /// The literals of each clause that is live after all steps that were entered.
    pub fn live_clauses(&self) -> impl Iterator<Item = Vec<Lit>> {
        let now = self.now();
        (0..now).filter(move |&slot| self.is_live(slot, now)).map(|slot| self.lits(slot))
    }

    pub(super) fn lits(&self, slot: Slot) -> Vec<Lit> {
        self.lits_of(self.entry(slot))
    }

    pub(super) fn lits_of(&self, entry: Entry) -> Vec<Lit> {
        self.each_lit(entry).collect()
    }

    #[inline]
    pub(super) fn each_lit(&self, entry: Entry) -> impl Iterator<Item = Lit> {
        let short = entry.short_lits().unwrap_or([Lit::PADDING; SHORT_LEN]);
        let blocks = if entry.is_long() { &self.blocks[entry.blocks()] } else { &[] };
        let long = blocks.as_flattened().iter().map(|code| Lit::from_code(code.load(Relaxed)));
        short.into_iter().chain(long).filter(|&lit| lit != Lit::PADDING)
    }

    #[inline]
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
        select_unpredictable(as_input < self.input_count as u64, as_input as Slot, self.index.guess(id))
    }

    /// Whether the lemma in the slot `time` may use the clause in `slot`.
    #[inline]
    pub(super) fn is_live(&self, slot: Slot, time: Slot) -> bool {
        debug_assert!(time <= self.now(), "all deletions before the time are entered");
        slot < time && time < self.entry(slot).deleted_at
    }

    /// The clause that has this ID when the lemma in the slot `time` is added.
    #[inline(always)]
    pub(super) fn find(&self, id: ClauseId, time: Slot) -> Option<Slot> {
        let mut slot = self.guess(id);
        if !self.is_live(slot, time) {
            slot = self.index.find_other(id, time)?;
            if !self.is_live(slot, time) {
                return None;
            }
        }
        debug_assert_eq!(self.id(slot), id);
        Some(slot)
    }

    /// Whether `wanted` can be added before `make_room` is due.
    pub(super) fn has_room(&self, wanted: Capacity) -> bool {
        self.now() as usize + wanted.lemmas < self.input_count + self.capacity.lemmas
            && self.block_count.load(Relaxed) + wanted.blocks <= self.input_blocks + self.capacity.blocks
    }
}

/// Entering steps, on one thread at a time.
impl Database {
    /// Appends the `blocks` of the lemmas that come next, and returns the index of the first.
    pub(super) fn add_blocks(&self, _: &Turn, blocks: &[LitBlock]) -> u32 {
        let first = self.block_count.fetch_add(blocks.len(), Relaxed);
        let codes = self.blocks[first..][..blocks.len()].as_flattened();
        for (code, lit) in codes.iter().zip(blocks.as_flattened()) {
            code.store(lit.code(), Relaxed);
        }
        first as u32
    }

    /// Adds a lemma, whose blocks `add_blocks` has put from `first_block` on. Answers false if a live clause
    /// has the ID.
    #[inline(always)]
    #[must_use]
    pub(super) fn add(&self, turn: &Turn, id: ClauseId, entry: Entry, first_block: u32) -> bool {
        debug_assert!(self.has_room(Capacity { lemmas: 1, blocks: 0 }));
        debug_assert!(id != ClauseId::NONE, "the zero that ends a list of hints names no clause");
        debug_assert_eq!(entry.deleted_at, NO_SLOT);
        let slot = self.now();
        if self.find(id, slot).is_some() {
            return false;
        }
        self.entries[slot as usize].store(entry.shifted(first_block));
        self.ids[slot as usize - self.input_count].store(id.get(), Relaxed);
        self.index_lemma(turn, id, slot);
        self.entry_count.store(slot as usize + 1, Relaxed);
        true
    }

    #[inline(always)]
    fn index_lemma(&self, turn: &Turn, id: ClauseId, slot: Slot) {
        // `guess` never asks the bits for an input clause's ID.
        if id.is_input(self.input_count as u64) {
            self.index.insert_other(turn, id, slot)
        } else {
            self.index.insert(turn, id, slot)
        }
    }

    /// The deletion of an absent clause does nothing.
    #[inline(always)]
    pub(super) fn delete(&self, _: &Turn, id: ClauseId) {
        debug_assert!(self.generation > 0, "`make_room` comes before the first step");
        let now = self.now();
        if let Some(slot) = self.find(id, now) {
            self.entries[slot as usize].deleted_at.store(now, Relaxed);
        }
    }
}

/// Making room, while no other thread reads.
impl Database {
    /// Forgets the dead lemmas, gives the others new slots, and leaves at least `wanted` free. `next_id` is the
    /// ID of the lemma that comes next.
    pub(super) fn make_room(&mut self, wanted: Capacity, next_id: ClauseId) -> Result<()> {
        require_fit(self.input_count, self.input_blocks)?;
        if self.generation > 0 {
            self.collect_garbage();
            self.backdate_deleted_inputs();
        }
        self.generation += 1;
        self.grow(wanted)?;
        self.rebuild_index(next_id);
        assert!(self.has_room(wanted));
        Ok(())
    }

    /// Moves the live lemmas and their blocks to the front, in their order.
    fn collect_garbage(&mut self) {
        let mut entry_count = self.input_count;
        let mut block_count = self.input_blocks;
        for slot in self.input_count..self.now() as usize {
            let mut entry = self.entries[slot].load();
            if entry.deleted_at != NO_SLOT {
                continue;
            }
            if entry.is_long() {
                let old_blocks = entry.blocks();
                debug_assert!(block_count <= old_blocks.start, "blocks are in the order of their clauses");
                entry = entry.shifted((block_count as u32).wrapping_sub(old_blocks.start as u32));
                for index in old_blocks {
                    self.blocks.swap(block_count, index);
                    block_count += 1;
                }
            }
            self.entries[entry_count].store(entry);
            self.ids.swap(entry_count - self.input_count, slot - self.input_count);
            entry_count += 1;
        }
        *self.entry_count.get_mut() = entry_count;
        *self.block_count.get_mut() = block_count;
    }

    /// Slots are also times, so a collection turns the clock back. A deleted input clause would be live again
    /// until the clock reached its old time of deletion.
    fn backdate_deleted_inputs(&mut self) {
        for entry in &mut self.entries[..self.input_count] {
            let deleted_at = entry.deleted_at.get_mut();
            *deleted_at = if *deleted_at == NO_SLOT { NO_SLOT } else { LONG_AGO };
        }
    }

    /// Leaves `wanted` and as much again as the live lemmas take, which amortises the next collection.
    fn grow(&mut self, wanted: Capacity) -> Result<()> {
        let live_lemmas = *self.entry_count.get_mut() - self.input_count;
        let live_blocks = *self.block_count.get_mut() - self.input_blocks;
        // A collection also walks over the input clauses, and this number of lemmas pays for that.
        let least = (self.input_count / 4).max(self.input_count.min(AMPLE_LEMMAS));
        self.capacity.lemmas = self.capacity.lemmas.max(2 * live_lemmas + wanted.lemmas.max(least) + 1);
        self.capacity.blocks = self.capacity.blocks.max(2 * live_blocks + wanted.blocks.max(least));
        require_fit(self.input_count + self.capacity.lemmas, self.input_blocks + self.capacity.blocks)?;
        lengthen(&mut self.ids, self.capacity.lemmas);
        lengthen(&mut self.entries, self.input_count + self.capacity.lemmas);
        lengthen(&mut self.blocks, self.input_blocks + self.capacity.blocks);
        Ok(())
    }

    fn rebuild_index(&mut self, next_id: ClauseId) {
        let turn = Turn::by_exclusive_access(self);
        let lemmas = self.input_count()..self.now();
        let oldest_id = if lemmas.is_empty() { next_id } else { self.id(lemmas.start) };
        self.index.reset(oldest_id, next_id, self.capacity.lemmas);
        with_avx2(
            #[inline(always)]
            || {
                for slot in lemmas {
                    self.index_lemma(&turn, self.id(slot), slot);
                }
            },
        );
    }
}

fn lengthen<T: Zeroable>(items: &mut Vec<T>, len: usize) {
    items.resize_with(len.max(items.len()), T::zeroed);
}

fn require_fit(entries: usize, blocks: usize) -> Result<()> {
    if entries.max(blocks) >= NO_SLOT as usize {
        return Err(Error::malformed(
            "the proof's live clauses are past the limit of 2^31 clauses or 32 GiB of literals",
        ));
    }
    Ok(())
}
