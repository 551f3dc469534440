//! How a rank divides `--memory`. What is left over is for the root's live clauses.

use std::ops::RangeInclusive;

use crate::cluster::Cluster;
use crate::emit::BATCH_BYTES;
use crate::options::Resources;

/// About what a thread's buffers and tables take.
const THREAD_BYTES: usize = 2 << 20;

/// What xz takes, which is the most, with a block and its result.
const COMPRESSOR_BYTES: usize = 14 << 20;

const LARGEST_READ: usize = 2 << 20;
const SMALL_BLOCKS: RangeInclusive<u64> = 1 << 14..=1 << 17;
const LARGEST_BLOCK: u64 = 1 << 20;
const FEWEST_LARGE_BLOCKS: u64 = 256;
const MOST_BLOCKS_AHEAD: u64 = 6;
const READ_AHEADS: RangeInclusive<u64> = 1 << 18..=1 << 22;

/// A short proof then never meets the disk, and a long one would gain little from more.
const MOST_STACKED: usize = 32 << 20;

pub(super) struct Budget {
    pub threads: usize,
    /// The root's threads once pruning is over.
    pub writers: usize,
    /// How many of them may compress the output.
    pub compressors: usize,
    /// Bytes of kept lemmas that wait for the merge.
    pub pruned: usize,
    /// Bytes of kept lemmas that a rank's children may have under way.
    pub incoming: usize,
    /// How many IDs the frontier holds before it spills, and how many the backlog.
    pub ids: usize,
    pub batch: usize,
    /// The most that a thread reads of a partial proof at once.
    pub read: usize,
    pub memory: u64,
    /// Bytes of the root's stack of kept lemmas that stay in memory.
    pub stacked: usize,
    /// The same for a rank's own stack, where nothing is merged.
    pub own_stacked: usize,
}

impl Budget {
    pub fn new(cluster: &Cluster, resources: &Resources) -> Self {
        let eighth = (resources.memory / 8) as usize;
        // Threads get a quarter.
        let fitting = (2 * eighth / THREAD_BYTES).max(2);
        Self {
            threads: cluster.threads(resources).min(fitting),
            writers: cluster.threads_alone(resources).min(fitting),
            // Pruning is over by then, which frees half of the budget.
            compressors: cluster.threads_alone(resources).min(4 * eighth / COMPRESSOR_BYTES).max(1),
            pruned: eighth,
            incoming: eighth,
            // A growing vector can be half empty.
            ids: (eighth / 2 / size_of::<u64>()).max(16),
            batch: BATCH_BYTES,
            read: (eighth / 2 / cluster.threads(resources)).min(LARGEST_READ),
            memory: resources.memory,
            stacked: (eighth / 2).min(MOST_STACKED),
            own_stacked: 2 * eighth,
        }
    }

    /// How far ahead each of so many `files` is asked for. That takes page cache, and none of the budget.
    pub fn read_ahead(&self, files: usize) -> u64 {
        (self.memory / files.max(1) as u64).clamp(*READ_AHEADS.start(), *READ_AHEADS.end())
    }

    /// For one of so many `files`, with so many `bytes` and `epochs`: how large its blocks are, and
    /// how many are read ahead. `None` if they do not fit.
    pub fn blocks(&self, files: usize, bytes: u64, epochs: usize) -> Option<(usize, usize)> {
        let in_epoch = bytes / epochs.max(1) as u64;
        // Small reads suit the processor's cache, and large ones a parallel file system.
        let small = (4 * in_epoch).clamp(*SMALL_BLOCKS.start(), *SMALL_BLOCKS.end());
        let size = (bytes / FEWEST_LARGE_BLOCKS).min(in_epoch).clamp(small, LARGEST_BLOCK);
        // With its index, a block takes up to three times its size. One is the reader's.
        let ahead = (self.memory / 16 / files as u64 / (3 * size)).checked_sub(1)?;
        Some((size as usize, ahead.min(MOST_BLOCKS_AHEAD) as usize))
    }

    /// Makes batches so small that the root can hold one of each of so many `solvers` at once.
    pub fn fit_a_batch_of_each(&mut self, solvers: usize) {
        self.batch = (self.incoming / solvers).clamp(1 << 10, BATCH_BYTES);
    }
}
