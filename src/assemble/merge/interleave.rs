//! Puts an epoch's lemmas in the order of their aligned IDs, for `--keep-ids`.
//!
//! Batches arrive solver by solver, which is a valid order, but checkers expect IDs to ascend. So
//! the epoch waits in a scratch file, and is then merged lemma by lemma.

use std::collections::VecDeque;

use priority_queue::PriorityQueue;
use rustc_hash::FxBuildHasher;

use crate::clause::ClauseId;
use crate::emit::{BATCH_BYTES, Batch, BatchBuilder, Key, PackedLemma};
use crate::error::Result;
use crate::storage::{Extent, Scratch, ScratchFile};

pub(crate) struct Interleaver<'a> {
    scratch: &'a Scratch,
    file: Option<ScratchFile>,
    lanes: Vec<SolverBatches>,
    builder: BatchBuilder,
}

/// One solver's batches.
struct SolverBatches {
    key: Key,
    waiting: VecDeque<Extent>,
    batch: Batch,
    /// What is left of `batch`, with the next lemma last.
    lemmas: Vec<PackedLemma>,
}

impl SolverBatches {
    fn next_id(&mut self, file: &ScratchFile) -> Result<Option<ClauseId>> {
        if self.lemmas.is_empty()
            && let Some(extent) = self.waiting.pop_front()
        {
            self.batch = Batch::read(file, extent)?;
            self.lemmas.extend(self.batch.lemmas());
        }
        Ok(self.lemmas.last().map(|lemma| lemma.id))
    }
}

impl<'a> Interleaver<'a> {
    pub fn new(scratch: &'a Scratch) -> Self {
        Self { scratch, file: None, lanes: Vec::new(), builder: BatchBuilder::new(BATCH_BYTES) }
    }

    pub fn push(&mut self, batch: Batch, sink: &mut impl FnMut(Batch) -> Result<()>) -> Result<()> {
        if batch.ends_epoch() {
            return self
                .file
                .take()
                .map_or(Ok(()), |file| self.merge(&file, Key::of_lemmas(batch.key().epoch as usize, 0), sink));
        }
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(self.scratch.file()?),
        };
        let extent = file.append(batch.bytes())?;
        match self.lanes.last_mut() {
            Some(lane) if lane.key == batch.key() => lane.waiting.push_back(extent),
            _ => self.lanes.push(SolverBatches {
                key: batch.key(),
                waiting: [extent].into(),
                batch: Batch::default(),
                lemmas: Vec::new(),
            }),
        }
        Ok(())
    }

    fn merge(&mut self, file: &ScratchFile, key: Key, sink: &mut impl FnMut(Batch) -> Result<()>) -> Result<()> {
        let mut lanes = std::mem::take(&mut self.lanes);
        let mut heads = PriorityQueue::with_hasher(FxBuildHasher);
        for (index, lane) in lanes.iter_mut().enumerate() {
            heads.extend(lane.next_id(file)?.map(|id| (index, id)));
        }

        while let Some((index, _)) = heads.pop() {
            let lane = &mut lanes[index];
            let Some(lemma) = lane.lemmas.pop() else { continue };
            self.builder.repack(&lane.batch, &lemma)?;
            if self.builder.is_full() {
                self.builder.take(key).map_or(Ok(()), &mut *sink)?;
            }
            if let Some(id) = lane.next_id(file)? {
                heads.push(index, id);
            }
        }
        self.builder.take(key).map_or(Ok(()), sink)
    }
}
