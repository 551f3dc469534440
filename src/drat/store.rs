//! Keeps segments and checked lemmas until a thread asks for them.

use std::sync::Mutex;

use crate::backward::TrimContext;
use crate::error::Result;
use crate::parallel::lock;
use crate::storage::{Extent, Scratch, SpillFile};

/// A short proof then never meets the disk, and a long one would gain little from more.
const MAX_BYTES_IN_MEMORY: u64 = 32 << 20;

pub(super) struct SpillStore(Mutex<SpillFile>);

impl SpillStore {
    pub fn new(context: &TrimContext) -> Self {
        let memory = (context.memory / 4).min(MAX_BYTES_IN_MEMORY);
        Self(Mutex::new(SpillFile::new(memory, &Scratch::new(context.scratch, None))))
    }

    pub fn put(&self, words: &[u32]) -> Result<Extent> {
        lock(&self.0).append(words)
    }

    pub fn get(&self, extent: Extent) -> Result<Vec<u32>> {
        lock(&self.0).read(extent)
    }
}
