//! What an assembly is asked for, and what all threads of a rank then share.

use std::path::{Path, PathBuf};

use super::budget::Budget;
use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::options::{Assembly, Resources};
use crate::partials::{Epochs, Listing, Run};
use crate::report::Stopwatch;
use crate::storage::Scratch;

pub(crate) struct Request<'a> {
    /// Only the root reads it.
    pub formula: &'a Path,
    pub partials: &'a [PathBuf],
    pub assembly: &'a Assembly,
    pub resources: &'a Resources,
}

impl Request<'_> {
    /// A scratch folder that cannot be written is found now, not hours into the work.
    pub(super) fn scratch(&self, cluster: &Cluster) -> Result<Scratch> {
        let scratch = cluster.scratch(self.resources, Some(&self.assembly.output.path));
        scratch.file().map(|_| scratch)
    }
}

pub(super) struct Job<'a> {
    pub cluster: &'a Cluster,
    pub assembly: &'a Assembly,
    pub run: Run,
    pub epochs: Epochs,
    /// The number of input clauses.
    pub input_count: u64,
    /// How many of them the batches need not list: all or none.
    pub unlisted_inputs: u64,
    pub budget: Budget,
    pub scratch: Scratch,
    /// The aligned IDs of the empty clauses to try.
    pub goals: Vec<ClauseId>,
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
        let (assembly, budget) = (request.assembly, Budget::new(cluster, request.resources));

        let input_count = cluster.broadcast(input_count)?;
        let mut run = Run::survey(cluster, listing, &scratch, budget.threads)?;
        run.fit(&request.formula.display().to_string(), input_count)?;
        run.require_empty_clause()?;
        if cluster.is_root() {
            run.cuts().for_each(|cut| tracing::warn!("{cut}; going on with the steps before"));
        }
        stopwatch.end("discover");
        let epochs = run.epochs(cluster, input_count, &scratch, budget.threads)?;
        let goals = run.goals(cluster, &epochs)?;
        stopwatch.end("epochs");
        let budget = if assembly.keep_ids { budget.interleaving(run.partials.len()) } else { budget };
        // A lone solver's proof deletes input clauses too.
        let unlisted_inputs = if run.partials.len() == 1 { 0 } else { input_count };
        Ok(Self { cluster, assembly, run, epochs, input_count, unlisted_inputs, budget, scratch, goals })
    }

    /// RAT steps are allowed only in the run of a lone solver: others' clauses would spoil them.
    pub fn has_lone_solver(&self) -> bool {
        self.run.partials.len() == 1
    }
}
