//! How the bytes of a partial proof reach the thread that prunes it.
//!
//! Where the budget allows, each file keeps its block from visit to visit, so no byte is read twice.
//! And since one solver often has most of an epoch's work, the threads that wait read ahead for it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::assemble::job::Job;
use crate::error::Result;
use crate::formats::{BackwardReader, Block, Prefetch, ReadAt};
use crate::partials::LocalProof;
use crate::storage::ReadAhead;

pub(crate) struct BlockSource<'a> {
    pub local: &'a LocalProof,
    ahead: ReadAhead,
    prefetch: Option<Prefetch>,
    largest_read: usize,
    is_visited: AtomicBool,
}

impl<'a> BlockSource<'a> {
    pub fn new(job: &Job, local: &'a LocalProof) -> Self {
        let (budget, files) = (&job.budget, job.run.local.len());
        Self {
            local,
            ahead: ReadAhead::new(budget.read_ahead(files)),
            prefetch: budget
                .blocks(files, local.end, job.epochs.count())
                .map(|(bytes, blocks)| Prefetch::new(local.end, bytes, blocks)),
            largest_read: budget.read,
            is_visited: AtomicBool::new(false),
        }
    }

    /// Reads back from `end`, for about `expected` bytes. It takes the file's own block or the thread's.
    pub fn start_visit<'b>(
        &'b self,
        of_file: &'b mut Block,
        of_thread: &'b mut Block,
        end: u64,
        expected: u64,
    ) -> Result<BackwardReader<'b, impl ReadAt + use<'b>>> {
        self.is_visited.store(true, Relaxed);
        let (read_at, origin) = (self.local.read_at(Some(&self.ahead))?, &self.local.origin);
        Ok(match &self.prefetch {
            Some(prefetch) => BackwardReader::resuming(read_at, origin, of_file, end, prefetch),
            None => BackwardReader::new(read_at, origin, of_thread, end, expected).reading_up_to(self.largest_read),
        })
    }

    /// The next visit starts at `end`.
    pub fn end_visit(&self, of_file: &mut Block, end: u64) {
        self.is_visited.store(false, Relaxed);
        self.prefetch.iter().for_each(|prefetch| prefetch.pause(of_file, end));
    }

    /// Reads a block for the thread that visits this file, and answers false if that is of no use.
    pub fn help(&self) -> bool {
        let prefetch = self.prefetch.as_ref().filter(|prefetch| self.is_visited.load(Relaxed) && prefetch.has_room());
        prefetch
            .is_some_and(|prefetch| self.local.read_at(Some(&self.ahead)).is_ok_and(|read_at| prefetch.fetch(read_at)))
    }
}
