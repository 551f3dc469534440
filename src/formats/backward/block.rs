//! The part of a binary proof that a backward reader has in memory, and where its zeros are.

use std::io;

use crate::formats::simd::zeros::append_zeros;

/// Zeros are found in pieces that stay in the processor's cache until their steps are read.
const INDEXED_BYTES: usize = if cfg!(test) { 150 } else { 1 << 15 };

/// Fills a buffer from an offset of the proof.
pub(crate) trait ReadAt: Fn(&mut [u8], u64) -> io::Result<()> {}

impl<F: Fn(&mut [u8], u64) -> io::Result<()>> ReadAt for F {}

#[derive(Default)]
pub(crate) struct Block {
    /// The first `unread` are those of the file from `base` on.
    pub(super) bytes: Vec<u8>,
    pub(super) base: u64,
    pub(super) unread: usize,
    /// The indices of those zeros that were not passed yet, from `unindexed` on.
    pub(super) zeros: Vec<u32>,
    unindexed: usize,
}

impl Block {
    /// Where the unread bytes end in the file.
    #[inline(always)]
    pub(super) fn end(&self) -> u64 {
        self.base + self.unread as u64
    }

    pub(super) fn restart_at(&mut self, end: u64) {
        (self.base, self.unread, self.unindexed) = (end, 0, 0);
        self.zeros.clear();
    }

    /// Makes the bytes up to `end` unread again. No more may have been read in since they were.
    pub(super) fn give_back(&mut self, end: u64) {
        let (start, end) = (self.unread, (end - self.base) as usize);
        self.zeros.truncate(self.zeros.partition_point(|&zero| (zero as usize) < start));
        append_zeros(&self.bytes[start..end], start as u32, &mut self.zeros);
        self.unread = end;
    }

    /// Finds the next zeros once all known ones are passed, or answers false if the block has none left.
    pub(super) fn index_more(&mut self) -> bool {
        self.index_from(self.unindexed.saturating_sub(INDEXED_BYTES))
    }

    pub(super) fn index_from(&mut self, start: usize) -> bool {
        let end = std::mem::replace(&mut self.unindexed, start);
        append_zeros(&self.bytes[start..end], start as u32, &mut self.zeros);
        start < end
    }

    /// Puts the `len` bytes before this block in front of the unread ones.
    pub(super) fn read_in(&mut self, len: usize, read_at: &impl ReadAt) -> io::Result<()> {
        self.make_room(len);
        self.bytes.copy_within(..self.unread, len);
        (self.base, self.unread, self.unindexed) = (self.base - len as u64, self.unread + len, len);
        read_at(&mut self.bytes[..len], self.base)
    }

    /// The same from the block that comes just before. Returns one whose memory is free for other use.
    pub(super) fn take_in(&mut self, mut earlier: Self) -> Self {
        earlier.make_room(self.unread);
        earlier.bytes[earlier.unread..][..self.unread].copy_from_slice(&self.bytes[..self.unread]);
        earlier.unread += self.unread;
        std::mem::replace(self, earlier)
    }

    /// With some to spare, so that a step that lies across two blocks seldom makes one move.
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
