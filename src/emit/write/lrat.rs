//! Writes batches as LRAT, on all threads.
//!
//! One thread at a time numbers the lemmas. Where no ID comes twice, it does so for a whole stretch
//! of batches and forgets clauses late, so that the hints can be renamed in parallel.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError, RwLock, RwLockReadGuard, RwLockWriteGuard};

use super::encoder::BatchEncoder;
use super::format::OutputFormat;
use super::numbering::Numbering;
use crate::clause::{ClauseId, Hint};
use crate::cluster::Cluster;
use crate::collections::Buffer;
use crate::emit::batch::BATCH_BYTES;
use crate::emit::batch::Source;
use crate::emit::batch::{Batch, LastUse};
use crate::error::Result;
use crate::parallel::{self, lock};
use crate::processor::spin;

/// A chunk has at least so many bytes of batches.
const CHUNK_BYTES: usize = BATCH_BYTES / 2;

/// A stretch has so many for each thread.
const STRETCH_BYTES: usize = BATCH_BYTES;

pub(super) fn write(
    style: &OutputFormat,
    cluster: &Cluster,
    threads: usize,
    source: &mut impl Source,
    mut sink: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<u64> {
    let unused: Vec<Hint> = style.unused_inputs().map(Hint::of).collect();
    if !unused.is_empty() {
        let mut bytes = Vec::new();
        style.encoding.lrat_deletion(&mut bytes, ClauseId::new(style.input_count), &unused);
        sink(&bytes)?;
    }
    let renames = match style {
        OutputFormat { keeps_ids: true, .. } => Renames::Never,
        OutputFormat { has_unique_ids: true, .. } if threads > 1 => Renames::InParallel,
        _ => Renames::InTurn,
    };
    let numbering = RwLock::new(Numbering::new(style.input_count, style.stride));
    let writer = Writer { style, renames, threads, numbering, retired: Mutex::default() };
    let (mut stretch, mut lemma_count) = (VecDeque::new(), 0);
    let mut chunks: Vec<Chunk> = (0..threads).map(|_| Chunk::default()).collect();
    parallel::pipeline(
        cluster,
        &mut chunks,
        |chunk| writer.load(chunk, source, &mut stretch),
        |chunk| writer.encode(chunk),
        |chunk| {
            lemma_count += chunk.batches.iter().map(|numbered| numbered.batch.lemma_count() as u64).sum::<u64>();
            lock(&writer.retired).append(&mut chunk.retired);
            sink(chunk.out.items())
        },
    )?;
    Ok(lemma_count)
}

/// When the hints get their new IDs.
#[derive(Clone, Copy, PartialEq)]
enum Renames {
    Never,
    InTurn,
    InParallel,
}

struct Writer<'a> {
    style: &'a OutputFormat<'a>,
    renames: Renames,
    threads: usize,
    numbering: RwLock<Numbering>,
    /// The clauses whose last use is written, and that the numbering still has.
    retired: Mutex<Vec<ClauseId>>,
}

/// What one thread encodes at a time.
#[derive(Default)]
struct Chunk {
    batches: Vec<Numbered>,
    /// The hints for all their antecedents.
    named: Vec<Hint>,
    /// The clauses that they use for the last time, if the numbering is yet to hear of that.
    retired: Vec<ClauseId>,
    places: Vec<usize>,
    out: Buffer<u8>,
    encoder: BatchEncoder,
}

struct Numbered {
    batch: Batch,
    /// The new ID of its first lemma.
    first_id: ClauseId,
}

impl Writer<'_> {
    fn exclusive(&self) -> RwLockWriteGuard<'_, Numbering> {
        spin(|| self.numbering.try_write().ok())
            .unwrap_or_else(|| self.numbering.write().unwrap_or_else(PoisonError::into_inner))
    }

    fn shared(&self) -> RwLockReadGuard<'_, Numbering> {
        spin(|| self.numbering.try_read().ok())
            .unwrap_or_else(|| self.numbering.read().unwrap_or_else(PoisonError::into_inner))
    }

    /// Answers false at the end of the `source`.
    fn load(&self, chunk: &mut Chunk, source: &mut impl Source, stretch: &mut VecDeque<Numbered>) -> Result<bool> {
        if stretch.is_empty() {
            self.start_stretch(source, stretch)?;
        }
        chunk.batches.clear();
        chunk.named.clear();
        let mut bytes = 0;
        while bytes < CHUNK_BYTES
            && let Some(Numbered { batch, mut first_id }) = stretch.pop_front()
        {
            bytes += batch.bytes().len();
            if self.renames == Renames::InTurn {
                let (mut numbering, start) = (self.exclusive(), chunk.named.len());
                first_id = numbering.next;
                chunk.named.extend(batch.antecedent_hints());
                numbering.renumber(&batch, &mut chunk.named[start..])?;
            }
            chunk.batches.push(Numbered { batch, first_id });
        }
        Ok(bytes > 0)
    }

    fn start_stretch(&self, source: &mut impl Source, stretch: &mut VecDeque<Numbered>) -> Result<()> {
        let is_parallel = self.renames == Renames::InParallel;
        let (wanted, mut bytes) = (if is_parallel { self.threads * STRETCH_BYTES } else { CHUNK_BYTES }, 0);
        while bytes < wanted
            && let Some(batch) = source.next()?
        {
            bytes += batch.bytes().len();
            stretch.push_back(Numbered { batch, first_id: ClauseId::NONE });
        }
        if is_parallel {
            let retired = std::mem::take(&mut *lock(&self.retired));
            let mut numbering = self.exclusive();
            numbering.retire(&retired);
            for Numbered { batch, first_id } in stretch {
                *first_id = numbering.next;
                numbering.enter(batch);
            }
        }
        Ok(())
    }

    fn encode(&self, chunk: &mut Chunk) -> Result<()> {
        let Chunk { batches, named, retired, places, out, encoder } = chunk;
        if self.renames != Renames::InTurn {
            batches.iter().for_each(|numbered| named.extend(numbered.batch.antecedent_hints()));
        }
        if self.renames == Renames::InParallel {
            self.shared().rename(named)?;
            for Numbered { batch, .. } in &*batches {
                batch.select(LastUse::Yes, places);
                retired.extend(batch.ids_at(places));
            }
        }
        out.clear();
        let mut remaining = &named[..];
        batches.iter().try_for_each(|Numbered { batch, first_id }| {
            let own;
            (own, remaining) = remaining.split_at(batch.antecedent_count());
            encoder.encode(self.style, batch, *first_id, own, out)
        })
    }
}
