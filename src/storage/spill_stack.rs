//! A stack of records that spills into a scratch file.
//!
//! It has three tiers. From the bottom up they are: memory of a fixed size, the file, and the block that
//! is being filled. Records are pushed one by one and popped in blocks, so they must tell their own lengths.

use bytes::{Bytes, BytesMut};

use super::read_ahead::ReadAhead;
use super::scratch::{Extent, Scratch, ScratchFile};
use crate::error::Result;

/// A block is closed once it has this many bytes.
const BLOCK_BYTES: usize = 1 << 15;

/// In the file, each block is followed by its length.
const LENGTH_BYTES: u64 = size_of::<u64>() as u64;

/// How much is read from the file at once, and how far ahead the kernel is asked to read.
const READ_BYTES: u64 = 1 << 20;
const AHEAD_BYTES: u64 = 8 * READ_BYTES;

pub(crate) struct SpillStack {
    memory: MemoryTier,
    file: FileTier,
    /// The records above those in the file.
    open_block: Vec<u8>,
    /// Whether popped blocks are kept for `rewind`. Otherwise their memory and disk space are given back.
    keeps_popped: bool,
    /// Whether a block was popped that cannot be given out again.
    has_discarded: bool,
    has_popped: bool,
}

impl SpillStack {
    /// The first `memory_bytes` stay in memory. If the system has not that much, all goes to the file.
    pub fn new(memory_bytes: usize, scratch: &Scratch) -> Result<Self> {
        Ok(Self {
            memory: MemoryTier::new(memory_bytes),
            file: FileTier::new(scratch.file()?),
            open_block: Vec::new(),
            keeps_popped: false,
            has_discarded: false,
            has_popped: false,
        })
    }

    /// How many bytes are in the memory and in the file.
    pub fn stored_bytes(&self) -> u64 {
        self.memory.bytes.len() as u64 + self.file.file.len()
    }

    pub fn push(&mut self, record: &[u8]) -> Result<()> {
        assert!(!self.has_popped, "all records are pushed before the first is popped");
        debug_assert!(!record.is_empty());
        let has_spilled = !self.file.is_empty() || !self.open_block.is_empty();
        if !has_spilled && self.memory.has_room_for(record) {
            self.memory.push(record);
            return Ok(());
        }
        if self.open_block.is_empty() && record.len() >= BLOCK_BYTES {
            return self.file.push_block(record);
        }
        self.open_block.extend_from_slice(record);
        if self.open_block.len() >= BLOCK_BYTES {
            self.close_block()?;
        }
        Ok(())
    }

    /// Some whole records from the top, back to back in the order in which they were pushed.
    pub fn pop_block(&mut self) -> Result<Option<BytesMut>> {
        self.has_popped = true;
        self.has_discarded |= !self.keeps_popped;
        if !self.open_block.is_empty() {
            debug_assert!(!self.keeps_popped, "nothing is pushed after `keep_for_rewind`");
            return Ok(Some(into_bytes_mut(std::mem::take(&mut self.open_block))));
        }
        if !self.file.is_empty() {
            return Ok(Some(into_bytes_mut(self.file.pop_block(self.keeps_popped)?)));
        }
        Ok(self.memory.pop_block(self.keeps_popped))
    }

    /// Allows one `rewind`. It comes after the last push and before the first pop.
    pub fn keep_for_rewind(&mut self) -> Result<()> {
        self.keeps_popped = true;
        self.close_block()
    }

    /// Puts all popped blocks back.
    pub fn rewind(&mut self) {
        assert!(!self.has_discarded, "`keep_for_rewind` must come before the first pop");
        self.memory.rewind();
        self.file.rewind();
        self.keeps_popped = false;
    }

    fn close_block(&mut self) -> Result<()> {
        if !self.open_block.is_empty() {
            self.file.push_buffered_block(&mut self.open_block)?;
        }
        Ok(())
    }
}

/// Takes over the memory of a vector, without a copy.
pub(crate) fn into_bytes_mut(bytes: Vec<u8>) -> BytesMut {
    Bytes::from(bytes).into()
}

/// The bottom of the stack, which spares a small proof the trip through the page cache. That saves 6 to 10%
/// of `assemble`.
struct MemoryTier {
    /// The records, back to back. It never grows past its first capacity.
    bytes: BytesMut,
    block_starts: Vec<usize>,
    /// How many blocks are not popped yet.
    block_count: usize,
}

impl MemoryTier {
    fn new(capacity: usize) -> Self {
        let mut bytes = Vec::new();
        // If this fails, the tier has no room and stays empty.
        let _ = bytes.try_reserve_exact(capacity);
        Self { bytes: into_bytes_mut(bytes), block_starts: Vec::new(), block_count: 0 }
    }

    fn has_room_for(&self, record: &[u8]) -> bool {
        record.len() <= self.bytes.capacity() - self.bytes.len()
    }

    fn push(&mut self, record: &[u8]) {
        if self.block_starts.last().is_none_or(|start| self.bytes.len() - start >= BLOCK_BYTES) {
            self.block_starts.push(self.bytes.len());
            self.block_count += 1;
        }
        self.bytes.extend_from_slice(record);
    }

    fn pop_block(&mut self, keeps_popped: bool) -> Option<BytesMut> {
        self.block_count = self.block_count.checked_sub(1)?;
        let start = self.block_starts[self.block_count];
        if !keeps_popped {
            // The block shares the tier's memory, so nothing is copied.
            return Some(self.bytes.split_off(start));
        }
        let end = self.block_starts.get(self.block_count + 1).copied().unwrap_or(self.bytes.len());
        Some(self.bytes[start..end].into())
    }

    fn rewind(&mut self) {
        self.block_count = self.block_starts.len();
    }
}

/// A row of blocks, each followed by its length.
struct FileTier {
    file: ScratchFile,
    /// Where the blocks end that are not popped yet.
    end: u64,
    /// A read buffer. It is empty, or has the file's bytes from `buffer_start` up to `end` at least.
    buffer: Vec<u8>,
    buffer_start: u64,
    read_ahead: ReadAhead,
}

impl FileTier {
    fn new(file: ScratchFile) -> Self {
        Self { file, end: 0, buffer: Vec::new(), buffer_start: 0, read_ahead: ReadAhead::new(AHEAD_BYTES) }
    }

    fn is_empty(&self) -> bool {
        self.end == 0
    }

    fn push_block(&mut self, block: &[u8]) -> Result<()> {
        self.file.append(block)?;
        self.file.append(&(block.len() as u64).to_le_bytes())?;
        self.end = self.file.len();
        Ok(())
    }

    /// Like `push_block`, but with one write in place of two. It leaves `block` empty.
    fn push_buffered_block(&mut self, block: &mut Vec<u8>) -> Result<()> {
        let len = block.len() as u64;
        block.extend(len.to_le_bytes());
        self.file.append(block)?;
        block.clear();
        self.end = self.file.len();
        Ok(())
    }

    fn pop_block(&mut self, keeps_popped: bool) -> Result<Vec<u8>> {
        let length = self.pop_bytes(LENGTH_BYTES, keeps_popped)?;
        let len = u64::from_le_bytes(length.try_into().expect("a length has eight bytes"));
        Ok(self.pop_bytes(len, keeps_popped)?.to_vec())
    }

    /// The `len` bytes before `end`, which then moves to their start.
    fn pop_bytes(&mut self, len: u64, keeps_popped: bool) -> Result<&[u8]> {
        let start = self.end - len;
        if self.buffer.is_empty() || start < self.buffer_start {
            if !keeps_popped {
                self.file.release_from(self.end);
            }
            self.buffer_start = start.min(self.end.saturating_sub(READ_BYTES));
            self.file.read(Extent { start: self.buffer_start, len: self.end - self.buffer_start }, &mut self.buffer)?;
            self.file.read_ahead_of(self.buffer_start, &self.read_ahead);
        }
        self.end = start;
        Ok(&self.buffer[(start - self.buffer_start) as usize..][..len as usize])
    }

    fn rewind(&mut self) {
        self.end = self.file.len();
        self.buffer.clear();
        self.read_ahead = ReadAhead::new(AHEAD_BYTES);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Records from one byte to more than one read, each filled with a byte of its own.
    fn records(seed: u64) -> Vec<Vec<u8>> {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut records = Vec::new();
        for byte in 0..200 {
            let len = if byte == 150 { READ_BYTES as usize + 9 } else { random.usize(..70_000) >> random.u32(..12) };
            records.push(vec![byte; len + 1]);
        }
        records
    }

    fn filled(mut stack: SpillStack, records: &[Vec<u8>]) -> SpillStack {
        for record in records {
            stack.push(record).unwrap();
        }
        stack
    }

    /// Pops the stack beside a plain one.
    fn assert_pops(stack: &mut SpillStack, records: &[Vec<u8>]) {
        let mut plain = records.to_vec();
        while !plain.is_empty() {
            let block = stack.pop_block().unwrap().unwrap();
            let mut rest = &block[..];
            while !rest.is_empty() {
                rest = rest.strip_suffix(&plain.pop().unwrap()[..]).expect("a block holds whole records");
            }
        }
    }

    #[test]
    fn pops_what_a_plain_stack_does_however_much_is_in_memory_and_after_rewinds() {
        for (seed, memory_bytes) in [(1, 0), (2, 100_000), (3, 1 << 23)] {
            for rewind_count in 0..3 {
                let records = records(seed);
                let mut stack = filled(SpillStack::new(memory_bytes, &Scratch::new(None, None)).unwrap(), &records);
                assert_eq!(stack.file.is_empty(), memory_bytes == 1 << 23);
                for _ in 0..rewind_count {
                    stack.keep_for_rewind().unwrap();
                    assert_pops(&mut stack, &records);
                    stack.rewind();
                }
                assert_pops(&mut stack, &records);
                assert!(stack.pop_block().unwrap().is_none());
            }
        }
    }

    #[test]
    fn works_past_four_gibibytes_and_gives_the_disk_space_back() {
        const HOLE_BYTES: u64 = (1 << 32) - 100_000;
        let records = records(4);
        let mut stack = SpillStack::new(0, &Scratch::new(None, None)).unwrap();
        stack.file.file.skip(HOLE_BYTES);
        let mut stack = filled(stack, &records);
        assert!(stack.stored_bytes() > (1 << 32) + READ_BYTES);
        assert_pops(&mut stack, &records);
        assert!(stack.file.file.reader().unwrap().metadata().unwrap().len() <= HOLE_BYTES + READ_BYTES);
    }

    #[test]
    #[should_panic(expected = "must come before the first pop")]
    fn refuses_to_rewind_what_it_has_not_kept() {
        let mut stack = filled(SpillStack::new(0, &Scratch::new(None, None)).unwrap(), &[vec![1]]);
        stack.pop_block().unwrap();
        stack.rewind();
    }
}
