//! Runs pruning and merging side by side, which leaves the needed lemmas on the root.

use std::thread;

use super::deletions::LastUses;
use super::interleave::Interleaver;
use super::job::Job;
use super::merge;
use super::rewind::{self, Tally};
use crate::clause::ClauseId;
use crate::cluster::Sequencer;
use crate::emit::{Batch, Reversal};
use crate::error::Result;
use crate::options::Deletions;
use crate::report::Stats;

/// What pruning leaves on the root.
pub(super) struct Kept {
    pub lemmas: Reversal,
    /// Whether a lemma is RAT by the look of its hints.
    pub has_rat: bool,
    /// For a lone solver, which input clauses are used.
    pub used_inputs: Option<Vec<bool>>,
    pub stats: Stats,
}

/// Finds the lemmas that the empty clause `goal` needs, and brings them to the root.
pub(super) fn collect(job: &Job, goal: ClauseId) -> Result<Option<Kept>> {
    let cluster = job.cluster;
    let pruned = Sequencer::new(cluster, job.budget.pruned);
    let (tally, collected) = thread::scope(|scope| {
        let merger = cluster.spawn(scope, || stack_on_root(job, &pruned));
        (cluster.guard(|| rewind::rewind(job, goal, &pruned)), merger.join())
    });
    let (tally, collected) = (cluster.reduce(tally?, Tally::plus)?, collected?);
    Ok(tally.zip(collected).map(|(tally, Stacked { lemmas, last_uses })| {
        let used_inputs = job.has_lone_solver().then(|| last_uses.into_used_inputs());
        Kept { lemmas, has_rat: tally.has_rat, used_inputs, stats: tally.into_stats(job) }
    }))
}

struct Stacked<'a> {
    lemmas: Reversal,
    last_uses: LastUses<'a>,
}

/// Merges, and passes the result up or, on the root, stacks it in a scratch file.
fn stack_on_root<'a>(job: &'a Job, pruned: &Sequencer<Batch>) -> Result<Option<Stacked<'a>>> {
    if !job.cluster.is_root() {
        return merge::pass_up(job, pruned).map(|()| None);
    }
    // A RAT step lists only the live candidates, so no deletion may be missed.
    let is_exact = job.has_lone_solver() || job.assembly.output.deletions == Some(Deletions::Exact);
    let mut last_uses = LastUses::new(&job.epochs, job.input_count, is_exact);
    let mut lemmas = Reversal::holding(job.budget.stacked, &job.scratch)?;
    let mut stack = |mut batch: Batch| {
        last_uses.settle(&mut batch);
        if batch.ends_epoch() { Ok(()) } else { lemmas.push(batch) }
    };
    if job.assembly.keep_ids {
        let mut interleaver = Interleaver::new(&job.scratch);
        merge::merge(job, pruned, |batch| interleaver.push(batch, &mut stack))?;
    } else {
        merge::merge(job, pruned, stack)?;
    }
    Ok(Some(Stacked { lemmas, last_uses }))
}
