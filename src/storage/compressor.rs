//! Compresses an output as its suffix says.
//!
//! The bytes are cut into blocks of a fixed size, and each becomes a member of its own. So several
//! threads can work at once, and the file is the same for any number of them.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::thread::{self, JoinHandle};

use super::decompressor::Compression;

/// As long as the window of zstd, and longer than those of the others, so cutting costs little.
const BLOCK_BYTES: usize = 2 << 20;

pub(super) struct Encoder {
    file: File,
    compression: Option<Compression>,
    pub threads: usize,
    block: Vec<u8>,
    has_member: bool,
    /// The threads that are at work, in the order of their blocks.
    members: VecDeque<JoinHandle<io::Result<Vec<u8>>>>,
}

impl Encoder {
    pub fn new(file: File, path: &Path) -> Self {
        let compression = match path.extension().and_then(|suffix| suffix.to_str()) {
            Some("gz") => Some(Compression::Gzip),
            Some("xz") => Some(Compression::Xz),
            Some("zst" | "zstd") => Some(Compression::Zstd),
            Some("bz2") => Some(Compression::Bzip2),
            _ => None,
        };
        Self { file, compression, threads: 1, block: Vec::new(), has_member: false, members: VecDeque::new() }
    }

    pub fn finish(mut self) -> io::Result<File> {
        if let Some(compression) = self.compression.filter(|_| !self.block.is_empty() || !self.has_member) {
            self.start_member(compression)?;
        }
        self.write_members_down_to(0).map(|()| self.file)
    }

    fn start_member(&mut self, compression: Compression) -> io::Result<()> {
        self.write_members_down_to(self.threads.saturating_sub(1))?;
        let block = std::mem::take(&mut self.block);
        self.members.push_back(thread::Builder::new().spawn(move || compress(compression, &block))?);
        self.has_member = true;
        Ok(())
    }

    fn write_members_down_to(&mut self, count: usize) -> io::Result<()> {
        for member in self.members.drain(..self.members.len().saturating_sub(count)) {
            self.file.write_all(&member.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?)?;
        }
        Ok(())
    }
}

impl Write for Encoder {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(compression) = self.compression else { return self.file.write(bytes) };
        let len = bytes.len().min(BLOCK_BYTES - self.block.len());
        self.block.reserve_exact(BLOCK_BYTES - self.block.len());
        self.block.extend_from_slice(&bytes[..len]);
        if self.block.len() == BLOCK_BYTES {
            self.start_member(compression)?;
        }
        Ok(len)
    }

    fn flush(&mut self) -> io::Result<()> {
        // `finish` is the only flush that an output needs.
        Ok(())
    }
}

fn compress(compression: Compression, block: &[u8]) -> io::Result<Vec<u8>> {
    fn fed<W: Write>(mut encoder: W, block: &[u8]) -> io::Result<W> {
        encoder.write_all(block).map(|()| encoder)
    }
    match compression {
        Compression::Gzip => fed(flate2::write::GzEncoder::new(Vec::new(), Default::default()), block)?.finish(),
        // The default level would take 94 MiB on each thread.
        Compression::Xz => fed(liblzma::write::XzEncoder::new(Vec::new(), 1), block)?.finish(),
        Compression::Bzip2 => fed(bzip2::write::BzEncoder::new(Vec::new(), Default::default()), block)?.finish(),
        Compression::Zstd => {
            let mut compressor = zstd::bulk::Compressor::new(0)?;
            compressor.include_checksum(true)?;
            compressor.compress(block)
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;
    use crate::storage::Input;

    #[test]
    fn any_threads_and_any_writes_give_one_file_that_reads_back() {
        let folder = tempfile::tempdir().unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        let pattern: Vec<u8> = (0..999).map(|_| random.u8(..)).collect();
        for (suffix, len) in
            [("gz", 2 * BLOCK_BYTES), ("xz", 5 << 20), ("zst", 9 << 20), ("bz2", BLOCK_BYTES + 1), ("xz", 0)]
        {
            let (path, plain) = (folder.path().join(format!("out.{suffix}")), &pattern.repeat(len / 999 + 1)[..len]);
            let [one, three] = [(1, 70_001), (3, 3 << 20)].map(|(threads, step)| {
                let mut encoder = Encoder { threads, ..Encoder::new(File::create(&path).unwrap(), &path) };
                plain.chunks(step).for_each(|bytes| encoder.write_all(bytes).unwrap());
                encoder.finish().and_then(|_| std::fs::read(&path)).unwrap()
            });
            let mut read = Vec::new();
            Input::open(&path).unwrap().stream.read_to_end(&mut read).unwrap();
            assert!(one == three && read == plain && !one.is_empty(), "{suffix}");
            // The fifth byte of a zstd frame has the flag for a checksum.
            assert!(suffix != "zst" || one[4] & 4 != 0);
        }
    }
}
