//! Writes batches as LRAT, on all threads.
//!
//! Chunks of batches go through the ordered pipeline. The lemmas get their new IDs while a chunk is loaded,
//! which one thread does at a time, and the chunks are encoded in parallel. Where no ID comes twice, a whole
//! *window* of batches is numbered at once and clauses are retired late, so that hints are renamed in parallel too.
//! That saves up to 5% of `assemble`.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::encoder::{BatchEncoder, Renumbered};
use super::format::OutputFormat;
use super::numbering::Numbering;
use crate::clause::{ClauseId, Hint, Lists};
use crate::collections::Buffer;
use crate::emit::batch::{BATCH_BYTES, Batch, LastUse, Source};
use crate::error::Result;
use crate::parallel::{self, Cancel, lock};
use crate::processor::spin;

/// A chunk takes batches until it has this many bytes.
const CHUNK_BYTES: usize = BATCH_BYTES / 2;

/// A window has this many bytes of batches for each thread.
const WINDOW_BYTES_PER_THREAD: usize = BATCH_BYTES;

/// Returns the number of additions.
pub(super) fn write(
    format: &OutputFormat,
    cancel: &dyn Cancel,
    threads: usize,
    source: &mut impl Source,
    mut sink: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<u64> {
    assert!(threads > 0, "without a thread, the proof would be left out");
    let unused_inputs: Vec<Hint> = format.unused_inputs().map(Hint::of).collect();
    if !unused_inputs.is_empty() {
        let mut deletion = Vec::new();
        format.encoding.lrat_deletion(&mut deletion, ClauseId::new(format.input_count), &unused_inputs);
        sink(&deletion)?;
    }
    let writer = Writer::new(format, threads);
    let mut window = VecDeque::new();
    let mut addition_count = 0;
    let mut chunks: Vec<Chunk> = (0..threads).map(|_| Chunk::default()).collect();
    parallel::pipeline(
        cancel,
        &mut chunks,
        |chunk| writer.load(chunk, source, &mut window),
        |chunk| writer.encode(chunk),
        |chunk| {
            for numbered in &chunk.batches {
                addition_count += numbered.batch.lemma_count() as u64;
            }
            lock(&writer.to_retire).append(&mut chunk.to_retire);
            sink(chunk.out.items())
        },
    )?;
    Ok(addition_count)
}

/// When the hints get their new IDs.
#[derive(Clone, Copy, PartialEq)]
enum Renames {
    /// The lemmas keep their IDs.
    Never,
    /// While a chunk is loaded, batch by batch.
    InTurn,
    /// While a chunk is encoded.
    InParallel,
}

struct Writer<'a> {
    format: &'a OutputFormat<'a>,
    renames: Renames,
    window_bytes: usize,
    numbering: RwLock<Numbering>,
    /// The clauses whose last use is written, and that the numbering still has.
    to_retire: Mutex<Vec<ClauseId>>,
}

/// What one thread encodes at a time.
#[derive(Default)]
struct Chunk {
    batches: Vec<Numbered>,
    antecedents: Antecedents,
    /// The clauses that the batches use for the last time, if the numbering is yet to hear of that.
    to_retire: Vec<ClauseId>,
    encoder: BatchEncoder,
    out: Buffer<u8>,
}

struct Numbered {
    batch: Batch,
    /// The new ID of the batch's first lemma, once it has one.
    first_id: ClauseId,
}

/// The antecedents of a chunk's batches.
#[derive(Default)]
struct Antecedents {
    /// Their hints, batch after batch.
    hints: Vec<Hint>,
    /// For each batch, the indices of its last uses.
    last_used: Lists<usize>,
    selected: Vec<usize>,
}

impl Antecedents {
    /// Returns the batch's hints, and the indices of its last uses.
    fn add(&mut self, batch: &Batch) -> (&mut [Hint], &[usize]) {
        let start = self.hints.len();
        self.hints.extend(batch.antecedent_hints());
        batch.select(LastUse::Yes, &mut self.selected);
        self.last_used.push(&self.selected);
        (&mut self.hints[start..], &self.selected)
    }

    fn clear(&mut self) {
        self.hints.clear();
        self.last_used.clear();
    }
}

impl<'a> Writer<'a> {
    fn new(format: &'a OutputFormat<'a>, threads: usize) -> Self {
        let renames = if format.keeps_ids {
            Renames::Never
        } else if format.has_unique_ids && threads > 1 {
            Renames::InParallel
        } else {
            Renames::InTurn
        };
        Self {
            format,
            renames,
            window_bytes: if renames == Renames::InParallel { threads * WINDOW_BYTES_PER_THREAD } else { CHUNK_BYTES },
            numbering: RwLock::new(Numbering::new(format.input_count, format.stride)),
            to_retire: Mutex::default(),
        }
    }

    fn numbering_mut(&self) -> RwLockWriteGuard<'_, Numbering> {
        spin(|| self.numbering.try_write().ok())
            .unwrap_or_else(|| self.numbering.write().unwrap_or_else(PoisonError::into_inner))
    }

    fn numbering(&self) -> RwLockReadGuard<'_, Numbering> {
        spin(|| self.numbering.try_read().ok())
            .unwrap_or_else(|| self.numbering.read().unwrap_or_else(PoisonError::into_inner))
    }

    /// Moves the next batches into `chunk`. Answers false at the end of the `source`.
    fn load(&self, chunk: &mut Chunk, source: &mut impl Source, window: &mut VecDeque<Numbered>) -> Result<bool> {
        if window.is_empty() {
            self.fill_window(source, window)?;
        }
        chunk.batches.clear();
        chunk.antecedents.clear();
        let mut bytes = 0;
        while bytes < CHUNK_BYTES
            && let Some(Numbered { batch, mut first_id }) = window.pop_front()
        {
            bytes += batch.bytes().len();
            if self.renames == Renames::InTurn {
                let (hints, last_used) = chunk.antecedents.add(&batch);
                let mut numbering = self.numbering_mut();
                first_id = numbering.next;
                numbering.renumber_with_last_uses(&batch, hints, last_used)?;
            }
            chunk.batches.push(Numbered { batch, first_id });
        }
        Ok(bytes > 0)
    }

    fn fill_window(&self, source: &mut impl Source, window: &mut VecDeque<Numbered>) -> Result<()> {
        let mut bytes = 0;
        while bytes < self.window_bytes
            && let Some(batch) = source.next()?
        {
            bytes += batch.bytes().len();
            window.push_back(Numbered { batch, first_id: ClauseId::NONE });
        }
        if self.renames == Renames::InParallel {
            let to_retire = std::mem::take(&mut *lock(&self.to_retire));
            let mut numbering = self.numbering_mut();
            numbering.retire(&to_retire);
            for Numbered { batch, first_id } in window {
                *first_id = numbering.next;
                numbering.enter(batch);
            }
        }
        Ok(())
    }

    fn encode(&self, chunk: &mut Chunk) -> Result<()> {
        let Chunk { batches, antecedents, to_retire, encoder, out } = chunk;
        match self.renames {
            Renames::InTurn => {}
            Renames::Never => {
                for Numbered { batch, .. } in &*batches {
                    antecedents.add(batch);
                }
            }
            Renames::InParallel => {
                for Numbered { batch, .. } in &*batches {
                    let (_, last_used) = antecedents.add(batch);
                    to_retire.extend(batch.ids_at(last_used));
                }
                self.numbering().rename(&mut antecedents.hints)?;
            }
        }
        out.clear();
        let mut start = 0;
        for (index, Numbered { batch, first_id }) in batches.iter().enumerate() {
            let new_hints = &antecedents.hints[start..][..batch.antecedent_count()];
            let last_used = antecedents.last_used.get(index);
            let renumbered = Renumbered { batch, first_id: *first_id, new_hints, last_used };
            encoder.encode(self.format, &renumbered, out)?;
            start += new_hints.len();
        }
        Ok(())
    }
}
