//! The run that is to be pruned, and what all threads of a rank then share.

use std::path::{Path, PathBuf};

use super::budget::Budget;
use crate::cluster::{Cluster, Role};
use crate::error::{Cause, Result};
use crate::options::Resources;
use crate::partials::{AlignedId, Epochs, Listing, Run};
use crate::report::{Stats, Stopwatch};
use crate::storage::Scratch;

/// The inputs that the user has named.
pub(crate) struct Request<'a> {
    /// Only the root reads the formula.
    pub formula: &'a Path,
    pub partials: &'a [PathBuf],
    pub resources: &'a Resources,
}

impl Request<'_> {
    /// The scratch folder. One that cannot be written is noticed here, and not hours into the work.
    pub(super) fn scratch(&self, cluster: &Cluster, output: Option<&Path>) -> Result<Scratch> {
        let scratch = cluster.scratch(self.resources, output);
        scratch.file()?;
        Ok(scratch)
    }
}

pub(super) struct Job<'a> {
    pub cluster: &'a Cluster,
    pub run: Run,
    pub epochs: Epochs,
    /// The number of input clauses.
    pub input_count: u64,
    /// How many input clauses a batch may name directly, without listing them as antecedents: all or none.
    pub direct_input_count: u64,
    /// Whether the statistics are stored, and so need each solver's counts in each epoch.
    pub counts_by_epoch: bool,
    /// Whether the root puts each epoch's lemmas in the order of their IDs.
    pub sorts_by_id: bool,
    pub budget: Budget,
    pub scratch: Scratch,
    /// The empty clauses to try. There is at least one.
    goals: Vec<AlignedId>,
}

impl<'a> Job<'a> {
    /// Opens the run, and finds its epochs.
    ///
    /// Collective.
    pub fn new(
        cluster: &'a Cluster,
        request: &Request,
        listing: &Listing,
        scratch: Scratch,
        input_count: Role<u64>,
        stopwatch: &mut Stopwatch,
    ) -> Result<Self> {
        let input_count = input_count.broadcast(cluster)?;
        let run = Run::open(cluster, listing, &scratch, Budget::new(cluster, request.resources).threads)?;
        Self::of_run(cluster, request, run, scratch, input_count, stopwatch)
    }

    /// Finds the epochs of an opened `run`. Every rank knows the `input_count`.
    ///
    /// Collective.
    pub fn of_run(
        cluster: &'a Cluster,
        request: &Request,
        mut run: Run,
        scratch: Scratch,
        input_count: u64,
        stopwatch: &mut Stopwatch,
    ) -> Result<Self> {
        run.fit(&request.formula.display().to_string(), input_count)?;
        run.require_empty_clause()?;
        if cluster.is_root() {
            for cut in run.cuts() {
                tracing::warn!("{cut}; going on with the steps before");
            }
        }
        stopwatch.end("discover");

        let budget = Budget::new(cluster, request.resources);
        let epochs = run.epochs(cluster, input_count, &scratch, budget.threads)?;
        let goals = run.goals(cluster, &epochs)?;
        stopwatch.end("epochs");

        // A single solver's proof deletes input clauses too, and only antecedents have a last use.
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

    /// Has the root put each epoch's lemmas in the order of their IDs.
    pub fn sort_by_id(&mut self) {
        self.sorts_by_id = true;
        self.budget.fit_a_batch_of_each(self.run.partials.len());
    }

    /// Has all ranks `prune` for one empty clause after another, for as long as those rest on lost clauses.
    ///
    /// Collective.
    pub fn for_any_goal<T>(&self, prune: impl Fn(AlignedId) -> Result<T>) -> Result<T> {
        let mut pruned = self.cluster.collective(|| prune(self.goals[0]));
        for &goal in &self.goals[1..] {
            let error = match &pruned {
                Err(error) if error.cause() == Cause::Underived => error,
                _ => break,
            };
            if self.cluster.is_root() {
                tracing::warn!("{error}; trying another empty clause");
            }
            pruned = self.cluster.collective(|| prune(goal));
        }
        pruned.map_err(|error| self.epochs.qualify(error))
    }

    /// How many epochs share an entry of the statistics.
    pub fn epochs_per_entry(&self) -> usize {
        Stats::epochs_per_entry(self.run.partials.len(), self.epochs.count())
    }

    pub fn warn_of_caveat(&self) {
        if let Some(caveat) = &self.epochs.caveat
            && self.cluster.is_root()
        {
            tracing::warn!("{caveat}");
        }
    }

    /// RAT steps are allowed only in the run of a single solver, since other solvers' clauses would spoil them.
    pub fn has_single_solver(&self) -> bool {
        self.run.partials.len() == 1
    }
}
