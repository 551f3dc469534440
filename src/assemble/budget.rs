//! How a rank divides `--memory`. What is left over is for the root's live clauses.

use crate::cluster::Cluster;
use crate::emit::BATCH_BYTES;
use crate::options::Resources;
use crate::partials::AlignedId;

/// About what a thread's buffers and tables take.
const THREAD_BYTES: usize = 2 << 20;
const MIN_THREADS: usize = 2;

/// What a thread of xz, the hungriest compressor, takes with a block and its result.
const COMPRESSOR_BYTES: usize = 14 << 20;

const MIN_IDS: usize = 16;
const SMALLEST_BATCH: usize = 1 << 10;
const LARGEST_READ: usize = 2 << 20;

/// With this much of the stack in memory, a short proof never meets the disk. A long one would gain little from more.
/// With none, `assemble` takes 6 to 10% longer.
const MAX_STACKED: usize = 32 << 20;

const SMALLEST_READ_AHEAD: u64 = 1 << 18;
const LARGEST_READ_AHEAD: u64 = 1 << 22;

/// Small blocks suit the processor's cache, and large ones a parallel file system.
const SMALLEST_BLOCK: u64 = 1 << 14;
const LARGEST_SMALL_BLOCK: u64 = 1 << 17;
const LARGEST_BLOCK: u64 = 1 << 20;
/// A small block has about this many epochs of its file.
const EPOCHS_IN_A_SMALL_BLOCK: u64 = 4;
/// A file gets large blocks only if it fills this many.
const MIN_LARGE_BLOCKS: u64 = 256;
/// With the index of its zeros, a block takes up to this many times its size.
const BLOCK_OVERHEAD: u64 = 3;
const MAX_PREFETCHED_BLOCKS: u64 = 6;

pub(super) struct Budget {
    memory: u64,
    /// The threads that prune or check.
    pub threads: usize,
    /// The root's threads once pruning is over.
    pub writers: usize,
    /// How many of the root's threads may compress the output.
    pub compressors: usize,
    /// Bytes of kept lemmas that wait for the merge.
    pub pruned: usize,
    /// Bytes of kept lemmas that a rank's children may have under way.
    pub incoming: usize,
    /// How many IDs the frontier holds before it spills, and how many the backlog.
    pub ids: usize,
    /// The bytes of a batch.
    pub batch: usize,
    /// The most bytes that a thread reads of a partial proof at once.
    pub read: usize,
    /// Bytes of the root's stack of kept lemmas that stay in memory.
    pub stacked: usize,
    /// Bytes of a rank's own stack that stay in memory, where nothing is merged.
    pub own_stacked: usize,
}

/// The blocks in which one partial proof is read.
pub(super) struct FileBlocks {
    pub bytes: usize,
    /// How many may be read ahead of the reader's own.
    pub prefetched: usize,
}

impl Budget {
    pub fn new(cluster: &Cluster, resources: &Resources) -> Self {
        let eighth = (resources.memory / 8) as usize;
        let sixteenth = eighth / 2;
        let quarter = 2 * eighth;
        let half = 4 * eighth;
        let most_threads = (quarter / THREAD_BYTES).max(MIN_THREADS);
        Self {
            memory: resources.memory,
            threads: cluster.threads(resources).min(most_threads),
            writers: cluster.threads_alone(resources).min(most_threads),
            // Pruning is over by then, which frees half of the budget.
            compressors: cluster.threads_alone(resources).min(half / COMPRESSOR_BYTES).max(1),
            pruned: eighth,
            incoming: eighth,
            // A growing vector can be half empty, so this takes up to an eighth.
            ids: (sixteenth / size_of::<AlignedId>()).max(MIN_IDS),
            batch: BATCH_BYTES,
            read: (sixteenth / cluster.threads(resources)).min(LARGEST_READ),
            stacked: sixteenth.min(MAX_STACKED),
            own_stacked: quarter,
        }
    }

    /// How far the kernel is asked to read ahead in each of the `files`. That takes page cache, and none of the
    /// budget.
    pub fn read_ahead(&self, files: usize) -> u64 {
        (self.memory / files.max(1) as u64).clamp(SMALLEST_READ_AHEAD, LARGEST_READ_AHEAD)
    }

    /// The blocks for one of the `files`, or `None` if not even one fits.
    pub fn blocks(&self, files: usize, file_bytes: u64, epochs: usize) -> Option<FileBlocks> {
        let epoch_bytes = file_bytes / epochs.max(1) as u64;
        let small_block = (EPOCHS_IN_A_SMALL_BLOCK * epoch_bytes).clamp(SMALLEST_BLOCK, LARGEST_SMALL_BLOCK);
        let bytes = (file_bytes / MIN_LARGE_BLOCKS).min(epoch_bytes).clamp(small_block, LARGEST_BLOCK);
        let share_of_file = self.memory / 16 / files as u64;
        let fitting = share_of_file / (BLOCK_OVERHEAD * bytes);
        if fitting == 0 {
            return None;
        }
        Some(FileBlocks { bytes: bytes as usize, prefetched: (fitting - 1).min(MAX_PREFETCHED_BLOCKS) as usize })
    }

    /// Makes batches so small that the root can hold one of each of the `solvers` at once.
    pub fn fit_a_batch_of_each(&mut self, solvers: usize) {
        self.batch = (self.incoming / solvers).clamp(SMALLEST_BATCH, BATCH_BYTES);
    }
}
