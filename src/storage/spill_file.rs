//! Bytes that are appended once and read in any order: the first in memory, the others in a scratch file.

use bytemuck::Pod;

use super::scratch::{Extent, Scratch, ScratchFile};
use crate::error::Result;

/// Blocks grow up to this size, at which they get huge pages.
const MAX_BLOCK_BYTES: usize = 16 << 20;

pub(crate) struct SpillFile {
    /// Each block, after the offset of its first byte.
    blocks: Vec<(u64, Vec<u8>)>,
    bytes_in_memory: usize,
    memory: usize,
    scratch: Scratch,
    /// The bytes after the blocks. A short proof never makes this file.
    file: Option<ScratchFile>,
}

impl SpillFile {
    /// At most `memory` bytes stay in memory.
    pub fn new(memory: u64, scratch: &Scratch) -> Self {
        Self { blocks: Vec::new(), bytes_in_memory: 0, memory: memory as usize, scratch: scratch.clone(), file: None }
    }

    pub fn len(&self) -> u64 {
        self.bytes_in_memory as u64 + self.file.as_ref().map_or(0, ScratchFile::len)
    }

    pub fn append(&mut self, items: &[impl Pod]) -> Result<Extent> {
        let bytes: &[u8] = bytemuck::cast_slice(items);
        let extent = Extent { start: self.len(), len: bytes.len() as u64 };
        let room = self.memory - self.bytes_in_memory;
        if self.file.is_some() || bytes.len() > room {
            let file = match &mut self.file {
                Some(file) => file,
                absent => absent.insert(self.scratch.file()?),
            };
            return file.append(bytes).map(|_| extent);
        }
        match self.blocks.last_mut() {
            Some((_, block)) if block.capacity() - block.len() >= bytes.len() => block.extend_from_slice(bytes),
            _ => {
                let capacity = (4 * self.bytes_in_memory).min(MAX_BLOCK_BYTES).clamp(bytes.len(), room);
                let mut block = Vec::with_capacity(capacity);
                block.extend_from_slice(bytes);
                self.blocks.push((extent.start, block));
            }
        }
        self.bytes_in_memory += bytes.len();
        Ok(extent)
    }

    pub fn read<T: Pod>(&self, extent: Extent) -> Result<Vec<T>> {
        let mut items = bytemuck::zeroed_vec(extent.len as usize / size_of::<T>());
        self.read_at(bytemuck::cast_slice_mut(&mut items), extent.start)?;
        Ok(items)
    }

    pub fn read_at(&self, mut bytes: &mut [u8], mut offset: u64) -> Result<()> {
        assert!(offset + bytes.len() as u64 <= self.len(), "only appended bytes are read");
        while !bytes.is_empty() && offset < self.bytes_in_memory as u64 {
            let (start, block) = &self.blocks[self.blocks.partition_point(|(start, _)| *start <= offset) - 1];
            let rest = &block[(offset - start) as usize..];
            let (filled, unfilled) = bytes.split_at_mut(rest.len().min(bytes.len()));
            filled.copy_from_slice(&rest[..filled.len()]);
            offset += filled.len() as u64;
            bytes = unfilled;
        }
        match &self.file {
            Some(file) if !bytes.is_empty() => file.read_exactly(offset - self.bytes_in_memory as u64, bytes),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_range_reads_as_it_was_appended_and_memory_keeps_its_bound() {
        let mut random = fastrand::Rng::with_seed(1);
        for memory in [0, 3000, 1 << 20] {
            let mut file = SpillFile::new(memory, &Scratch::new(None, None));
            let mut plain: Vec<u8> = Vec::new();
            for _ in 0..200 {
                let bytes: Vec<u8> = (0..random.usize(..100).saturating_sub(10)).map(|_| random.u8(..)).collect();
                let extent = file.append(&bytes).unwrap();
                plain.extend(&bytes);
                assert_eq!(file.read::<u8>(extent).unwrap(), bytes);
                let start = random.u64(..=file.len());
                let len = random.u64(..=file.len() - start);
                assert_eq!(file.read::<u8>(Extent { start, len }).unwrap(), plain[start as usize..][..len as usize]);
            }
            assert!(file.blocks.iter().map(|(_, block)| block.len() as u64).sum::<u64>() <= memory);
            assert_eq!(file.file.is_some(), plain.len() as u64 > memory);
        }
    }
}
