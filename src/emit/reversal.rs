//! A stack of batches in a scratch file, which turns last-to-first into first-to-last.

use super::batch::Batch;
use super::source::Source;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::report::{Progress, Unit};
use crate::storage::{Extent, Scratch, ScratchFile};

/// Small batches are written and read in blocks of about this size.
const BLOCK_BYTES: usize = 1 << 15;
const LENGTH_BYTES: usize = size_of::<u64>();

/// The file is a row of blocks, each followed by its length.
pub(crate) struct Reversal {
    file: ScratchFile,
    /// Where the last block that was not taken back ends.
    end: u64,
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

    /// Moves the pushed batches to the file, so that `rewind` finds them there.
    pub fn flush(&mut self) -> Result<()> {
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

    /// Gives out all batches once more. They must have been flushed before the first was taken.
    pub fn rewind(&mut self) {
        self.top.clear();
        self.end = self.file.len();
    }
}

impl Source for Reversal {
    fn next(&mut self) -> Result<Option<Batch>> {
        if self.top.is_empty() && self.end > 0 {
            let mut block = Vec::new();
            self.end -= LENGTH_BYTES as u64;
            self.file.read(Extent { start: self.end, len: LENGTH_BYTES as u64 }, &mut block)?;
            let len = u64::from_le_bytes(block.as_chunks().0[0]);
            self.end -= len;
            self.file.read(Extent { start: self.end, len }, &mut block)?;
            self.top = Batch::split_all(block);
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
    }
}
