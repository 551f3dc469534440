//! Runs pruning and merging side by side, which leaves the needed lemmas on the root.

use super::interleave::Interleaver;
use super::last_uses::LastUses;
use super::tree;
use crate::assemble::job::Job;
use crate::assemble::prune::prune;
use crate::cluster::Role;
use crate::emit::{Batch, LemmaStack};
use crate::error::Result;
use crate::options::{Assembly, DEFAULT_FAN_IN, Deletions};
use crate::parallel::Sequencer;
use crate::partials::AlignedId;
use crate::report::Stats;

/// How the kept lemmas reach the root's stack.
#[derive(Clone, Copy)]
pub(crate) struct Merging {
    fan_in: usize,
    has_exact_deletions: bool,
}

impl Merging {
    /// For callers that have no options of an assembly.
    pub const EXACT: Self = Self { fan_in: DEFAULT_FAN_IN, has_exact_deletions: true };

    pub fn of(assembly: &Assembly) -> Self {
        let has_exact_deletions = assembly.output.deletions == Some(Deletions::Exact);
        Self { fan_in: assembly.fan_in, has_exact_deletions }
    }
}

/// What pruning leaves on the root.
pub(crate) struct Collected {
    pub lemmas: LemmaStack,
    /// Whether the hints of some lemma show that it is RAT.
    pub has_rat: bool,
    /// For a single solver, whether a lemma uses each input clause.
    pub used_inputs: Option<Vec<bool>>,
    pub stats: Stats,
}

/// Finds the lemmas that the empty clause `goal` needs, and brings them to the root.
pub(crate) fn collect(job: &Job, merging: Merging, goal: AlignedId) -> Result<Role<Collected>> {
    let (counts, stacked) = prune(job, goal, drop, |pruned| match job.cluster.tree(merging.fan_in).parent {
        None => Ok(Role::Root(stack_on_root(job, merging, pruned)?)),
        Some(parent) => {
            tree::pass_up(job, merging.fan_in, parent, pruned)?;
            Ok(Role::Worker)
        }
    })?;
    Ok(stacked.map(|Stacked { lemmas, last_uses }| {
        let counts = counts.on_root();
        let used_inputs = job.has_single_solver().then(|| last_uses.into_used_inputs());
        Collected { lemmas, has_rat: counts.has_rat, used_inputs, stats: counts.into_stats(job) }
    }))
}

struct Stacked<'a> {
    lemmas: LemmaStack,
    last_uses: LastUses<'a>,
}

/// Merges all ranks' batches, settles their last uses, and stacks them.
fn stack_on_root<'a>(job: &'a Job, merging: Merging, pruned: &Sequencer<Batch>) -> Result<Stacked<'a>> {
    // A RAT step lists only the live candidates, so no deletion may be missed.
    let is_exact = job.has_single_solver() || merging.has_exact_deletions;
    let mut last_uses = LastUses::new(&job.epochs, job.input_count, is_exact);
    let mut lemmas = LemmaStack::holding(job.budget.stacked, &job.scratch)?;
    let mut stack = |mut batch: Batch| {
        last_uses.settle(&mut batch);
        if batch.ends_epoch() { Ok(()) } else { lemmas.push(batch) }
    };
    if job.sorts_by_id {
        let mut interleaver = Interleaver::new(&job.scratch);
        tree::merge(job, merging.fan_in, pruned, |batch| interleaver.push(batch, &mut stack))?;
    } else {
        tree::merge(job, merging.fan_in, pruned, stack)?;
    }
    Ok(Stacked { lemmas, last_uses })
}
