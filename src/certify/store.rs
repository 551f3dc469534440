//! A rank's needed lemmas, as batches that any thread can read in any order.

use std::borrow::Cow;

use bytes::BytesMut;

use crate::clause::ClauseId;
use crate::emit::{BATCH_BYTES, Batch, BatchBuilder, Key, PackedLemma, Source};
use crate::error::Result;
use crate::options::Resources;
use crate::storage::{Extent, Scratch, ScratchFile};

/// Blocks of this size get huge pages, so that a copy into one costs less than the page faults of a new batch.
const BLOCK_BYTES: usize = 16 << 20;

/// What a lemma costs a checker, in the time that it takes for one hint.
const LEMMA_COST: u64 = 6;

pub(crate) struct BatchStore {
    entries: Vec<Entry>,
    /// How many more bytes may stay in memory.
    room: usize,
    /// What is left of the block that the last batch was copied into.
    block: BytesMut,
    file: ScratchFile,
}

/// What is known of a batch without reading it.
pub(crate) struct Entry {
    pub key: Key,
    /// The IDs of its first and last lemma.
    pub first_id: ClauseId,
    pub last_id: ClauseId,
    pub lemmas: u64,
    /// About how long a checker takes for it, in hints.
    pub cost: u64,
    location: Location,
}

enum Location {
    Memory(Batch),
    Disk(Extent),
}

impl BatchStore {
    pub fn new(scratch: &Scratch, resources: &Resources) -> Result<Self> {
        let room = (resources.memory / 4) as usize;
        Ok(Self { entries: Vec::new(), room, block: BytesMut::new(), file: scratch.file()? })
    }

    pub fn push(&mut self, batch: Batch) -> Result<()> {
        let (Some(first_id), Some(last_id)) = (batch.lemma_ids().next(), batch.lemma_ids().last()) else {
            return Ok(());
        };
        let key = batch.key();
        let lemmas = batch.lemma_count() as u64;
        let cost = batch.hint_count() as u64 + LEMMA_COST * lemmas;
        let location = match self.room.checked_sub(batch.bytes().len()) {
            Some(room) => {
                self.room = room;
                if self.block.capacity() < batch.bytes().len() {
                    self.block = BytesMut::with_capacity(room.min(BLOCK_BYTES));
                }
                Location::Memory(batch.copy_into(&mut self.block))
            }
            None => Location::Disk(self.file.append(batch.bytes())?),
        };
        self.entries.push(Entry { key, first_id, last_id, lemmas, cost, location });
        Ok(())
    }

    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    pub fn cost(&self) -> u64 {
        self.entries.iter().map(|entry| entry.cost).sum()
    }

    pub fn lemma_count(&self) -> u64 {
        self.entries.iter().map(|entry| entry.lemmas).sum()
    }

    pub fn load(&self, index: usize) -> Result<Cow<'_, Batch>> {
        match &self.entries[index].location {
            Location::Memory(batch) => Ok(Cow::Borrowed(batch)),
            Location::Disk(extent) => Batch::read(&self.file, *extent).map(Cow::Owned),
        }
    }

    /// All batches, in the order of the entries.
    pub fn in_order(&self) -> impl Source {
        InOrder { store: self, indices: 0..self.entries.len() }
    }

    /// The batch with all of its input clauses listed as antecedents.
    pub fn load_listed(&self, index: usize) -> Result<Cow<'_, Batch>> {
        let batch = self.load(index)?;
        if batch.direct_input_count() == 0 {
            return Ok(batch);
        }
        repack(&batch, &batch.lemmas().collect::<Vec<_>>()).map(Cow::Owned)
    }

    /// Gives the order of the proof to batches that were pushed last to first.
    pub fn reverse(&mut self) {
        self.entries.reverse();
    }

    /// Gives the order of the proof to batches in which the IDs of each key ascend.
    pub fn sort(&mut self) {
        self.entries.sort_by_key(|entry| (entry.key, entry.last_id));
    }

    /// `keeps` sees each entry's index too.
    pub fn retain(&mut self, mut keeps: impl FnMut(usize, &Entry) -> bool) {
        let mut index = 0;
        self.entries.retain(|entry| {
            index += 1;
            keeps(index - 1, entry)
        });
    }

    /// Halves the batches that cost more than `limit`, until each is cheap enough or has one lemma. Sorts them too.
    pub fn refine(&mut self, limit: u64) -> Result<()> {
        let is_coarse = |entry: &Entry| entry.cost > limit && entry.lemmas > 1;
        let mut index = 0;
        while index < self.entries.len() {
            if is_coarse(&self.entries[index]) {
                for half in split(&*self.load(index)?, self.entries[index].lemmas as usize / 2)? {
                    self.push(half)?;
                }
            }
            index += 1;
        }
        self.entries.retain(|entry| !is_coarse(entry));
        self.sort();
        Ok(())
    }
}

struct InOrder<'a> {
    store: &'a BatchStore,
    indices: std::ops::Range<usize>,
}

impl Source for InOrder<'_> {
    fn next(&mut self) -> Result<Option<Batch>> {
        self.indices.next().map(|index| self.store.load(index).map(Cow::into_owned)).transpose()
    }
}

/// The first `count` lemmas of `batch`, and the others.
pub(crate) fn split(batch: &Batch, count: usize) -> Result<[Batch; 2]> {
    assert!((1..batch.lemma_count()).contains(&count), "neither half is empty");
    let lemmas: Vec<PackedLemma> = batch.lemmas().collect();
    Ok([repack(batch, &lemmas[..count])?, repack(batch, &lemmas[count..])?])
}

/// A batch of some consecutive `lemmas` of `batch`. It has no direct inputs.
fn repack(batch: &Batch, lemmas: &[PackedLemma]) -> Result<Batch> {
    let mut builder = BatchBuilder::new(BATCH_BYTES);
    for lemma in lemmas.iter().rev() {
        builder.repack(batch, lemma)?;
    }
    Ok(builder.take(batch.key()).expect("there is a lemma"))
}
