//! Reads one solver's lemmas of one epoch backwards, and keeps those that are needed.

use super::aligner::HintAligner;
use super::block_source::BlockSource;
use super::request_filter::RequestFilter;
use crate::assemble::job::Job;
use crate::clause::ClauseId;
use crate::collections::SparseBits;
use crate::emit::{Batch, BatchBuilder, Key};
use crate::error::{Error, Result};
use crate::formats::{BackwardReader, Block, EncodedStep, Kind, ReadAt, varint};
use crate::parallel::Cancel;
use crate::partials::AlignedId;
use crate::processor::with_avx2;
use crate::report::{Cell, Progress, SolverCounts};

/// How often a long visit reports its progress and looks for failures.
const BYTES_BETWEEN_REPORTS: u64 = 1 << 22;

/// Later visits go by the one before.
const FIRST_READ: u64 = 1 << 16;

/// How far back a partial proof is read.
pub(crate) struct Cursor<'a> {
    pub feed: &'a BlockSource<'a>,
    block: Block,
    /// Where the next lemma ends.
    pub position: u64,
    /// The next lemma's aligned ID, if there is one.
    pub next: AlignedId,
    /// The ID of the lemma read last, as written.
    following: ClauseId,
    /// How much the last visit read, and how many aligned IDs that spanned.
    visit_bytes: u64,
    visit_span: u64,
    /// The frontier in the current epoch, as aligned IDs divided by the number of solvers.
    pub needed: SparseBits,
    pub counts: SolverCounts,
    /// What has ended the last visit early.
    pub fault: Option<Error>,
}

impl<'a> Cursor<'a> {
    pub fn new(job: &Job, feed: &'a BlockSource) -> Self {
        let local = feed.local;
        let next = job.epochs.offset_tables[local.solver_index].align(job.run.partials[local.solver_index].last_id);
        Self {
            feed,
            block: Block::default(),
            position: local.end,
            next,
            following: ClauseId::BEYOND,
            visit_bytes: FIRST_READ,
            visit_span: 0,
            needed: SparseBits::default(),
            counts: SolverCounts {
                solver: job.run.solver(&job.run.partials[local.solver_index]),
                ..SolverCounts::default()
            },
            fault: None,
        }
    }

    /// How many bytes a visit down to `floor` is likely to read. A solver's epochs differ much, and
    /// too short a read costs less than too long a one.
    fn expect_visit(&mut self, floor: AlignedId) -> u64 {
        let span = self.next.get().saturating_sub(floor.get());
        let share = span as f64 / std::mem::replace(&mut self.visit_span, span).max(span).max(1) as f64;
        (self.visit_bytes as f64 * share * 1.1) as u64
    }

    /// The last visit's fault, or else that a clause was needed in its epoch and not found.
    pub fn take_fault(&mut self, job: &Job) -> Option<Error> {
        if self.fault.is_some() {
            return self.fault.take();
        }
        let quotient = std::mem::take(&mut self.needed).largest()?;
        let (owners, solver_index) = (&job.run.owners, self.feed.local.solver_index);
        let aligned = quotient * owners.modulus.get() + owners.residue(job.run.partials[solver_index].first_id);
        Some(job.run.underived(job.epochs.offset_tables[solver_index].unalign(AlignedId::new(aligned))))
    }
}

/// A thread's buffers.
pub(crate) struct Pruner {
    block: Block,
    builder: BatchBuilder,
    earlier: RequestFilter,
    pub has_rat: bool,
}

impl Pruner {
    pub fn new(job: &Job) -> Self {
        let builder = BatchBuilder::new(job.budget.batch).with_direct_inputs(job.direct_input_count);
        Self { block: Block::default(), builder, earlier: RequestFilter::new(), has_rat: false }
    }

    /// Gives `sink` each batch of kept lemmas, with the IDs of earlier epochs that they need.
    pub fn visit(
        &mut self,
        job: &Job,
        cursor: &mut Cursor,
        epoch: usize,
        progress: &Progress,
        sink: impl FnMut(Batch, &[AlignedId]) -> Result<()>,
    ) -> Result<Cell> {
        let (local, floor) = (cursor.feed.local, job.epochs.starts[epoch]);
        let (end, expected, mut reported) = (cursor.position, cursor.expect_visit(floor), cursor.position);
        let mut reader = cursor.feed.start_visit(&mut cursor.block, &mut self.block, end, expected)?;
        let mut packer = Packer {
            aligner: HintAligner::new(job, local, epoch, &mut cursor.needed),
            job,
            earlier: &mut self.earlier,
            builder: &mut self.builder,

            key: Key::of_lemmas(epoch, local.solver_index),
            counts: Cell { epoch, read: 0, kept: 0 },
            sink,
        };
        cursor.next = AlignedId::NONE;
        while let Some(encoded) = reader.previous()? {
            if encoded.kind == Kind::Add {
                if encoded.id >= cursor.following {
                    return Err(local.descending(encoded.id, cursor.following, encoded.position));
                }
                let aligned = packer.aligner.enter(&encoded)?;
                if aligned <= floor {
                    cursor.next = aligned;
                    break;
                }
                cursor.following = encoded.id;
                packer.counts.read += 1;
                if packer.aligner.needed.take(packer.aligner.quotient(encoded.id)) {
                    with_avx2(
                        #[inline(always)]
                        || packer.keep(&encoded, aligned),
                    )?;
                }
            }
            if packer.counts.read > 0 {
                cursor.following = with_avx2(
                    #[inline(always)]
                    || packer.read_series(&mut reader, cursor.following),
                )?;
            }
            cursor.position = reader.position();
            if reported - cursor.position > BYTES_BETWEEN_REPORTS {
                job.cluster.check_cancelled()?;
                progress.add(std::mem::replace(&mut reported, cursor.position) - cursor.position);
            }
        }
        drop(reader);
        cursor.feed.end_visit(&mut cursor.block, cursor.position);
        packer.flush()?;
        progress.add(reported - cursor.position);
        cursor.visit_bytes = end - cursor.position;
        self.has_rat |= packer.aligner.has_rat;
        Ok(packer.counts)
    }
}

/// Packs the needed lemmas of one visit.
struct Packer<'a, S> {
    job: &'a Job<'a>,
    aligner: HintAligner<'a>,
    earlier: &'a mut RequestFilter,
    builder: &'a mut BatchBuilder,
    key: Key,
    counts: Cell,
    sink: S,
}

impl<S: FnMut(Batch, &[AlignedId]) -> Result<()>> Packer<'_, S> {
    /// Reads on for as long as the lemmas before `following` have just the expected IDs, and
    /// returns the last one's.
    #[inline(always)]
    fn read_series(&mut self, reader: &mut BackwardReader<impl ReadAt>, following: ClauseId) -> Result<ClauseId> {
        let expected = self.aligner.expected_before(following);
        let series = reader.series(expected);
        let (len, top) = (series.len() as u64, self.aligner.quotient(following));
        let mut end = top;
        while let Some(quotient) = self.aligner.needed.take_largest(top - len..end) {
            let encoded = series.addition((top - 1 - quotient) as usize);
            let aligned = self.aligner.enter_expected(&encoded);
            self.keep(&encoded, aligned)?;
            end = quotient;
        }
        reader.pass(len as usize);
        self.counts.read += len;
        Ok(following - len * expected.stride)
    }

    /// Adds a needed lemma to the batch, and what it needs of this epoch to the frontier.
    #[inline(always)]
    fn keep(&mut self, encoded: &EncodedStep, aligned: AlignedId) -> Result<()> {
        let Self { aligner, builder, .. } = self;
        if encoded.hints.is_empty() && !encoded.lits.is_empty() {
            aligner.allow_rat()?;
        }
        // This lemma and earlier ones must not name it, which the aligner notices only in a new hint.
        builder.forget_clause(encoded.id);
        let is_well_formed = builder.push_encoded(
            aligned.to_clause_id(),
            encoded.lits,
            encoded.hints,
            #[inline(always)]
            |hint| aligner.align(hint),
        )?;
        if !is_well_formed {
            return Err(aligner.malformed(varint::MALFORMED));
        }
        self.counts.kept += 1;
        if self.builder.is_full() { self.flush() } else { Ok(()) }
    }

    #[inline(never)]
    fn flush(&mut self) -> Result<()> {
        let Some(mut batch) = self.builder.take(self.key) else { return Ok(()) };
        let earlier = self.earlier.needed_by(self.job, &mut batch);
        (self.sink)(batch, earlier)
    }
}
