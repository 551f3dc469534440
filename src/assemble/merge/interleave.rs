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

pub(super) struct Interleaver<'a> {
    scratch: &'a Scratch,
    /// The batches of the current epoch, once it has any.
    file: Option<ScratchFile>,
    solvers: Vec<SolverBatches>,
    builder: BatchBuilder,
}

/// One solver's batches of the current epoch.
struct SolverBatches {
    key: Key,
    /// The batches that are still in the file.
    waiting: VecDeque<Extent>,
    current: Batch,
    /// What is left of the current batch, with the next lemma last.
    lemmas: Vec<PackedLemma>,
}

impl SolverBatches {
    fn new(key: Key, first: Extent) -> Self {
        Self { key, waiting: VecDeque::from([first]), current: Batch::default(), lemmas: Vec::new() }
    }

    /// The ID of the next lemma, for which it may have to load a batch.
    fn next_id(&mut self, file: &ScratchFile) -> Result<Option<ClauseId>> {
        if self.lemmas.is_empty()
            && let Some(extent) = self.waiting.pop_front()
        {
            self.current = Batch::read(file, extent)?;
            self.lemmas.extend(self.current.lemmas());
        }
        Ok(self.lemmas.last().map(|lemma| lemma.id))
    }
}

impl<'a> Interleaver<'a> {
    pub fn new(scratch: &'a Scratch) -> Self {
        Self { scratch, file: None, solvers: Vec::new(), builder: BatchBuilder::new(BATCH_BYTES) }
    }

    /// Stores a batch. At the mark that ends an epoch, `sink` gets that epoch's lemmas in new batches.
    pub fn push(&mut self, batch: Batch, sink: &mut impl FnMut(Batch) -> Result<()>) -> Result<()> {
        let key = batch.key();
        if batch.ends_epoch() {
            if let Some(file) = self.file.take() {
                self.merge(&file, Key::of_lemmas(key.epoch as usize, 0), sink)?;
            }
            return Ok(());
        }
        let file = match &mut self.file {
            Some(file) => file,
            None => self.file.insert(self.scratch.file()?),
        };
        let extent = file.append(batch.bytes())?;
        match self.solvers.last_mut() {
            Some(solver) if solver.key == key => solver.waiting.push_back(extent),
            _ => self.solvers.push(SolverBatches::new(key, extent)),
        }
        Ok(())
    }

    /// A k-way merge, from the largest ID down.
    fn merge(&mut self, file: &ScratchFile, key: Key, sink: &mut impl FnMut(Batch) -> Result<()>) -> Result<()> {
        let mut solvers = std::mem::take(&mut self.solvers);
        let mut queue = PriorityQueue::with_hasher(FxBuildHasher);
        for (index, solver) in solvers.iter_mut().enumerate() {
            if let Some(id) = solver.next_id(file)? {
                queue.push(index, id);
            }
        }
        while let Some((index, _)) = queue.pop() {
            let solver = &mut solvers[index];
            let lemma = solver.lemmas.pop().expect("a solver in the queue has a lemma");
            self.builder.repack(&solver.current, &lemma)?;
            if self.builder.is_full() {
                self.flush(key, sink)?;
            }
            if let Some(id) = solver.next_id(file)? {
                queue.push(index, id);
            }
        }
        self.flush(key, sink)
    }

    fn flush(&mut self, key: Key, sink: &mut impl FnMut(Batch) -> Result<()>) -> Result<()> {
        match self.builder.take(key) {
            Some(batch) => sink(batch),
            None => Ok(()),
        }
    }
}
