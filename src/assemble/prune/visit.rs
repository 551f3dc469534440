//! A visit reads one solver's lemmas of one epoch backwards, and keeps those that are needed.
//!
//! It ends at the first lemma of an earlier epoch, which the next visit reads again.

use std::ops::Range;

use super::aligner::HintAligner;
use super::block_source::{BlockSource, Bookmark};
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
use crate::report::{EpochCounts, Progress, SolverCounts};

/// How often a long visit reports its progress and looks for failures.
const BYTES_BETWEEN_REPORTS: u64 = 1 << 22;

/// How far one solver's partial proof is pruned.
pub(super) struct SolverState<'a> {
    source: &'a BlockSource<'a>,
    bookmark: Bookmark,
    /// The last lemma that is not pruned yet, or `NONE`.
    next_lemma: AlignedId,
    /// The lemma after that one in the file, by its ID as written.
    following: ClauseId,
    /// The needed lemmas of the current epoch, by the quotients of their aligned IDs and the number of solvers.
    pub frontier: SparseBits,
    pub counts: SolverCounts,
    /// What has ended the last visit early.
    pub fault: Option<Error>,
}

impl<'a> SolverState<'a> {
    pub fn new(job: &Job, source: &'a BlockSource) -> Self {
        let local = source.local;
        let partial = &job.run.partials[local.solver_index];
        Self {
            source,
            bookmark: Bookmark::at_end_of(local),
            next_lemma: job.epochs.offset_tables[local.solver_index].align(partial.last_id),
            following: ClauseId::BEYOND,
            frontier: SparseBits::default(),
            counts: SolverCounts { solver: job.run.solver(partial), ..SolverCounts::default() },
            fault: None,
        }
    }

    pub fn solver_index(&self) -> usize {
        self.source.local.solver_index
    }

    pub fn unread_bytes(&self) -> u64 {
        self.bookmark.position()
    }

    /// Whether `epoch` needs a visit, once all later ones are pruned.
    pub fn has_lemmas_in(&self, job: &Job, epoch: usize) -> bool {
        debug_assert!(job.epochs.starts.get(epoch + 1).is_none_or(|&later| self.next_lemma <= later));
        self.next_lemma > job.epochs.starts[epoch]
    }

    /// The last visit's fault, or else that a clause was needed in the last epoch and not found.
    pub fn take_fault(&mut self, job: &Job) -> Option<Error> {
        if self.fault.is_some() {
            return self.fault.take();
        }
        let left_over = std::mem::take(&mut self.frontier);
        let quotient = left_over.largest()?;
        let owners = &job.run.owners;
        let residue = owners.residue(job.run.partials[self.solver_index()].first_id);
        let aligned = AlignedId::new(quotient * owners.modulus.get() + residue);
        Some(job.run.underived(job.epochs.offset_tables[self.solver_index()].unalign(aligned)))
    }

    fn add_counts(&mut self, job: &Job, counts: EpochCounts) {
        self.counts.lines_read += counts.read;
        self.counts.lines_kept += counts.kept;
        if job.counts_by_epoch {
            self.counts.add_to_entry(counts, job.epochs_per_entry());
        }
    }
}

/// What a thread reuses from visit to visit.
pub(super) struct Pruner {
    block: Block,
    builder: BatchBuilder,
    request_filter: RequestFilter,
    /// Whether the hints of some kept lemma show that it is RAT.
    pub has_rat: bool,
}

impl Pruner {
    pub fn new(job: &Job) -> Self {
        Self {
            block: Block::default(),
            builder: BatchBuilder::new(job.budget.batch).with_direct_inputs(job.direct_input_count),
            request_filter: RequestFilter::new(job.input_count, !job.sorts_by_id),
            has_rat: false,
        }
    }

    /// Gives `sink` each batch of kept lemmas, with the lemmas of earlier epochs that it needs.
    pub fn visit(
        &mut self,
        job: &Job,
        solver: &mut SolverState,
        epoch: usize,
        progress: &Progress,
        sink: impl FnMut(Batch, &[AlignedId]) -> Result<()>,
    ) -> Result<()> {
        debug_assert!(solver.fault.is_none() && solver.has_lemmas_in(job, epoch));
        let local = solver.source.local;
        let epoch_start = job.epochs.starts[epoch];
        let span = solver.next_lemma.get() - epoch_start.get();
        // The steps from `position` on are pruned.
        let mut position = solver.bookmark.position();
        let mut reported_position = position;
        let mut reader = solver.source.start_visit(&mut solver.bookmark, &mut self.block, span)?;
        let mut packer = Packer {
            aligner: HintAligner::new(job, local, epoch, &mut solver.frontier),
            request_filter: &mut self.request_filter,
            builder: &mut self.builder,
            key: Key::of_lemmas(epoch, local.solver_index),
            counts: EpochCounts { epoch, read: 0, kept: 0 },
            sink,
        };

        solver.next_lemma = AlignedId::NONE;
        loop {
            // So the reader is one step past `position` when the loop ends, which is all that it can give back.
            debug_assert_eq!(reader.position(), position);
            let Some(encoded) = reader.previous()? else { break };
            if encoded.kind == Kind::Add {
                if encoded.id >= solver.following {
                    return Err(local.descending(encoded.id, solver.following, encoded.position));
                }
                let aligned = packer.aligner.move_to(&encoded)?;
                if aligned <= epoch_start {
                    solver.next_lemma = aligned;
                    break;
                }
                solver.following = encoded.id;
                with_avx2(
                    #[inline(always)]
                    || packer.prune_lemma(&encoded),
                )?;
            }
            // Only a lemma of this visit tells which IDs to expect before it.
            if packer.counts.read > 0 {
                solver.following = with_avx2(
                    #[inline(always)]
                    || packer.prune_strided_lemmas(&mut reader, solver.following),
                )?;
            }
            position = reader.position();
            if reported_position - position > BYTES_BETWEEN_REPORTS {
                job.cluster.check_cancelled()?;
                progress.add(reported_position - position);
                reported_position = position;
            }
        }
        debug_assert!(solver.next_lemma > AlignedId::NONE || position == 0);

        drop(reader);
        solver.source.end_visit(&mut solver.bookmark, position);
        packer.flush()?;
        progress.add(reported_position - position);
        self.has_rat |= packer.aligner.last_rat != ClauseId::NONE;
        let counts = packer.counts;
        solver.add_counts(job, counts);
        Ok(())
    }
}

/// Packs the needed lemmas of one visit into batches.
struct Packer<'a, S> {
    aligner: HintAligner<'a>,
    request_filter: &'a mut RequestFilter,
    builder: &'a mut BatchBuilder,
    key: Key,
    counts: EpochCounts,
    sink: S,
}

impl<S: FnMut(Batch, &[AlignedId]) -> Result<()>> Packer<'_, S> {
    /// Prunes the lemma that the aligner has just moved to.
    #[inline(always)]
    fn prune_lemma(&mut self, encoded: &EncodedStep) -> Result<()> {
        let quotient = self.aligner.quotient(encoded.id);
        self.keep_needed(
            quotient..quotient + 1,
            #[inline(always)]
            |_| *encoded,
        )
    }

    /// Prunes the lemmas before `following`, for as long as they have just the IDs that the solver's stride
    /// predicts. Returns the ID of the last lemma that is pruned so far.
    ///
    /// The unneeded lemmas are never decoded. Reading them one by one makes `assemble` 11 to 21% slower.
    #[inline(always)]
    fn prune_strided_lemmas(
        &mut self,
        reader: &mut BackwardReader<impl ReadAt>,
        following: ClauseId,
    ) -> Result<ClauseId> {
        let expected = self.aligner.expected_before(following);
        let steps = reader.series(expected);
        let count = steps.len() as u64;
        let end = self.aligner.quotient(following);
        self.keep_needed(
            end - count..end,
            #[inline(always)]
            |index| steps.addition(index),
        )?;
        reader.pass(count as usize);
        Ok(following - count * expected.stride)
    }

    /// Keeps those of the lemmas with these `quotients` that are on the frontier. `step` gives a lemma by its index,
    /// which counts from the last one.
    #[inline(always)]
    fn keep_needed<'s>(&mut self, quotients: Range<u64>, step: impl Fn(usize) -> EncodedStep<'s>) -> Result<()> {
        // A kept lemma can put earlier ones of the range on the frontier, so they are taken one at a time.
        let mut end = quotients.end;
        while let Some(quotient) = self.aligner.frontier.take_largest(quotients.start..end) {
            let encoded = step((quotients.end - 1 - quotient) as usize);
            debug_assert_eq!(self.aligner.quotient(encoded.id), quotient);
            self.keep(&encoded)?;
            end = quotient;
        }
        self.counts.read += quotients.end - quotients.start;
        Ok(())
    }

    /// Adds a needed lemma to the batch, and what it needs of this epoch to the frontier.
    #[inline(always)]
    fn keep(&mut self, encoded: &EncodedStep) -> Result<()> {
        let Self { aligner, builder, .. } = self;
        let aligned = aligner.start_lemma(encoded);
        // The aligner meets the candidates of any other step.
        if encoded.hints.is_empty() && encoded.claimed_rule().has_candidates() {
            aligner.allow_rat(encoded.lits)?;
        }
        // Neither this lemma nor an earlier one may name it. The aligner sees only hints that are new to the builder.
        builder.forget_clause(encoded.id);
        let is_well_formed = builder.push_encoded(
            aligned.to_clause_id(),
            encoded.lits,
            encoded.hints,
            #[inline(always)]
            |hint| aligner.align(hint, encoded.lits),
        )?;
        if !is_well_formed {
            return Err(aligner.malformed(varint::MALFORMED));
        }
        self.counts.kept += 1;
        if self.builder.is_full() {
            self.flush()?;
        }
        Ok(())
    }

    #[inline(never)]
    fn flush(&mut self) -> Result<()> {
        let Some(mut batch) = self.builder.take(self.key) else { return Ok(()) };
        let needed = self.request_filter.needed_by(&mut batch);
        (self.sink)(batch, needed)
    }
}
