//! The run that is to be pruned, and what all threads of a rank then share.

use std::path::{Path, PathBuf};

use super::budget::Budget;
use crate::cluster::Cluster;
use crate::error::{Cause, Result};
use crate::options::Resources;
use crate::partials::{AlignedId, Epochs, Listing, Run};
use crate::report::{Stats, Stopwatch};
use crate::storage::Scratch;

pub(crate) struct Request<'a> {
    /// Only the root reads it.
    pub formula: &'a Path,
    pub partials: &'a [PathBuf],
    pub resources: &'a Resources,
}

impl Request<'_> {
    /// A scratch folder that cannot be written is found now, not hours into the work.
    pub(super) fn scratch(&self, cluster: &Cluster, output: Option<&Path>) -> Result<Scratch> {
        let scratch = cluster.scratch(self.resources, output);
        scratch.file().map(|_| scratch)
    }
}

pub(super) struct Job<'a> {
    pub cluster: &'a Cluster,
    pub run: Run,
    pub epochs: Epochs,
    /// The number of input clauses.
    pub input_count: u64,
    /// How many of them the batches need not list: all or none.
    pub direct_input_count: u64,
    /// Whether the statistics are stored, and so need each solver's counts in each epoch.
    pub counts_by_epoch: bool,
    /// Whether the root puts each epoch's lemmas in the order of their IDs.
    pub sorts_by_id: bool,
    pub budget: Budget,
    pub scratch: Scratch,
    /// The aligned IDs of the empty clauses to try.
    pub goals: Vec<AlignedId>,
}

impl<'a> Job<'a> {
    /// Surveys the run, and finds its epochs. Only the root knows the `input_count`.
    pub fn new(
        cluster: &'a Cluster,
        request: &Request<'a>,
        listing: &Listing,
        scratch: Scratch,
        input_count: Option<u64>,
        stopwatch: &mut Stopwatch,
    ) -> Result<Self> {
        let input_count = cluster.broadcast(input_count)?;
        let run = Run::survey(cluster, listing, &scratch, Budget::new(cluster, request.resources).threads)?;
        Self::of_run(cluster, request, run, scratch, input_count, stopwatch)
    }

    /// Finds the epochs of a surveyed `run`. Every rank knows the `input_count`.
    pub fn of_run(
        cluster: &'a Cluster,
        request: &Request<'a>,
        mut run: Run,
        scratch: Scratch,
        input_count: u64,
        stopwatch: &mut Stopwatch,
    ) -> Result<Self> {
        let budget = Budget::new(cluster, request.resources);
        run.fit(&request.formula.display().to_string(), input_count)?;
        run.require_empty_clause()?;
        if cluster.is_root() {
            run.cuts().for_each(|cut| tracing::warn!("{cut}; going on with the steps before"));
        }
        stopwatch.end("discover");
        let epochs = run.epochs(cluster, input_count, &scratch, budget.threads)?;
        let goals = run.goals(cluster, &epochs)?;
        stopwatch.end("epochs");

        // A single solver's proof deletes input clauses too.
        let direct_input_count = if run.partials.len() == 1 { 0 } else { input_count };
        Ok(Self {
            cluster,
            run,
            epochs,
            input_count,
            direct_input_count,
            counts_by_epoch: false,
            sorts_by_id: false,
            budget,
            scratch,
            goals,
        })
    }

    /// Has all ranks `prune` for one empty clause after another, for as long as they rest on lost clauses.
    pub fn for_any_goal<T>(&self, prune: impl Fn(AlignedId) -> Result<T>) -> Result<T> {
        let mut pruned = self.cluster.collective(|| prune(self.goals[0]));
        for &goal in &self.goals[1..] {
            let Some(error) = pruned.as_ref().err().filter(|error| error.cause() == Cause::Underived) else { break };
            if self.cluster.is_root() {
                tracing::warn!("{error}; trying another empty clause");
            }
            pruned = self.cluster.collective(|| prune(goal));
        }
        pruned.map_err(|error| self.epochs.qualify(error))
    }

    pub fn epochs_per_entry(&self) -> usize {
        Stats::epochs_per_entry(self.run.partials.len(), self.epochs.count())
    }

    pub fn warn_of_caveat(&self) {
        self.epochs.caveat.iter().filter(|_| self.cluster.is_root()).for_each(|caveat| tracing::warn!("{caveat}"));
    }

    /// RAT steps are allowed only in the run of a single solver: others' clauses would spoil them.
    pub fn has_single_solver(&self) -> bool {
        self.run.partials.len() == 1
    }
}
