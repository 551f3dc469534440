//! The needed clauses of the epochs that are still to be pruned, and how their owners learn of them.

use std::collections::BTreeMap;

use super::buckets::{Buckets, SortedIds};
use crate::assemble::job::Job;
use crate::clause::Division;
use crate::cluster::wire::Message;
use crate::error::Result;
use crate::partials::{AlignedId, Owners};

/// What the ranks have asked of one another for an epoch.
pub(crate) struct Requests {
    /// The ranks that this one has asked.
    pub asked: Vec<usize>,
    /// The clauses that each other rank needs of this one.
    pub received: BTreeMap<usize, SortedIds>,
}

/// A clause of one of this rank's solvers.
pub(super) struct OwnClause {
    /// The solver's index among this rank's partial proofs.
    pub local_index: usize,
    /// The aligned ID divided by the number of solvers.
    pub quotient: u64,
}

/// Tells the clauses of this rank's solvers from the others.
struct OwnSolvers<'a> {
    owners: &'a Owners,
    /// By solver index, the index among this rank's partial proofs.
    local_indices: Vec<Option<usize>>,
}

impl<'a> OwnSolvers<'a> {
    fn of(job: &'a Job) -> Self {
        let mut local_indices = vec![None; job.run.partials.len()];
        for (local_index, local) in job.run.local.iter().enumerate() {
            local_indices[local.solver_index] = Some(local_index);
        }
        Self { owners: &job.run.owners, local_indices }
    }

    #[inline]
    fn find(&self, id: AlignedId) -> Option<OwnClause> {
        let Division { quotient, residue } = id.divide(self.owners.modulus);
        let local_index = self.local_indices[self.owners.solver_index(residue)?]?;
        Some(OwnClause { local_index, quotient })
    }
}

pub(super) struct Needs<'a> {
    job: &'a Job<'a>,
    own_solvers: OwnSolvers<'a>,
    /// The needed clauses of this rank's solvers.
    frontier: Buckets<'a>,
    /// The needed clauses of other ranks' solvers.
    backlog: Buckets<'a>,
}

impl<'a> Needs<'a> {
    /// At first only the `goal` is needed, which its owner's rank notes.
    pub fn new(job: &'a Job, goal: AlignedId) -> Result<Self> {
        let buckets = || Buckets::new(&job.scratch, job.epochs.count(), job.budget.ids);
        let mut needs = Self { job, own_solvers: OwnSolvers::of(job), frontier: buckets(), backlog: buckets() };
        if needs.own_solvers.find(goal).is_some() {
            needs.insert(&[goal])?;
        }
        Ok(needs)
    }

    pub fn spilled_bytes(&self) -> u64 {
        self.frontier.spilled_bytes() + self.backlog.spilled_bytes()
    }

    pub fn insert(&mut self, ids: &[AlignedId]) -> Result<()> {
        for &id in ids {
            let is_own = self.own_solvers.find(id).is_some();
            let buckets = if is_own { &mut self.frontier } else { &mut self.backlog };
            buckets.insert(self.job.epochs.of(id), id)?;
        }
        Ok(())
    }

    /// Sends the backlog of `epoch` to its owners, and gives `need` each clause of the epoch that this rank's solvers
    /// must keep. All ranks' `status` travels along, and is combined.
    ///
    /// Collective.
    pub fn exchange<S: Message>(
        &mut self,
        epoch: usize,
        status: S,
        combine: impl Fn(S, S) -> S,
        mut need: impl FnMut(OwnClause),
    ) -> Result<(Requests, S)> {
        let asked = self.take_backlog(epoch)?;
        let (received, status) = self.job.cluster.exchange(&asked, status, combine)?;
        let mut deliver = |id| need(self.own_solvers.find(id).expect("a needed clause is sent to its owner"));
        self.frontier.drain(epoch, &mut deliver)?;
        for ids in received.values() {
            for id in ids.iter() {
                deliver(id);
            }
        }
        Ok((Requests { asked: asked.into_keys().collect(), received }, status))
    }

    /// The backlog of `epoch`, by the rank that reads each clause's partial proof.
    fn take_backlog(&mut self, epoch: usize) -> Result<BTreeMap<usize, SortedIds>> {
        let run = &self.job.run;
        let mut by_reader: BTreeMap<usize, Vec<AlignedId>> = BTreeMap::new();
        self.backlog.drain(epoch, |id| {
            let residue = id.divide(run.owners.modulus).residue;
            let owner = run.owners.solver_index(residue).expect("the aligner refuses a hint without an owner");
            by_reader.entry(run.partials[owner].reader).or_default().push(id);
        })?;
        Ok(by_reader.into_iter().map(|(rank, ids)| (rank, SortedIds::of(ids))).collect())
    }
}
