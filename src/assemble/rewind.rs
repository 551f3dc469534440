//! Rewinds the run on one rank, from its last epoch to its first.
//!
//! Before an epoch, the ranks unite their backlogs for it, and each puts its own solvers' IDs on
//! its frontier. A lemma names foreign clauses of earlier epochs only, so the solvers of an epoch
//! can then be pruned independently, on all threads.

use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::buckets::Buckets;
use super::job::Job;
use super::prune::{Cursor, Pruner};
use crate::clause::ClauseId;
use crate::cluster::{Sequencer, lock};
use crate::emit::Batch;
use crate::error::Result;
use crate::partials::Division;
use crate::report::{Progress, SolverCounts, Stats, Unit};
use crate::storage::Versioned;

/// The most IDs in one message of an exchange.
const EXCHANGE_IDS: usize = 1 << 16;

/// Below this, an epoch is not worth waking threads for.
const BYTES_FOR_THREADS: u64 = 1 << 16;

/// What a rank, or several, saw.
#[derive(Serialize, Deserialize)]
pub(super) struct Tally {
    by_solver: Vec<SolverCounts>,
    spilled_bytes: u64,
    pub has_rat: bool,
}

impl Tally {
    pub fn plus(mut self, other: Self) -> Self {
        self.by_solver.extend(other.by_solver);
        Self { spilled_bytes: self.spilled_bytes + other.spilled_bytes, has_rat: self.has_rat | other.has_rat, ..self }
    }

    pub fn into_stats(mut self, job: &Job) -> Stats {
        self.by_solver.sort_by_key(|counts| counts.solver);
        self.by_solver.iter_mut().for_each(|counts| counts.by_epoch.reverse());
        Stats {
            version: Stats::VERSION,
            ranks: job.cluster.size(),
            solvers: job.run.owners.modulus.get(),
            epochs: job.epochs.count(),
            lines_read: self.by_solver.iter().map(|counts| counts.lines_read).sum(),
            lines_kept: self.by_solver.iter().map(|counts| counts.lines_kept).sum(),
            bytes_read: job.run.bytes(),
            spilled_bytes: self.spilled_bytes,
            by_solver: self.by_solver,
            ..Stats::default()
        }
    }
}

/// The needed clauses of the epochs still to come.
struct Needs<'a> {
    job: &'a Job<'a>,
    /// By slot, the index among this rank's partial proofs.
    local: Vec<Option<usize>>,
    /// Those of this rank's solvers.
    frontier: Buckets<'a>,
    /// Those of other ranks' solvers.
    backlog: Buckets<'a>,
}

/// The pruning of one solver's lemmas of one epoch.
struct Visit {
    /// Its number among all whose batches are queued.
    task: usize,
    cursor: usize,
    epoch: usize,
}

/// Pushes the batches of each epoch, then the mark that ends it.
pub(super) fn rewind(job: &Job, goal: ClauseId, pruned: &Sequencer<Batch>) -> Result<Tally> {
    let mut needs = Needs::new(job);
    needs.insert(&[goal])?;
    let needs = Mutex::new(needs);

    let cursors: Vec<_> = job.run.local.iter().map(|local| Mutex::new(Cursor::new(job, local))).collect();
    let mut pruners: Vec<Pruner> = (0..job.budget.threads.min(cursors.len())).map(|_| Pruner::new(job)).collect();
    let progress = Progress::new(job.cluster, "pruning", job.run.bytes(), Unit::Bytes);
    let visit = |pruner: &mut Pruner, Visit { task, cursor, epoch }| {
        let cursor = &mut *lock(&cursors[cursor]);
        let cell = pruner.visit(job, cursor, epoch, &progress, |batch, earlier| {
            lock(&needs).insert(earlier)?;
            let bytes = batch.bytes().len();
            pruned.push(task, batch, bytes)
        })?;
        pruned.finish(task);
        cursor.counts.lines_read += cell.read;
        cursor.counts.lines_kept += cell.kept;
        cursor.counts.by_epoch.extend(job.assembly.stats.is_some().then_some(cell));
        Ok(())
    };
    job.cluster.with_crew(&mut pruners, visit, |crew| {
        let mut next_task = 0;
        for epoch in (0..job.epochs.count()).rev() {
            let mut held: Vec<_> = cursors.iter().map(lock).collect();
            let unread: u64 = held.iter().map(|cursor| cursor.position).sum();
            let all_unread =
                lock(&needs).exchange(epoch, unread, |own| _ = held[own.index].needed.insert(own.quotient))?;
            progress.reach(job.run.bytes() - all_unread);

            let active = (0..held.len()).rev().filter(|&cursor| held[cursor].next > job.epochs.starts[epoch]);
            let visits: Vec<_> =
                (next_task..).zip(active).map(|(task, cursor)| Visit { task, cursor, epoch }).collect();
            next_task += visits.len();
            drop(held);
            crew.round(visits, unread / (epoch as u64 + 1) >= BYTES_FOR_THREADS)?;
            cursors.iter().try_for_each(|cursor| lock(cursor).require_all_found(job))?;
            pruned.push(next_task, Batch::end_of(epoch as u32), 0)?;
            pruned.finish(next_task);
            next_task += 1;
        }
        Ok(())
    })?;
    let needs = needs.into_inner().unwrap_or_else(PoisonError::into_inner);
    Ok(Tally {
        by_solver: cursors.iter().map(|cursor| std::mem::take(&mut lock(cursor).counts)).collect(),
        spilled_bytes: needs.frontier.spilled_bytes() + needs.backlog.spilled_bytes(),
        has_rat: pruners.iter().any(|pruner| pruner.has_rat),
    })
}

impl<'a> Needs<'a> {
    fn new(job: &'a Job) -> Self {
        let mut local = vec![None; job.run.partials.len()];
        job.run.local.iter().enumerate().for_each(|(index, partial)| local[partial.slot] = Some(index));
        let buckets = || Buckets::new(&job.scratch, job.epochs.count(), job.budget.ids);
        Self { job, local, frontier: buckets(), backlog: buckets() }
    }

    fn insert(&mut self, ids: &[ClauseId]) -> Result<()> {
        for &id in ids {
            let buckets =
                if locate(self.job, &self.local, id).is_some() { &mut self.frontier } else { &mut self.backlog };
            buckets.insert(self.job.epochs.of(id), id)?;
        }
        Ok(())
    }

    /// Gives `need` each clause of the epoch that this rank's solvers must keep. Returns the sum of
    /// all ranks' `unread`, which travels along for the progress display.
    fn exchange(&mut self, epoch: usize, unread: u64, mut need: impl FnMut(OwnClause)) -> Result<u64> {
        let mut deliver = |ids: &[ClauseId]| {
            ids.iter().filter_map(|&id| locate(self.job, &self.local, id)).for_each(&mut need);
        };
        self.frontier.drain(epoch, &mut deliver)?;
        let mut backlog = Vec::new();
        self.backlog.drain(epoch, |ids| unite(&mut backlog, ids))?;
        // Each turn settles the smallest IDs that any rank still has.
        let mut rest = &backlog[..];
        loop {
            let offer = (rest[..rest.len().min(EXCHANGE_IDS)].to_vec(), unread);
            let (ids, all_unread) = self.job.cluster.all_reduce(offer, |(mut ids, unread), (more, more_unread)| {
                unite(&mut ids, &more);
                ids.truncate(EXCHANGE_IDS);
                (ids, unread + more_unread)
            })?;
            deliver(&ids);
            let Some(last) = ids.get(EXCHANGE_IDS - 1) else { return Ok(all_unread) };
            rest = &rest[rest.partition_point(|id| id <= last)..];
        }
    }
}

/// A clause of one of this rank's solvers.
struct OwnClause {
    /// Among this rank's partial proofs.
    index: usize,
    /// The ID divided by the number of solvers.
    quotient: u64,
}

fn locate(job: &Job, local: &[Option<usize>], id: ClauseId) -> Option<OwnClause> {
    let Division { quotient, residue } = job.run.owners.modulus.divide(id);
    Some(OwnClause { index: local[job.run.owners.slot(residue)?]?, quotient })
}

fn unite(sorted: &mut Vec<ClauseId>, more: &[ClauseId]) {
    sorted.extend_from_slice(more);
    // The stable sort merges sorted runs in linear time.
    sorted.sort();
    sorted.dedup();
}
