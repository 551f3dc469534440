//! Reads a formula's plain lines in chunks, which several threads parse. All else is left to the full parser.
//!
//! With the full parser alone, `check` takes 22% longer. On two cores, the threads are worth 2 to 4%.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::chunk::{Demand, DimacsChunk};
use crate::error::Result;
use crate::formats::scanner::Scanner;
use crate::parallel::{self, CancelFlag};

/// A chunk and its clauses stay in the processor's cache.
const CHUNK_BYTES: usize = 1 << 17;

/// More would only wait for the one thread that reads.
const MAX_THREADS: usize = 8;

pub(super) struct BulkReader {
    threads: usize,
    /// Before this offset, the full parser goes on alone. So a file with many comments is not tried at each clause.
    resume_at: u64,
}

impl BulkReader {
    pub fn new(threads: usize) -> Self {
        Self { threads: threads.clamp(1, MAX_THREADS), resume_at: 0 }
    }

    /// Gives `take` the next chunks, in order, for as long as they are plain. `scanner` must be between two
    /// clauses, and is so again afterwards.
    #[inline]
    pub fn read(&mut self, scanner: &mut Scanner, demand: Demand, take: impl FnMut(&DimacsChunk) + Send) -> Result<()> {
        if scanner.offset() >= self.resume_at {
            self.read_chunks(scanner, demand, take)?;
            self.resume_at = scanner.offset() + CHUNK_BYTES as u64;
        }
        Ok(())
    }

    fn read_chunks(
        &self,
        scanner: &mut Scanner,
        demand: Demand,
        mut take: impl FnMut(&DimacsChunk) + Send,
    ) -> Result<()> {
        // Threads start only once the file has proved plain and long.
        let mut first = DimacsChunk::default();
        if !load(scanner, &mut first) {
            return Ok(());
        }
        first.parse(demand);
        if !first.is_plain {
            scanner.give_back(first.text());
            return Ok(());
        }
        take(&first);
        let threads = if scanner.peek(CHUNK_BYTES).len() < CHUNK_BYTES { 1 } else { self.threads };

        let mut lines = first.lines;
        let mut chunks = vec![first];
        chunks.resize_with(threads, DimacsChunk::default);
        let are_all_plain = AtomicBool::new(true);
        // The text of the first chunk that is not plain, and of those that were loaded after it.
        let mut left_over = Vec::new();
        parallel::pipeline(
            &CancelFlag::default(),
            &mut chunks,
            |chunk| Ok(are_all_plain.load(Relaxed) && load(scanner, chunk)),
            |chunk| {
                chunk.parse(demand);
                Ok(())
            },
            |chunk| {
                if chunk.is_plain && are_all_plain.load(Relaxed) {
                    take(chunk);
                    lines += chunk.lines;
                } else {
                    are_all_plain.store(false, Relaxed);
                    left_over.extend_from_slice(chunk.text());
                }
                Ok(())
            },
        )?;
        scanner.skip(0, lines);
        if !left_over.is_empty() {
            scanner.give_back(&left_over);
        }
        Ok(())
    }
}

/// Moves the next lines into `chunk`, up to one that ends with a clause, without counting them. Answers false
/// if there is none.
fn load(scanner: &mut Scanner, chunk: &mut DimacsChunk) -> bool {
    let ahead = scanner.peek(CHUNK_BYTES);
    let mut text = &ahead[..ahead.len().min(CHUNK_BYTES)];
    while let Some(line_end) = memchr::memrchr(b'\n', text) {
        text = text[..line_end].trim_ascii_end();
        if matches!(text, [.., b' ' | b'\t' | b'\n', b'0']) {
            chunk.load(text);
            scanner.skip(chunk.text().len(), 0);
            return true;
        }
    }
    false
}
