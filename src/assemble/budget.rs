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
const SMALLEST_BLOCK: usize = 1 << 17;
const FEWEST_BLOCKS: u64 = 256;
const MOST_BLOCKS: usize = 4;
const FILES_FOR_A_THREAD: usize = 4;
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

    /// Whether so many `files` are read ahead by idle threads. With more, the threads share an epoch well enough.
    pub fn prefetches(&self, files: usize) -> bool {
        files <= FILES_FOR_A_THREAD * self.threads && self.blocks_for_each(files, SMALLEST_BLOCK) > 0
    }

    /// For one of so many `files`, which has `bytes`: how large its blocks are, and how many are read ahead.
    pub fn prefetch(&self, files: usize, bytes: u64) -> Option<(usize, usize)> {
        // Large reads suit a parallel file system, and small ones the processor's cache.
        let sizes =
            std::iter::successors(Some(SMALLEST_BLOCK), |size| Some(2 * size)).take_while(|&size| size <= LARGEST_READ);
        let suits =
            |&size: &usize| size as u64 <= bytes / FEWEST_BLOCKS && self.blocks_for_each(files, size) >= MOST_BLOCKS;
        let size = sizes.filter(suits).last().unwrap_or(SMALLEST_BLOCK);
        self.prefetches(files).then(|| (size, self.blocks_for_each(files, size).min(MOST_BLOCKS)))
    }

    /// A file has one more block than are read ahead, and each takes up to three times its `size` with its index.
    fn blocks_for_each(&self, files: usize, size: usize) -> usize {
        ((self.memory / 16) as usize / files.max(1) / (3 * size)).saturating_sub(1)
    }

    /// For a root that holds a batch of each of so many solvers at once.
    pub fn interleaving(self, solvers: usize) -> Self {
        Self { batch: (self.incoming / solvers).clamp(1 << 10, BATCH_BYTES), ..self }
    }
}
