//! Reads one solver's lemmas of one epoch backwards, and keeps those that are needed.

use super::aligner::{Aligned, HintAligner};
use super::job::Job;
use crate::clause::{ClauseId, Hint, RecentIds, SparseBits};
use crate::emit::{Batch, BatchBuilder, Key};
use crate::error::{Error, Result};
use crate::formats::{EncodedStep, Kind, varint};
use crate::partials::LocalProof;
use crate::processor::at_full_speed;
use crate::report::{Cell, Progress, SolverCounts};
use crate::storage::ReadAhead;

/// How often a long visit reports its progress and looks for failures.
const BYTES_BETWEEN_REPORTS: u64 = 1 << 22;

/// Later visits go by the one before.
const FIRST_READ: u64 = 1 << 16;

/// How far back a partial proof is read.
pub(super) struct Cursor<'a> {
    pub local: &'a LocalProof,
    /// Where the next lemma ends.
    pub position: u64,
    /// The next lemma's aligned ID, if there is one.
    pub next: ClauseId,
    /// The ID of the lemma read last, as written.
    following: ClauseId,
    /// How much the last visit read, and how many aligned IDs that spanned.
    visit_bytes: u64,
    visit_span: u64,
    ahead: ReadAhead,
    /// The frontier in the current epoch, as aligned IDs divided by the number of solvers.
    pub needed: SparseBits,
    pub counts: SolverCounts,
    /// What has ended the last visit early.
    pub fault: Option<Error>,
}

impl<'a> Cursor<'a> {
    pub fn new(job: &Job, local: &'a LocalProof) -> Self {
        let next = job.epochs.columns[local.slot].align(job.run.partials[local.slot].last_id);
        Self {
            local,
            position: local.end,
            next,
            following: ClauseId::BEYOND,
            visit_bytes: FIRST_READ,
            visit_span: 0,
            ahead: ReadAhead::new(job.budget.read_ahead(job.run.local.len())),
            needed: SparseBits::default(),
            counts: SolverCounts { solver: job.run.solver(&job.run.partials[local.slot]), ..SolverCounts::default() },
            fault: None,
        }
    }

    /// How many bytes a visit down to `floor` is likely to read. A solver's epochs differ much, and
    /// too short a read costs less than too long a one.
    fn expect_visit(&mut self, floor: ClauseId) -> u64 {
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
        let (owners, slot) = (&job.run.owners, self.local.slot);
        let aligned = quotient * owners.modulus.get() + owners.residue(job.run.partials[slot].first_id);
        Some(job.run.underived(job.epochs.columns[slot].unalign(ClauseId::new(aligned))))
    }
}

/// A thread's buffers.
pub(super) struct Pruner {
    bytes: Vec<u8>,
    hints: Vec<Hint>,
    builder: BatchBuilder,
    /// The needed IDs of earlier epochs that were found since the last batch.
    earlier: Vec<ClauseId>,
    recent: RecentIds,
    pub has_rat: bool,
}

impl Pruner {
    pub fn new(job: &Job) -> Self {
        let builder = BatchBuilder::new(job.budget.batch).leaving_out(job.unlisted_inputs);
        Self {
            bytes: Vec::new(),
            hints: Vec::new(),
            builder,
            earlier: Vec::new(),
            recent: RecentIds::new(),
            has_rat: false,
        }
    }

    /// Gives `sink` each batch of kept lemmas, with the IDs of earlier epochs that they need.
    pub fn visit(
        &mut self,
        job: &Job,
        cursor: &mut Cursor,
        epoch: usize,
        progress: &Progress,
        mut sink: impl FnMut(Batch, &[ClauseId]) -> Result<()>,
    ) -> Result<Cell> {
        let (local, expected) = (cursor.local, cursor.expect_visit(job.epochs.starts[epoch]));
        let mut aligner = HintAligner::new(job, local, epoch, &mut cursor.needed);
        let mut flush = |builder: &mut BatchBuilder, earlier: &mut Vec<ClauseId>| {
            self.recent.keep_new(earlier);
            let batch = builder.take(Key { epoch: epoch as u32, lane: local.slot as u32 + 1 });
            batch.map_or(Ok(()), |batch| sink(batch, earlier)).map(|()| earlier.clear())
        };
        let mut counts = Cell { epoch, read: 0, kept: 0 };
        let (end, mut reported) = (cursor.position, cursor.position);

        let mut reader =
            local.backward(&mut self.bytes, end, expected, Some(&cursor.ahead))?.reading_up_to(job.budget.read);
        cursor.next = ClauseId::NONE;
        while let Some(encoded) = reader.previous()? {
            if encoded.kind == Kind::Add {
                if encoded.id >= cursor.following {
                    return Err(local.descending(encoded.id, cursor.following, encoded.place));
                }
                let Aligned { id: aligned, quotient } = aligner.enter(&encoded)?;
                if aligned <= aligner.floor {
                    cursor.next = aligned;
                    break;
                }
                cursor.following = encoded.id;
                counts.read += 1;
                if aligner.needed.take(quotient) {
                    counts.kept += 1;
                    keep(&encoded, aligned, &mut aligner, &mut self.builder, &mut self.hints, &mut self.earlier)?;
                    if self.builder.is_full() {
                        flush(&mut self.builder, &mut self.earlier)?;
                    }
                }
            }
            let (mut following, mut passed) = (cursor.following, 0);
            at_full_speed(
                #[inline(always)]
                || {
                    reader.pass_additions(
                        #[inline(always)]
                        |id| {
                            let may_pass = id < following && aligner.is_unneeded(id);
                            if may_pass {
                                (following, passed) = (id, passed + 1);
                            }
                            may_pass
                        },
                    );
                },
            );
            (cursor.following, cursor.position) = (following, reader.position());
            counts.read += passed;
            if reported - cursor.position > BYTES_BETWEEN_REPORTS {
                job.cluster.proceed()?;
                progress.add(std::mem::replace(&mut reported, cursor.position) - cursor.position);
            }
        }
        flush(&mut self.builder, &mut self.earlier)?;
        progress.add(reported - cursor.position);
        cursor.visit_bytes = end - cursor.position;
        self.has_rat |= aligner.has_rat;
        Ok(counts)
    }
}

/// Adds a needed lemma to the batch, and what it needs to the frontier or to `earlier`.
#[inline(never)]
fn keep(
    encoded: &EncodedStep,
    aligned: ClauseId,
    aligner: &mut HintAligner,
    builder: &mut BatchBuilder,
    hints: &mut Vec<Hint>,
    earlier: &mut Vec<ClauseId>,
) -> Result<()> {
    varint::decode(encoded.hints, hints).ok_or_else(|| aligner.malformed(varint::MALFORMED))?;
    if hints.is_empty() && !encoded.lits.is_empty() {
        aligner.allow_rat()?;
    }
    // This lemma and earlier ones must not name it, which the aligner notices only in a new hint.
    builder.forget_clause(encoded.id);
    builder.push(aligned, encoded.lits, hints, |hint| aligner.align(hint, earlier))
}
