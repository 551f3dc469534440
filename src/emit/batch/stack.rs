//! A stack of batches, which turns the order in which pruning finds lemmas into the order of the proof.

use super::packed::Batch;
use super::source::Source;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::report::{Progress, Unit};
use crate::storage::{Scratch, SpillStack};

pub(crate) struct LemmaStack {
    bytes: SpillStack,
    /// The batches of the block that was popped last, as far as they are not taken yet.
    top: Vec<Batch>,
    pushed_lemmas: u64,
    progress: Progress,
}

impl LemmaStack {
    /// A stack that is all in a scratch file.
    pub fn new(scratch: &Scratch) -> Result<Self> {
        Self::holding(0, scratch)
    }

    /// A stack whose first `memory_bytes` stay in memory.
    pub fn holding(memory_bytes: usize, scratch: &Scratch) -> Result<Self> {
        let bytes = SpillStack::new(memory_bytes, scratch)?;
        Ok(Self { bytes, top: Vec::new(), pushed_lemmas: 0, progress: Progress::hidden() })
    }

    /// A stack that gives the batches of `source` in the same order, and can be rewound.
    pub fn of(source: &mut impl Source, scratch: &Scratch) -> Result<Self> {
        let mut backwards = Self::new(scratch)?;
        let mut forwards = Self::new(scratch)?;
        while let Some(batch) = source.next()? {
            backwards.push(batch)?;
        }
        while let Some(batch) = backwards.next()? {
            forwards.push(batch)?;
        }
        Ok(forwards)
    }

    /// Shows a progress bar that counts the lemmas as they are taken.
    pub fn with_progress(self, cluster: &Cluster, task: &'static str) -> Self {
        tracing::debug!("the scratch file holds {}", indicatif::HumanBytes(self.bytes.stored_bytes()));
        Self { progress: Progress::new(cluster, task, self.pushed_lemmas, Unit::Count("lines")), ..self }
    }

    /// All batches are pushed before the first is taken.
    pub fn push(&mut self, batch: Batch) -> Result<()> {
        self.pushed_lemmas += batch.lemma_count() as u64;
        self.bytes.push(batch.bytes())
    }

    /// Allows one `rewind`. It comes after the last push and before the first batch is taken.
    pub fn keep_for_rewind(&mut self) -> Result<()> {
        self.bytes.keep_for_rewind()
    }

    /// Gives out all batches once more.
    pub fn rewind(&mut self) {
        self.top.clear();
        self.bytes.rewind();
    }
}

impl Source for LemmaStack {
    fn next(&mut self) -> Result<Option<Batch>> {
        if self.top.is_empty()
            && let Some(block) = self.bytes.pop_block()?
        {
            self.top = Batch::split_shared(block);
        }
        let Some(batch) = self.top.pop() else { return Ok(None) };
        self.progress.add(batch.lemma_count() as u64);
        Ok(Some(batch))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::ClauseId;
    use crate::emit::Key;

    fn batch(id: u64) -> Batch {
        let lits = vec![2; (id * id * id % 50_000) as usize >> (id % 4 * 3)];
        Batch::of_clauses(Key::LONE, [(ClauseId::new(id), &lits[..])].into_iter())
    }

    #[test]
    fn gives_batches_back_in_reverse_and_again_after_a_rewind() {
        let mut stack = LemmaStack::holding(100_000, &Scratch::new(None, None)).unwrap();
        for id in 1..=100 {
            stack.push(batch(id)).unwrap();
        }
        stack.keep_for_rewind().unwrap();
        for id in (50..=100).rev() {
            assert!(stack.next().unwrap().unwrap().bytes() == batch(id).bytes());
        }
        stack.rewind();
        for id in (1..=100).rev() {
            assert!(stack.next().unwrap().unwrap().bytes() == batch(id).bytes());
        }
        assert!(stack.next().unwrap().is_none());
    }
}
