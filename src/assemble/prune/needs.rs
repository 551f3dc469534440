//! The needed clauses of the epochs still to come, and how their owners learn of them.

use std::collections::BTreeMap;

use super::buckets::{Buckets, SortedIds};
use crate::assemble::job::Job;
use crate::clause::Division;
use crate::cluster::wire::Message;
use crate::error::Result;
use crate::partials::AlignedId;

/// What the ranks have asked of one another for an epoch.
pub(crate) struct Requests {
    /// The ranks that this one has asked.
    pub asked: Vec<usize>,
    /// The clauses that each other rank needs of this one.
    pub received: BTreeMap<usize, SortedIds>,
}

/// A clause of one of this rank's solvers.
pub(crate) struct OwnClause {
    /// Among this rank's partial proofs.
    pub index: usize,
    /// The ID divided by the number of solvers.
    pub quotient: u64,
}

pub(crate) struct Needs<'a> {
    job: &'a Job<'a>,
    /// By solver index, the index among this rank's partial proofs.
    local: Vec<Option<usize>>,
    /// Those of this rank's solvers.
    frontier: Buckets<'a>,
    /// Those of other ranks' solvers.
    backlog: Buckets<'a>,
}

impl<'a> Needs<'a> {
    /// The owner of the `goal` starts with that.
    pub fn new(job: &'a Job, goal: AlignedId) -> Result<Self> {
        let mut local = vec![None; job.run.partials.len()];
        job.run.local.iter().enumerate().for_each(|(index, partial)| local[partial.solver_index] = Some(index));
        let buckets = || Buckets::new(&job.scratch, job.epochs.count(), job.budget.ids);
        let mut needs = Self { job, local, frontier: buckets(), backlog: buckets() };
        if locate(job, &needs.local, goal).is_some() {
            needs.insert(&[goal])?;
        }
        Ok(needs)
    }

    pub fn spilled_bytes(&self) -> u64 {
        self.frontier.spilled_bytes() + self.backlog.spilled_bytes()
    }

    pub fn insert(&mut self, ids: &[AlignedId]) -> Result<()> {
        for &id in ids {
            let buckets =
                if locate(self.job, &self.local, id).is_some() { &mut self.frontier } else { &mut self.backlog };
            buckets.insert(self.job.epochs.of(id), id)?;
        }
        Ok(())
    }

    /// Gives `need` each clause of the epoch that this rank's solvers must keep. All ranks' `news`
    /// travel along, and are combined.
    pub fn exchange<N: Message>(
        &mut self,
        epoch: usize,
        news: N,
        combine: impl Fn(N, N) -> N,
        mut need: impl FnMut(OwnClause),
    ) -> Result<(Requests, N)> {
        let run = &self.job.run;
        let mut by_reader: BTreeMap<usize, Vec<AlignedId>> = BTreeMap::new();
        self.backlog.drain(epoch, |id| {
            let solver_index =
                run.owners.solver_index(id.divide(run.owners.modulus).residue).expect("a needed clause has an owner");
            by_reader.entry(run.partials[solver_index].reader).or_default().push(id);
        })?;
        let letters: BTreeMap<_, _> = by_reader.into_iter().map(|(rank, ids)| (rank, SortedIds::of(ids))).collect();
        let (received, news) = self.job.cluster.exchange(&letters, news, combine)?;
        let mut deliver = |id| locate(self.job, &self.local, id).into_iter().for_each(&mut need);
        self.frontier.drain(epoch, &mut deliver)?;
        received.values().flat_map(SortedIds::iter).for_each(deliver);
        Ok((Requests { asked: letters.into_keys().collect(), received }, news))
    }
}

#[inline]
fn locate(job: &Job, local: &[Option<usize>], id: AlignedId) -> Option<OwnClause> {
    let Division { quotient, residue } = id.divide(job.run.owners.modulus);
    Some(OwnClause { index: local[job.run.owners.solver_index(residue)?]?, quotient })
}
