//! A stack of batches in a scratch file, which turns last-to-first into first-to-last.

use super::batch::Batch;
use super::source::Source;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::report::{Progress, Unit};
use crate::storage::{Extent, ReadAhead, Scratch, ScratchFile};

/// Small batches are written in blocks of about this size.
const BLOCK_BYTES: usize = 1 << 15;
const LENGTH_BYTES: usize = size_of::<u64>();

/// How much is read from the disk at once, and how far ahead it is asked for.
const READ_BYTES: u64 = 1 << 20;
const AHEAD_BYTES: u64 = 8 * READ_BYTES;

/// The file is a row of blocks, each followed by its length.
pub(crate) struct Reversal {
    file: ScratchFile,
    /// Where the last block that was not taken back ends.
    end: u64,
    /// The bytes before `end`, as far as they were read.
    window: Vec<u8>,
    ahead: ReadAhead,
    /// Otherwise the file shrinks as its batches are taken.
    will_rewind: bool,
    /// The batches above the file's.
    top: Vec<Batch>,
    top_bytes: usize,
    pushed_lemmas: u64,
    progress: Progress,
}

impl Reversal {
    pub fn new(scratch: &Scratch) -> Result<Self> {
        Self::holding(0, scratch)
    }

    /// The first `bytes` stay in memory.
    pub fn holding(bytes: usize, scratch: &Scratch) -> Result<Self> {
        Ok(Self {
            file: scratch.file_past(bytes)?,
            end: 0,
            window: Vec::new(),
            ahead: ReadAhead::new(AHEAD_BYTES),
            will_rewind: false,
            top: Vec::new(),
            top_bytes: 0,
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
        tracing::debug!("the scratch file holds {}", indicatif::HumanBytes(self.file.len()));
        Self { progress: Progress::new(cluster, task, self.pushed_lemmas, Unit::Count("lines")), ..self }
    }

    /// All batches are pushed before the first is taken.
    pub fn push(&mut self, batch: Batch) -> Result<()> {
        self.pushed_lemmas += batch.lemma_count() as u64;
        self.top_bytes += batch.bytes().len();
        self.top.push(batch);
        if self.top_bytes < BLOCK_BYTES { Ok(()) } else { self.flush() }
    }

    /// Moves the pushed batches to the file.
    fn flush(&mut self) -> Result<()> {
        if self.top.is_empty() {
            return Ok(());
        }
        let mut batches = self.top.drain(..);
        let mut block = batches.next().map(Batch::into_bytes).unwrap_or_default();
        batches.for_each(|batch| block.extend_from_slice(batch.bytes()));
        block.extend((std::mem::take(&mut self.top_bytes) as u64).to_le_bytes());
        self.file.append(&block)?;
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
        (self.end, self.ahead, self.will_rewind) = (self.file.len(), ReadAhead::new(AHEAD_BYTES), false);
    }

    /// The `len` bytes before `end`, which then moves past them.
    fn take_back(&mut self, len: u64) -> Result<Vec<u8>> {
        let (start, mut bytes) = (self.end - len, Vec::new());
        if start < self.file.held_len() {
            self.file.read(Extent { start, len }, &mut bytes)?;
        } else {
            if (self.window.len() as u64) < len {
                if !self.will_rewind {
                    self.file.release_from(self.end);
                }
                let from = start.min(self.end.saturating_sub(READ_BYTES)).max(self.file.held_len());
                self.file.read(Extent { start: from, len: self.end - from }, &mut self.window)?;
                self.file.ask_ahead(&self.ahead, from);
            }
            bytes = self.window.split_off(self.window.len() - len as usize);
        }
        self.end = start;
        Ok(bytes)
    }
}

impl Source for Reversal {
    fn next(&mut self) -> Result<Option<Batch>> {
        if self.top.is_empty() && self.end > 0 {
            let len = u64::from_le_bytes(self.take_back(LENGTH_BYTES as u64)?.as_chunks().0[0]);
            self.top = Batch::split_all(self.take_back(len)?);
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
    fn gives_back_every_batch_in_reverse_at_offsets_past_four_gibibytes() {
        let mut reversal = Reversal::new(&Scratch::new(None, None)).unwrap();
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
            reversal.push(builder.take(Key { epoch: 0, lane: 1 }).unwrap()).unwrap();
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
