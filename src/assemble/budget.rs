//! How a rank divides `--memory`. What is left over is for the root's live clauses.

use crate::emit::BATCH_BYTES;

/// About what a thread's buffers and tables take.
const THREAD_BYTES: u64 = 2 << 20;

pub(super) struct Budget {
    pub threads: usize,
    /// Bytes of kept lines that wait for the merge.
    pub pruned: usize,
    /// Bytes of kept lines that a rank's children may have under way.
    pub incoming: usize,
    /// How many IDs the frontier holds before it spills, and how many the backlog.
    pub ids: usize,
    pub batch: usize,
}

impl Budget {
    /// As many of `wanted` as fit in a quarter of `memory`.
    pub fn threads(memory: u64, wanted: usize) -> usize {
        wanted.min((memory / 4 / THREAD_BYTES).max(2) as usize)
    }

    /// `interleaved` is the number of solvers, if the root holds a batch of each at once.
    pub fn new(memory: u64, threads: usize, interleaved: Option<usize>) -> Self {
        let eighth = (memory / 8) as usize;
        let batch = interleaved.map_or(BATCH_BYTES, |solvers| (eighth / solvers).clamp(1 << 10, BATCH_BYTES));
        // A growing vector can be half empty.
        Self { threads, pruned: eighth, incoming: eighth, ids: (eighth / 2 / size_of::<u64>()).max(16), batch }
    }
}
