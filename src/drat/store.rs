//! Keeps segments and checked lemmas until a thread asks for them: the first in memory, the others in a scratch file.

use std::sync::{Arc, Mutex};

use crate::backward::TrimContext;
use crate::error::Result;
use crate::parallel::lock;
use crate::storage::{Extent, Scratch, ScratchFile};

/// A short proof then never meets the disk, and a long one would gain little from more.
const MAX_HELD: u64 = 32 << 20;

pub(super) struct SpillStore {
    scratch: Scratch,
    state: Mutex<State>,
}

struct State {
    /// How many more bytes may stay in memory.
    room: usize,
    file: Option<ScratchFile>,
}

#[derive(Clone)]
pub(super) enum Stored {
    Memory(Arc<Vec<u32>>),
    Disk(Extent),
}

impl Stored {
    pub fn bytes(&self) -> u64 {
        match self {
            Self::Memory(words) => size_of_val(&words[..]) as u64,
            Self::Disk(extent) => extent.len,
        }
    }
}

impl SpillStore {
    pub fn new(context: &TrimContext) -> Self {
        let scratch = Scratch::new(context.scratch, None);
        Self { scratch, state: Mutex::new(State { room: (context.memory / 4).min(MAX_HELD) as usize, file: None }) }
    }

    pub fn put(&self, words: Vec<u32>) -> Result<Stored> {
        let mut state = lock(&self.state);
        if let Some(room) = state.room.checked_sub(size_of_val(&words[..])) {
            state.room = room;
            return Ok(Stored::Memory(Arc::new(words)));
        }
        let file = match &mut state.file {
            Some(file) => file,
            absent => absent.insert(self.scratch.file()?),
        };
        file.append(bytemuck::cast_slice(&words)).map(Stored::Disk)
    }

    pub fn get(&self, stored: &Stored) -> Result<Arc<Vec<u32>>> {
        match stored {
            Stored::Memory(words) => Ok(Arc::clone(words)),
            Stored::Disk(extent) => {
                let mut words = vec![0; extent.len as usize / size_of::<u32>()];
                let state = lock(&self.state);
                let file = state.file.as_ref().expect("the words were written to it");
                file.read_exactly(extent.start, bytemuck::cast_slice_mut(&mut words))?;
                Ok(Arc::new(words))
            }
        }
    }
}
