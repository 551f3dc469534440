//! How the bytes of a partial proof reach the thread that prunes it.
//!
//! Where the budget allows, each file keeps its block from visit to visit, so no byte is read twice. And since one
//! solver often has most of an epoch's work, the threads that wait for it prefetch its blocks. Otherwise a visit
//! reads into its thread's block, and guesses how much it will need.
//!
//! Without the files' own blocks, `assemble` takes up to 16% longer, and without the prefetching up to 6%.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::assemble::job::Job;
use crate::error::Result;
use crate::formats::{BackwardReader, Block, Prefetch, ReadAt};
use crate::partials::LocalProof;
use crate::storage::ReadAhead;

/// The guess for a file's first visit. Later guesses are scaled from the visit before.
const FIRST_VISIT_BYTES: u64 = 1 << 16;
const GUESS_MARGIN: f64 = 1.1;

/// The side of a file that all threads share.
pub(super) struct BlockSource<'a> {
    pub local: &'a LocalProof,
    read_ahead: ReadAhead,
    /// `None` if the budget has no block for each file.
    prefetch: Option<Prefetch>,
    largest_read: usize,
    is_visited: AtomicBool,
}

/// The side of a file that passes from one visit to the next.
pub(super) struct Bookmark {
    /// Where the steps end that are not pruned yet.
    position: u64,
    /// The file's own block, which is used only with a prefetch.
    block: Block,
    last_visit_bytes: u64,
    /// How many aligned IDs the last visit spanned. It is tracked only without a prefetch.
    last_visit_span: u64,
}

impl Bookmark {
    pub fn at_end_of(local: &LocalProof) -> Self {
        Self { position: local.end, block: Block::default(), last_visit_bytes: FIRST_VISIT_BYTES, last_visit_span: 0 }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// Guesses the bytes of a visit that spans `span` aligned IDs. A solver's epochs differ much, and too short a
    /// read costs less than too long a one, so only a smaller span scales the guess.
    fn guess_visit_bytes(&mut self, span: u64) -> u64 {
        let share = span as f64 / self.last_visit_span.max(span).max(1) as f64;
        self.last_visit_span = span;
        (self.last_visit_bytes as f64 * share * GUESS_MARGIN) as u64
    }
}

impl<'a> BlockSource<'a> {
    pub fn new(job: &Job, local: &'a LocalProof) -> Self {
        let files = job.run.local.len();
        let blocks = job.budget.blocks(files, local.end, job.epochs.count());
        Self {
            local,
            read_ahead: ReadAhead::new(job.budget.read_ahead(files)),
            prefetch: blocks.map(|blocks| Prefetch::new(local.end, blocks.bytes, blocks.prefetched)),
            largest_read: job.budget.read,
            is_visited: AtomicBool::new(false),
        }
    }

    /// A reader that goes back from the `bookmark`, for a visit that spans `span` aligned IDs.
    pub fn start_visit<'b>(
        &'b self,
        bookmark: &'b mut Bookmark,
        thread_block: &'b mut Block,
        span: u64,
    ) -> Result<BackwardReader<'b, impl ReadAt + use<'b>>> {
        let was_visited = self.is_visited.swap(true, Relaxed);
        assert!(!was_visited, "a visit ends before the next starts, and a failed one is the last");
        let read_at = self.local.read_at(Some(&self.read_ahead))?;
        let origin = &self.local.origin;
        let end = bookmark.position;
        Ok(match &self.prefetch {
            Some(prefetch) => BackwardReader::resuming(read_at, origin, &mut bookmark.block, end, prefetch),
            None => {
                let expected_bytes = bookmark.guess_visit_bytes(span);
                BackwardReader::new(read_at, origin, thread_block, end, expected_bytes).reading_up_to(self.largest_read)
            }
        })
    }

    /// Moves the `bookmark` to `position`, before which the visit's reader has read at most one step.
    pub fn end_visit(&self, bookmark: &mut Bookmark, position: u64) {
        let was_visited = self.is_visited.swap(false, Relaxed);
        assert!(was_visited && position <= bookmark.position, "a visit goes backwards, and ends once");
        bookmark.last_visit_bytes = bookmark.position - position;
        bookmark.position = position;
        if let Some(prefetch) = &self.prefetch {
            prefetch.pause(&mut bookmark.block, position);
        }
    }

    /// Reads a block for the thread that visits this file, or answers false if that is of no use.
    pub fn prefetch_for_visitor(&self) -> bool {
        let Some(prefetch) = &self.prefetch else { return false };
        if !self.is_visited.load(Relaxed) || !prefetch.has_room() {
            return false;
        }
        match self.local.read_at(Some(&self.read_ahead)) {
            Ok(read_at) => prefetch.fetch(read_at),
            // The visitor has the file open, and can go on without help.
            Err(_) => false,
        }
    }
}
