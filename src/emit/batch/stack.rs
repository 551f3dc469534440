//! A stack of batches in a scratch file, which turns last-to-first into first-to-last.

use bytes::BytesMut;

use super::packed::{Batch, owned};
use super::source::Source;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::report::{Progress, Unit};
use crate::storage::{Extent, ReadAhead, Scratch, ScratchFile};

/// Batches are written in blocks of at least this size.
const BLOCK_BYTES: usize = 1 << 15;
const LENGTH_BYTES: usize = size_of::<u64>();

/// How much is read from the disk at once, and how far ahead it is asked for.
const READ_BYTES: u64 = 1 << 20;
const AHEAD_BYTES: u64 = 8 * READ_BYTES;

/// The file is a row of blocks, each followed by its length.
pub(crate) struct LemmaStack {
    /// The batches below the file's, back to back, for as long as its capacity goes.
    held: BytesMut,
    /// Where each block of them starts, and how many blocks were not taken back.
    held_starts: Vec<usize>,
    held_count: usize,
    file: ScratchFile,
    /// Where the last block that was not taken back ends.
    end: u64,
    /// Empty, or the bytes from `window_start` up to `end` at least.
    window: Vec<u8>,
    window_start: u64,
    ahead: ReadAhead,
    /// Otherwise the file shrinks as its batches are taken.
    will_rewind: bool,
    /// The batches above the file's, until they are written.
    block: Vec<u8>,
    /// The batches of a block that was taken back.
    top: Vec<Batch>,
    pushed_lemmas: u64,
    progress: Progress,
}

impl LemmaStack {
    pub fn new(scratch: &Scratch) -> Result<Self> {
        Self::holding(0, scratch)
    }

    /// The first `bytes` stay in memory.
    pub fn holding(bytes: usize, scratch: &Scratch) -> Result<Self> {
        let mut held = Vec::new();
        // If the system has not that much, all goes to the disk.
        let _ = held.try_reserve_exact(bytes);
        Ok(Self {
            held: owned(held),
            held_starts: Vec::new(),
            held_count: 0,
            file: scratch.file()?,
            end: 0,
            window: Vec::new(),
            window_start: 0,
            ahead: ReadAhead::new(AHEAD_BYTES),
            will_rewind: false,
            top: Vec::new(),
            block: Vec::new(),
            pushed_lemmas: 0,
            progress: Progress::hidden(),
        })
    }

    /// Stores the batches of `source`, so that they can be taken more than once.
    pub fn of(source: &mut impl Source, scratch: &Scratch) -> Result<Self> {
        let (mut backwards, mut forwards) = (Self::new(scratch)?, Self::new(scratch)?);
        while let Some(batch) = source.next()? {
            backwards.push(batch)?;
        }
        while let Some(batch) = backwards.next()? {
            forwards.push(batch)?;
        }
        Ok(forwards)
    }

    /// Shows how many lemmas are taken back.
    pub fn with_progress(self, cluster: &Cluster, task: &'static str) -> Self {
        tracing::debug!("the scratch file holds {}", indicatif::HumanBytes(self.held.len() as u64 + self.file.len()));
        Self { progress: Progress::new(cluster, task, self.pushed_lemmas, Unit::Count("lines")), ..self }
    }

    /// All batches are pushed before the first is taken.
    pub fn push(&mut self, batch: Batch) -> Result<()> {
        self.pushed_lemmas += batch.lemma_count() as u64;
        let bytes = batch.bytes();
        if self.file.len() == 0 && self.block.is_empty() && bytes.len() <= self.held.capacity() - self.held.len() {
            // Small batches are taken back in blocks too.
            if self.held_starts.last().is_none_or(|start| self.held.len() - start >= BLOCK_BYTES) {
                self.held_starts.push(self.held.len());
                self.held_count += 1;
            }
            self.held.extend_from_slice(bytes);
            return Ok(());
        }
        if self.block.is_empty() && bytes.len() >= BLOCK_BYTES {
            self.file.append(bytes)?;
            return self.end_block(bytes.len());
        }
        self.block.extend_from_slice(bytes);
        if self.block.len() < BLOCK_BYTES { Ok(()) } else { self.flush() }
    }

    /// Moves the pushed batches to the file.
    fn flush(&mut self) -> Result<()> {
        if self.block.is_empty() { Ok(()) } else { self.end_block(self.block.len()) }
    }

    /// Writes what is left of a block of `len` bytes, and that length.
    fn end_block(&mut self, len: usize) -> Result<()> {
        self.block.extend((len as u64).to_le_bytes());
        self.file.append(&self.block)?;
        self.block.clear();
        self.end = self.file.len();
        Ok(())
    }

    /// Keeps the batches that are taken from now on, for `rewind`.
    pub fn keep_for_rewind(&mut self) -> Result<()> {
        self.will_rewind = true;
        self.flush()
    }

    /// Gives out all batches once more. `keep_for_rewind` must have come before the first was taken.
    pub fn rewind(&mut self) {
        self.top.clear();
        self.window.clear();
        self.held_count = self.held_starts.len();
        (self.end, self.ahead, self.will_rewind) = (self.file.len(), ReadAhead::new(AHEAD_BYTES), false);
    }

    /// The `len` bytes before `end`, which then moves past them.
    fn take_back(&mut self, len: u64) -> Result<Vec<u8>> {
        let start = self.end - len;
        if self.window.is_empty() || start < self.window_start {
            if !self.will_rewind {
                self.file.release_from(self.end);
            }
            self.window_start = start.min(self.end.saturating_sub(READ_BYTES));
            self.file.read(Extent { start: self.window_start, len: self.end - self.window_start }, &mut self.window)?;
            self.file.read_ahead_of(self.window_start, &self.ahead);
        }
        self.end = start;
        Ok(self.window[(start - self.window_start) as usize..][..len as usize].to_vec())
    }

    /// The batches of the next block, if there is one.
    fn take_block(&mut self) -> Result<Vec<Batch>> {
        if !self.block.is_empty() {
            return Ok(Batch::split_all(std::mem::take(&mut self.block)));
        }
        if self.end > 0 {
            let len = u64::from_le_bytes(self.take_back(LENGTH_BYTES as u64)?.as_chunks().0[0]);
            return self.take_back(len).map(Batch::split_all);
        }
        let Some(index) = self.held_count.checked_sub(1) else { return Ok(Vec::new()) };
        let (start, end) = (self.held_starts[index], self.held_starts.get(index + 1).copied());
        self.held_count = index;
        Ok(Batch::split_shared(match self.will_rewind {
            true => self.held[start..end.unwrap_or(self.held.len())].into(),
            false => self.held.split_off(start),
        }))
    }
}

impl Source for LemmaStack {
    fn next(&mut self) -> Result<Option<Batch>> {
        if self.top.is_empty() {
            self.top = self.take_block()?;
        }
        Ok(self.top.pop().inspect(|batch| self.progress.add(batch.lemma_count() as u64)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::{ClauseId, Hint};
    use crate::emit::{Antecedent, BatchBuilder, Key, LastUse};

    #[test]
    fn gives_back_the_same_however_much_is_held_and_also_after_a_rewind() {
        for held in [0, 100_000, 1 << 22] {
            let mut reversal = LemmaStack::holding(held, &Scratch::new(None, None)).unwrap();
            let batch = |id: u64| {
                let lits = vec![2; (id * id * id % 50_000) as usize >> (id % 4 * 3)];
                Batch::of_clauses(Key::LONE, [(ClauseId::new(id), &lits[..])].into_iter())
            };
            (1..=100).for_each(|id| reversal.push(batch(id)).unwrap());
            reversal.keep_for_rewind().unwrap();
            for _ in 0..2 {
                (1..=100).rev().for_each(|id| assert_eq!(reversal.next().unwrap().unwrap().bytes(), batch(id).bytes()));
                assert!(reversal.next().unwrap().is_none());
                reversal.rewind();
            }
        }
    }

    #[test]
    fn gives_back_every_batch_in_reverse_at_offsets_past_four_gibibytes() {
        let mut reversal = LemmaStack::new(&Scratch::new(None, None)).unwrap();
        reversal.file.skip((1 << 32) - 100_000);
        let mut builder = BatchBuilder::new(0);
        // The longest has so many antecedents that its hints are wide.
        let hints = |id: u64| {
            (0..if id == 77 { 70_000 } else { id * id % 4000 })
                .map(|index| Hint::of(ClauseId::new(index + 1)))
                .collect::<Vec<_>>()
        };
        for id in 1..=200 {
            builder
                .push(ClauseId::new(id), &[2], &hints(id), |hint| Ok(Antecedent { hint, last_use: LastUse::No }))
                .unwrap();
            reversal.push(builder.take(Key::LONE).unwrap()).unwrap();
        }
        assert!(reversal.end > 1 << 32);
        for id in (1..=200).rev() {
            let batch = reversal.next().unwrap().unwrap();
            let lemma = batch.lemmas().next().unwrap();
            assert_eq!((lemma.id.get(), batch.hints_of(&lemma).collect::<Vec<_>>()), (id, hints(id)));
        }
        assert!(reversal.file.reader().unwrap().metadata().unwrap().len() < (1 << 32) + READ_BYTES);
    }
}
