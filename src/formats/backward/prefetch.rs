//! Lets other threads read and index the blocks that a backward reader will want next. Without this,
//! `assemble` takes up to 6% longer.

use std::collections::VecDeque;
use std::io;
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver};

use super::block::{Block, ReadAt};
use crate::parallel::lock;
use crate::processor::spin;

pub(crate) struct Prefetch {
    block_bytes: usize,
    most_blocks: usize,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The bytes from here on are read, or some thread is at it.
    claimed_from: u64,
    /// The blocks before the reader's, from the last one back.
    coming: VecDeque<Receiver<io::Result<Block>>>,
    /// Blocks whose memory can be used again.
    spare: Vec<Block>,
}

impl Prefetch {
    /// For a reader that starts at `end`.
    pub fn new(end: u64, block_bytes: usize, most_blocks: usize) -> Self {
        Self { block_bytes, most_blocks, state: Mutex::new(State { claimed_from: end, ..State::default() }) }
    }

    /// Whether `fetch` is likely to read a block.
    pub fn has_room(&self) -> bool {
        self.state.try_lock().is_ok_and(|state| state.claimed_from > 0 && state.coming.len() < self.most_blocks)
    }

    /// Reads one more block ahead, or answers false if there are enough. The reader gets any error.
    pub fn fetch(&self, read_at: impl ReadAt) -> bool {
        let mut state = lock(&self.state);
        let end = state.claimed_from;
        if end == 0 || state.coming.len() >= self.most_blocks {
            return false;
        }
        let len = end.min(self.block_bytes as u64);
        let mut block = state.spare.pop().unwrap_or_default();
        let (sender, receiver) = mpsc::sync_channel(1);
        state.claimed_from -= len;
        state.coming.push_back(receiver);
        drop(state);
        block.restart_at(end);
        let fetched = block.read_in(len as usize, &read_at).map(|()| {
            block.index_from(0);
            block
        });
        // The reader may have gone past it.
        let _ = sender.send(fetched);
        true
    }

    /// Frees the reader's `block` if a very long step has made it grow. The next reader starts at `end`.
    pub fn pause(&self, block: &mut Block, end: u64) {
        if self.is_oversized(block) {
            *block = Block::default();
            *lock(&self.state) = State { claimed_from: end, ..State::default() };
        }
    }

    fn is_oversized(&self, block: &Block) -> bool {
        block.bytes.len() > 2 * self.block_bytes
    }

    /// Puts more bytes in front of the reader's `block`.
    pub(super) fn extend(&self, block: &mut Block, read_at: &impl ReadAt) -> io::Result<()> {
        let mut state = lock(&self.state);
        // Block by block, a very long step would be copied over and over.
        if block.unread > self.block_bytes {
            state.coming.clear();
        }
        let Some(coming) = state.coming.pop_front() else {
            let len = block.base.min(self.block_bytes.max(block.unread) as u64);
            state.claimed_from = block.base - len;
            drop(state);
            return block.read_in(len as usize, read_at);
        };
        drop(state);
        let fetched = match spin(|| coming.try_recv().ok()) {
            Some(fetched) => fetched,
            None => coming.recv().map_err(io::Error::other)?,
        };
        let spare = block.take_in(fetched?);
        if !self.is_oversized(&spare) {
            lock(&self.state).spare.push(spare);
        }
        Ok(())
    }
}
