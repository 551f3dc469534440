//! The part of a binary proof that a backward reader has in memory, and where its zeros are.

use std::io;

use crate::formats::simd::zeros::append_zeros;

/// Zeros are found in this many bytes at a time, which stay in the processor's cache until their steps are read.
const INDEXED_BYTES: usize = if cfg!(test) { 150 } else { 1 << 15 };

/// Fills a buffer from an offset of the proof.
pub(crate) trait ReadAt: Fn(&mut [u8], u64) -> io::Result<()> {}

impl<F: Fn(&mut [u8], u64) -> io::Result<()>> ReadAt for F {}

#[derive(Default)]
pub(crate) struct Block {
    /// The first `filled` bytes are those of the file from `base` on. The rest mean nothing.
    pub(super) bytes: Vec<u8>,
    pub(super) base: u64,
    filled: usize,
    /// The reader has yet to read this number of bytes at the start. It takes them from the end.
    pub(super) unread: usize,
    /// The ascending indices of the zeros from `unindexed` on. The reader drops those that it has passed.
    pub(super) zeros: Vec<u32>,
    unindexed: usize,
}

impl Block {
    /// Where the unread bytes end in the file.
    #[inline]
    pub(super) fn end(&self) -> u64 {
        self.base + self.unread as u64
    }

    /// The index in `bytes` of an `offset` in the file.
    #[inline]
    pub(super) fn index_of(&self, offset: u64) -> usize {
        debug_assert!((self.base..=self.base + self.filled as u64).contains(&offset));
        (offset - self.base) as usize
    }

    /// Empties the block, for a reader of the bytes before `end`.
    pub(super) fn restart_at(&mut self, end: u64) {
        self.base = end;
        self.filled = 0;
        self.unread = 0;
        self.unindexed = 0;
        self.zeros.clear();
    }

    /// Makes the bytes up to `end` unread again. A block that takes in more drops all that was read, so only
    /// the step that was read last is sure to be there.
    pub(super) fn give_back(&mut self, end: u64) {
        assert!((self.end()..=self.base + self.filled as u64).contains(&end), "the bytes are still in the block");
        let start = self.unread;
        let end = self.index_of(end);
        self.zeros.truncate(self.zeros.partition_point(|&zero| (zero as usize) < start));
        append_zeros(&self.bytes[start..end], start as u32, &mut self.zeros);
        self.unread = end;
    }

    /// Finds the next zeros, or answers false if all bytes were searched.
    pub(super) fn index_more(&mut self) -> bool {
        self.index_from(self.unindexed.saturating_sub(INDEXED_BYTES))
    }

    pub(super) fn index_from(&mut self, start: usize) -> bool {
        debug_assert!(self.zeros.is_empty(), "earlier zeros are appended only once all known ones are passed");
        let end = self.unindexed;
        self.unindexed = start;
        append_zeros(&self.bytes[start..end], start as u32, &mut self.zeros);
        start < end
    }

    /// Puts the `len` bytes before this block in front of the unread ones.
    pub(super) fn read_in(&mut self, len: usize, read_at: &impl ReadAt) -> io::Result<()> {
        debug_assert!(self.has_passed_all_zeros());
        self.make_room(len);
        self.bytes.copy_within(..self.unread, len);
        self.base -= len as u64;
        self.unread += len;
        self.filled = self.unread;
        self.unindexed = len;
        read_at(&mut self.bytes[..len], self.base)
    }

    /// `read_in` from the block that comes just before. Returns one whose memory is free for other use.
    pub(super) fn take_in(&mut self, mut earlier: Self) -> Self {
        debug_assert!(self.has_passed_all_zeros());
        assert_eq!(earlier.end(), self.base, "the blocks are adjacent");
        earlier.make_room(self.unread);
        earlier.bytes[earlier.unread..][..self.unread].copy_from_slice(&self.bytes[..self.unread]);
        earlier.unread += self.unread;
        earlier.filled = earlier.unread;
        std::mem::replace(self, earlier)
    }

    /// Only then may the bytes move, since no index refers to them.
    fn has_passed_all_zeros(&self) -> bool {
        self.zeros.is_empty() && self.unindexed == 0
    }

    /// Allocates a quarter too much, so that a step that lies across two blocks seldom makes one move.
    fn make_room(&mut self, more: usize) {
        let len = self.unread + more;
        if self.bytes.len() < len {
            if self.bytes.capacity() < len {
                self.bytes.reserve_exact(len + len / 4 - self.bytes.len());
            }
            self.bytes.resize(len, 0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic = "still in the block"]
    fn bytes_that_were_dropped_cannot_be_given_back() {
        let read_at = |_: &mut [u8], _| Ok(());
        let mut block = Block::default();
        block.restart_at(20);
        block.read_in(10, &read_at).unwrap();
        block.index_more();
        block.zeros.clear();
        block.unread = 4;
        block.read_in(10, &read_at).unwrap();
        block.give_back(20);
    }
}
