//! Prunes one rank's partial proofs, from the run's last epoch to its first.
//!
//! Before an epoch, each rank sends its backlog for it to the owners, who put those IDs on their
//! frontiers. A lemma names foreign clauses of earlier epochs only, so the solvers of an epoch can
//! then be pruned independently, on all threads.

use std::sync::Mutex;

use serde::{Deserialize, Serialize};

use super::block_source::BlockSource;
use super::counts::PruneCounts;
use super::needs::{Needs, Requests};
use super::visit::{Pruner, SolverState};
use crate::assemble::job::Job;
use crate::cluster::Role;
use crate::emit::Batch;
use crate::error::{Error, ErrorKind, Failure, Result};
use crate::parallel::{self, Sequencer, lock, unwrap_lock};
use crate::partials::AlignedId;
use crate::report::{Progress, Unit};

/// One thread prunes a file and another reads ahead for it. A third would find little to do.
const THREADS_PER_FILE: usize = 2;

/// Finds the lemmas that the empty clause `goal` needs, while another thread runs `consume` on their batches.
///
/// For each epoch from the last, `observe` sees the requests. Then the epoch's batches are queued, in descending
/// order of their keys, and after them the mark that ends the epoch.
///
/// Collective.
pub(crate) fn prune<T: Send>(
    job: &Job,
    goal: AlignedId,
    observe: impl FnMut(Requests),
    consume: impl FnOnce(&Sequencer<Batch>) -> Result<T> + Send,
) -> Result<(Role<PruneCounts>, T)> {
    let pruned = Sequencer::new(job.cluster, job.budget.pruned);
    let (counts, consumed) =
        parallel::side_by_side(job.cluster, || backward_pass(job, goal, &pruned, observe), || consume(&pruned))?;
    let counts = job.cluster.reduce(counts, PruneCounts::plus)?;
    Ok((job.cluster.role_of(counts), consumed))
}

/// What the ranks tell one another between two epochs.
#[derive(Default, Serialize, Deserialize)]
struct EpochStatus {
    unread_bytes: u64,
    /// Of the faults that the last epoch has shown, the one with the lowest solver index. So the fault that is
    /// reported does not depend on which rank or thread was fastest.
    fault: Option<SolverFault>,
}

#[derive(Serialize, Deserialize)]
struct SolverFault {
    solver_index: usize,
    failure: Box<Failure>,
}

impl EpochStatus {
    fn plus(self, other: Self) -> Self {
        let fault = self.fault.into_iter().chain(other.fault).min_by_key(|fault| fault.solver_index);
        Self { unread_bytes: self.unread_bytes + other.unread_bytes, fault }
    }

    fn require_no_fault(self) -> Result<()> {
        match self.fault {
            Some(fault) => Err(Error(fault.failure)),
            None => Ok(()),
        }
    }
}

/// The task of pruning one solver's lemmas of one epoch.
struct Visit {
    /// The task's number in the queue of batches.
    task: usize,
    /// The solver's index among this rank's partial proofs.
    local_index: usize,
    epoch: usize,
}

/// What the pruning threads share.
struct BackwardPass<'a> {
    job: &'a Job<'a>,
    pruned: &'a Sequencer<'a, Batch>,
    needs: Mutex<Needs<'a>>,
    /// One for each of this rank's partial proofs.
    solvers: Vec<Mutex<SolverState<'a>>>,
    progress: Progress,
}

/// Collective.
fn backward_pass(
    job: &Job,
    goal: AlignedId,
    pruned: &Sequencer<Batch>,
    mut observe: impl FnMut(Requests),
) -> Result<PruneCounts> {
    let sources: Vec<_> = job.run.local.iter().map(|local| BlockSource::new(job, local)).collect();
    let pass = BackwardPass {
        job,
        pruned,
        needs: Mutex::new(Needs::new(job, goal)?),
        solvers: sources.iter().map(|source| Mutex::new(SolverState::new(job, source))).collect(),
        progress: Progress::new(job.cluster, "pruning", job.run.bytes(), Unit::Bytes),
    };
    let threads = job.budget.threads.min(THREADS_PER_FILE * sources.len());
    let mut pruners: Vec<Pruner> = (0..threads).map(|_| Pruner::new(job)).collect();

    let work = |pruner: &mut Pruner, visit| pass.visit(pruner, visit);
    let help_when_idle = || sources.iter().any(BlockSource::prefetch_for_visitor);
    parallel::with_pool(job.cluster, &mut pruners, work, help_when_idle, |pool| {
        let mut next_task = 0;
        for epoch in (0..job.epochs.count()).rev() {
            observe(pass.exchange(epoch)?);
            let visits = pass.visits(epoch, next_task);
            next_task += visits.len();
            pool.round(visits)?;
            pass.end_epoch(epoch, next_task)?;
            next_task += 1;
        }
        job.cluster.all_reduce(pass.take_status(), EpochStatus::plus)?.require_no_fault()
    })?;

    Ok(PruneCounts {
        by_solver: pass.solvers.into_iter().map(|solver| unwrap_lock(solver).counts).collect(),
        spilled_bytes: unwrap_lock(pass.needs).spilled_bytes(),
        has_rat: pruners.iter().any(|pruner| pruner.has_rat),
    })
}

impl BackwardPass<'_> {
    fn take_status(&self) -> EpochStatus {
        let mut status = EpochStatus::default();
        for solver in &self.solvers {
            let mut solver = lock(solver);
            let solver_index = solver.solver_index();
            let fault = solver.take_fault(self.job).map(|error| SolverFault { solver_index, failure: error.0 });
            status = status.plus(EpochStatus { unread_bytes: solver.unread_bytes(), fault });
        }
        status
    }

    /// Fills the frontiers for `epoch`. It fails on all ranks if the epoch pruned last had a fault on any.
    fn exchange(&self, epoch: usize) -> Result<Requests> {
        let own_status = self.take_status();
        let mut solvers: Vec<_> = self.solvers.iter().map(lock).collect();
        let (requests, status) = lock(&self.needs).exchange(epoch, own_status, EpochStatus::plus, |own| {
            solvers[own.local_index].frontier.insert(own.quotient);
        })?;
        self.progress.reach(self.job.run.bytes() - status.unread_bytes);
        status.require_no_fault()?;
        Ok(requests)
    }

    /// One visit for each solver that has lemmas in `epoch`. The highest solver index comes first, so that the keys
    /// of the batches descend.
    fn visits(&self, epoch: usize, first_task: usize) -> Vec<Visit> {
        let mut visits = Vec::new();
        for (local_index, solver) in self.solvers.iter().enumerate().rev() {
            if lock(solver).has_lemmas_in(self.job, epoch) {
                visits.push(Visit { task: first_task + visits.len(), local_index, epoch });
            }
        }
        visits
    }

    fn visit(&self, pruner: &mut Pruner, Visit { task, local_index, epoch }: Visit) -> Result<()> {
        let solver = &mut *lock(&self.solvers[local_index]);
        let visited = pruner.visit(self.job, solver, epoch, &self.progress, |batch, needed| {
            lock(&self.needs).insert(needed)?;
            let bytes = batch.bytes().len();
            self.pruned.push(task, batch, bytes)
        });
        if let Err(error) = visited {
            if error.kind() == ErrorKind::System {
                return Err(error);
            }
            // A fault of the input waits for the next exchange, which picks the one to report.
            solver.fault = Some(error);
            // The pruner's batch is half built.
            *pruner = Pruner::new(self.job);
        }
        self.pruned.finish(task);
        Ok(())
    }

    /// Queues the mark that ends an epoch, also after a fault: other ranks may need the mark before they can reach
    /// the exchange that tells them of the fault.
    fn end_epoch(&self, epoch: usize, task: usize) -> Result<()> {
        self.pruned.push(task, Batch::end_of(epoch as u32), 0)?;
        self.pruned.finish(task);
        Ok(())
    }
}
