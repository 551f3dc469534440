//! Rewinds the run on one rank, from its last epoch to its first.
//!
//! Before an epoch, each rank sends its backlog for it to the owners, who put those IDs on their
//! frontiers. A lemma names foreign clauses of earlier epochs only, so the solvers of an epoch can
//! then be pruned independently, on all threads.

use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::block_source::BlockSource;
use super::needs::{Needs, Requests};
use super::visit::{Cursor, Pruner};
use crate::assemble::job::Job;
use crate::assemble::role::Role;
use crate::emit::Batch;
use crate::error::{Error, ErrorKind, Failure, Result};
use crate::parallel::{self, Sequencer, lock};
use crate::partials::AlignedId;
use crate::report::{Progress, SolverCounts, Stats, Unit};
use crate::storage::Versioned;

/// What a rank, or several, saw.
#[derive(Serialize, Deserialize)]
pub(crate) struct Tally {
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
            epochs_per_entry: Some(job.epochs_per_entry()).filter(|&epochs| epochs > 1),
            lines_read: self.by_solver.iter().map(|counts| counts.lines_read).sum(),
            lines_kept: self.by_solver.iter().map(|counts| counts.lines_kept).sum(),
            bytes_read: job.run.bytes(),
            spilled_bytes: self.spilled_bytes,
            by_solver: self.by_solver,
            ..Stats::default()
        }
    }
}

/// What the ranks tell one another between two epochs.
#[derive(Serialize, Deserialize)]
struct EpochStatus {
    unread_bytes: u64,
    /// Of the faults that the last epoch has shown, that of the lowest solver index. So the one that is
    /// reported does not depend on which rank or thread was fastest.
    fault: Option<(usize, Box<Failure>)>,
}

impl EpochStatus {
    fn plus(self, other: Self) -> Self {
        let fault = self.fault.into_iter().chain(other.fault).min_by_key(|(solver_index, _)| *solver_index);
        Self { unread_bytes: self.unread_bytes + other.unread_bytes, fault }
    }

    fn require_no_fault(self) -> Result<()> {
        self.fault.map_or(Ok(()), |(_, failure)| Err(Error(failure)))
    }
}

/// The pruning of one solver's lemmas of one epoch.
struct Visit {
    /// Its number among all whose batches are queued.
    task: usize,
    cursor: usize,
    epoch: usize,
}

struct BackwardPass<'a> {
    job: &'a Job<'a>,
    pruned: &'a Sequencer<'a, Batch>,
    needs: Mutex<Needs<'a>>,
    cursors: Vec<Mutex<Cursor<'a>>>,
    progress: Progress,
}

/// Finds the lemmas that the empty clause `goal` needs, while another thread runs `consume` on their batches.
///
/// For each epoch, `observe` sees the requests. Then its batches are queued, and the mark that ends it.
/// Only the root gets the tally.
pub(crate) fn prune<T: Send>(
    job: &Job,
    goal: AlignedId,
    observe: impl FnMut(Requests),
    consume: impl FnOnce(&Sequencer<Batch>) -> Result<T> + Send,
) -> Result<(Role<Tally>, T)> {
    let pruned = Sequencer::new(job.cluster, job.budget.pruned);
    let (tally, consumed) =
        parallel::side_by_side(job.cluster, || backward_pass(job, goal, &pruned, observe), || consume(&pruned))?;
    let tally = job.cluster.reduce(tally, Tally::plus)?;
    Ok((Role::of(job.cluster, tally), consumed))
}

fn backward_pass(
    job: &Job,
    goal: AlignedId,
    pruned: &Sequencer<Batch>,
    mut observe: impl FnMut(Requests),
) -> Result<Tally> {
    let feeds: Vec<_> = job.run.local.iter().map(|local| BlockSource::new(job, local)).collect();
    let rewinding = BackwardPass {
        job,
        pruned,
        needs: Mutex::new(Needs::new(job, goal)?),
        cursors: feeds.iter().map(|feed| Mutex::new(Cursor::new(job, feed))).collect(),
        progress: Progress::new(job.cluster, "pruning", job.run.bytes(), Unit::Bytes),
    };
    // More than one helper for each file would find little to do.
    let threads = job.budget.threads.min(2 * feeds.len());
    let mut pruners: Vec<Pruner> = (0..threads).map(|_| Pruner::new(job)).collect();
    parallel::with_pool(
        job.cluster,
        &mut pruners,
        |pruner, visit| rewinding.visit(pruner, visit),
        || {
            pruned.make_way();
            feeds.iter().any(BlockSource::help)
        },
        |crew| {
            let (mut news, mut next_task) = (rewinding.news(), 0);
            for epoch in (0..job.epochs.count()).rev() {
                observe(rewinding.exchange(epoch, news)?);
                let visits = rewinding.visits(epoch, next_task);
                next_task += visits.len();
                crew.round(visits)?;
                // Also after a fault: other ranks may need this mark before they can come to hear of it.
                pruned.push(next_task, Batch::end_of(epoch as u32), 0)?;
                pruned.finish(next_task);
                // Other ranks, or the end of the job, wait for it.
                if job.cluster.size() > 1 || epoch == 0 {
                    pruned.flush();
                }
                (news, next_task) = (rewinding.news(), next_task + 1);
            }
            job.cluster.all_reduce(news, EpochStatus::plus)?.require_no_fault()
        },
    )?;
    let spilled_bytes = lock(&rewinding.needs).spilled_bytes();
    Ok(Tally {
        by_solver: rewinding.cursors.iter().map(|cursor| std::mem::take(&mut lock(cursor).counts)).collect(),
        spilled_bytes,
        has_rat: pruners.iter().any(|pruner| pruner.has_rat),
    })
}

impl BackwardPass<'_> {
    fn news(&self) -> EpochStatus {
        let of_cursor = |cursor: &Mutex<Cursor>| {
            let mut cursor = lock(cursor);
            let fault = cursor.take_fault(self.job).map(|error| (cursor.feed.local.solver_index, error.0));
            EpochStatus { unread_bytes: cursor.position, fault }
        };
        self.cursors.iter().map(of_cursor).fold(EpochStatus { unread_bytes: 0, fault: None }, EpochStatus::plus)
    }

    fn exchange(&self, epoch: usize, news: EpochStatus) -> Result<Requests> {
        let mut cursors: Vec<_> = self.cursors.iter().map(lock).collect();
        let (requests, news) = lock(&self.needs)
            .exchange(epoch, news, EpochStatus::plus, |own| _ = cursors[own.index].needed.insert(own.quotient))?;
        self.progress.reach(self.job.run.bytes() - news.unread_bytes);
        news.require_no_fault().map(|()| requests)
    }

    fn visits(&self, epoch: usize, first_task: usize) -> Vec<Visit> {
        let is_active = |&cursor: &usize| lock(&self.cursors[cursor]).next > self.job.epochs.starts[epoch];
        let active = (0..self.cursors.len()).rev().filter(is_active);
        (first_task..).zip(active).map(|(task, cursor)| Visit { task, cursor, epoch }).collect()
    }

    fn visit(&self, pruner: &mut Pruner, Visit { task, cursor, epoch }: Visit) -> Result<()> {
        let cursor = &mut *lock(&self.cursors[cursor]);
        let visited = pruner.visit(self.job, cursor, epoch, &self.progress, |batch, earlier| {
            lock(&self.needs).insert(earlier)?;
            let bytes = batch.bytes().len();
            self.pruned.push(task, batch, bytes)
        });
        match visited {
            Ok(cell) => {
                cursor.counts.lines_read += cell.read;
                cursor.counts.lines_kept += cell.kept;
                if self.job.counts_by_epoch {
                    cursor.counts.add_to_entry(cell, self.job.epochs_per_entry());
                }
            }
            Err(error) if error.kind() == ErrorKind::System => return Err(error),
            // The pruner's batch is half built, so a new one takes its place.
            Err(error) => (cursor.fault, *pruner) = (Some(error), Pruner::new(self.job)),
        }
        self.pruned.finish(task);
        Ok(())
    }
}
