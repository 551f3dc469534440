//! Compresses an output on several threads.
//!
//! The bytes are cut into blocks of a fixed size, and each becomes a member of its own, as with pigz or
//! pzstd. So the file is the same for any number of threads.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, JoinHandle};

use liblzma::stream::{LzmaOptions, Stream};
use liblzma::write::XzEncoder;

use super::compression::Compression;
use crate::error::{Error, Result};
use crate::parallel::{self, CancelFlag};

/// A block is as long as the window of zstd, and longer than those of the others, so cutting costs little.
const BLOCK_BYTES: usize = 2 << 20;

/// The default level of xz would take 94 MiB on each thread.
const XZ_LEVEL: u32 = 1;

pub(super) struct Compressor {
    target: Target,
    pub threads: usize,
    /// The block that is being filled.
    block: Vec<u8>,
    /// The threads start with the first full block, so a short output needs none.
    workers: Option<Workers>,
    /// After a failure the file lacks a member, so every later call fails too.
    failure: Option<Error>,
}

/// The file that the members go to.
#[derive(Clone)]
struct Target {
    file: Arc<File>,
    name: String,
    compression: Compression,
}

/// A pipeline that runs beside the caller, until `blocks` is dropped or a write fails.
struct Workers {
    blocks: SyncSender<Vec<u8>>,
    pipeline: JoinHandle<Result<()>>,
}

impl Compressor {
    /// `name` is that of the file, for messages.
    pub fn new(file: Arc<File>, name: &str, compression: Compression) -> Self {
        Self {
            target: Target { file, name: name.into(), compression },
            threads: 1,
            block: Vec::new(),
            workers: None,
            failure: None,
        }
    }

    pub fn write(&mut self, mut bytes: &[u8]) -> Result<()> {
        self.check_intact()?;
        while !bytes.is_empty() {
            let room = BLOCK_BYTES - self.block.len();
            let (fitting, rest) = bytes.split_at(room.min(bytes.len()));
            self.block.reserve_exact(room);
            self.block.extend_from_slice(fitting);
            bytes = rest;
            if self.block.len() == BLOCK_BYTES {
                self.send_block().inspect_err(|error| self.failure = Some(error.clone()))?;
            }
        }
        Ok(())
    }

    /// Returns when the file has all members.
    pub fn finish(mut self) -> Result<()> {
        self.check_intact()?;
        if self.workers.is_some() && !self.block.is_empty() {
            self.send_block()?;
        }
        match self.workers {
            Some(workers) => workers.join(),
            // Even an empty output has one member, since an empty file is not a valid compressed one.
            None => self.target.append(&self.target.compress(&self.block)?),
        }
    }

    fn check_intact(&self) -> Result<()> {
        match &self.failure {
            Some(error) => Err(error.clone()),
            None => Ok(()),
        }
    }

    /// Waits until a thread is free to take the block.
    fn send_block(&mut self) -> Result<()> {
        let workers = match self.workers.take() {
            Some(workers) => workers,
            None => Workers::start(&self.target, self.threads)?,
        };
        if workers.blocks.send(std::mem::take(&mut self.block)).is_err() {
            return Err(workers.join().expect_err("only a failure ends the pipeline while blocks still come"));
        }
        self.workers = Some(workers);
        Ok(())
    }
}

impl Workers {
    fn start(target: &Target, threads: usize) -> Result<Self> {
        // The channel has no buffer, so each thread holds one block and no more wait in memory.
        let (blocks, receiver) = mpsc::sync_channel(0);
        let own_target = target.clone();
        let pipeline = thread::Builder::new().spawn(move || own_target.compress_all(receiver, threads));
        Ok(Self { blocks, pipeline: pipeline.map_err(|error| target.write_error(&error))? })
    }

    fn join(self) -> Result<()> {
        drop(self.blocks);
        self.pipeline.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Target {
    fn compress_all(&self, blocks: Receiver<Vec<u8>>, threads: usize) -> Result<()> {
        parallel::pipeline(
            &CancelFlag::default(),
            &mut vec![Vec::new(); threads.max(1)],
            move |bytes| {
                let Ok(block) = blocks.recv() else { return Ok(false) };
                *bytes = block;
                Ok(true)
            },
            |bytes| {
                *bytes = self.compress(bytes)?;
                Ok(())
            },
            |bytes| self.append(bytes),
        )
    }

    fn compress(&self, block: &[u8]) -> Result<Vec<u8>> {
        member(self.compression, block).map_err(|error| self.write_error(&error))
    }

    fn append(&self, member: &[u8]) -> Result<()> {
        self.file.as_ref().write_all(member).map_err(|error| self.write_error(&error))
    }

    fn write_error(&self, error: &io::Error) -> Error {
        Error::io("write", &self.name, error)
    }
}

/// The tools for lzma read only one member, so that format is written as one stream, on the caller's thread.
pub(super) fn lzma_encoder(file: Arc<File>) -> io::Result<XzEncoder<Arc<File>>> {
    Ok(XzEncoder::new_stream(file, Stream::new_lzma_encoder(&LzmaOptions::new_preset(XZ_LEVEL)?)?))
}

/// A block as a compressed stream of its own.
fn member(compression: Compression, block: &[u8]) -> io::Result<Vec<u8>> {
    match compression {
        Compression::Gzip => {
            let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
            encoder.write_all(block)?;
            encoder.finish()
        }
        Compression::Xz => {
            let mut encoder = XzEncoder::new(Vec::new(), XZ_LEVEL);
            encoder.write_all(block)?;
            encoder.finish()
        }
        Compression::Lzma => unreachable!("lzma is written as one stream"),
        Compression::Bzip2 => {
            let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
            encoder.write_all(block)?;
            encoder.finish()
        }
        Compression::Zstd => {
            let mut encoder = zstd::bulk::Compressor::new(0)?;
            encoder.include_checksum(true)?;
            encoder.compress(block)
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;
    use std::os::fd::OwnedFd;
    use std::path::Path;

    use super::*;
    use crate::storage::Input;

    fn compressed(path: &Path, plain: &[u8], threads: usize, bytes_per_write: usize) -> Vec<u8> {
        let file = Arc::new(File::create(path).unwrap());
        let mut compressor = Compressor::new(file, "the file", Compression::of_path(path).unwrap());
        compressor.threads = threads;
        for bytes in plain.chunks(bytes_per_write) {
            compressor.write(bytes).unwrap();
        }
        compressor.finish().unwrap();
        std::fs::read(path).unwrap()
    }

    #[test]
    fn any_threads_and_any_writes_give_one_file_that_reads_back() {
        let folder = tempfile::tempdir().unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        let pattern: Vec<u8> = (0..999).map(|_| random.u8(..)).collect();
        let cases = [("gz", 2 * BLOCK_BYTES), ("xz", 5 << 20), ("zst", 9 << 20), ("bz2", BLOCK_BYTES + 1), ("xz", 0)];
        for (suffix, len) in cases {
            let path = folder.path().join(format!("out.{suffix}"));
            let plain = &pattern.repeat(len / pattern.len() + 1)[..len];
            let file = compressed(&path, plain, 1, 70_001);
            assert!(!file.is_empty() && file == compressed(&path, plain, 3, 3 << 20), "{suffix}");

            let mut read = Vec::new();
            Input::open(&path).unwrap().stream.read_to_end(&mut read).unwrap();
            assert!(read == plain, "{suffix}");
            // The fifth byte of a zstd frame has the flag for a checksum.
            assert!(suffix != "zst" || file[4] & 4 != 0);
        }
    }

    #[test]
    fn a_failed_write_is_reported_however_many_blocks_follow() {
        for (threads, block_count) in [(1, 0), (1, 1), (3, 1), (1, 8), (3, 8)] {
            let closed_pipe = File::from(OwnedFd::from(io::pipe().unwrap().1));
            let mut compressor = Compressor::new(Arc::new(closed_pipe), "the pipe", Compression::Zstd);
            compressor.threads = threads;
            // Whether `write` already hears of the failure depends on the threads' timing.
            let _ = compressor.write(&vec![0; block_count * BLOCK_BYTES]);
            let error = compressor.finish().unwrap_err();
            assert!(error.is_closed_pipe() && error.to_string().starts_with("cannot write the pipe"), "{error}");
        }
    }
}
