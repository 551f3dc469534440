//! Hands the needed lemmas of a run to a caller that makes an output of its own from them.

use super::budget::Budget;
use super::job::{Job, Request};
use crate::assemble::merge::{LastUses, Merging, collect};
use crate::assemble::prune::prune;
use crate::assemble::write::single_solver_format;
use crate::clause::{Clauses, Modulus};
use crate::cluster::{Cluster, Role};
use crate::emit::{Batch, LemmaStack};
use crate::error::{Error, Result};
use crate::partials::{AlignedId, Listing, Run};
use crate::report::Stopwatch;

/// Assembles without writing: the root gets the needed lemmas, with all antecedents listed.
///
/// Collective.
pub(crate) fn needed_lemmas(cluster: &Cluster, request: &Request, input_count: Role<u64>) -> Result<Role<LemmaStack>> {
    let mut job = job_without_output(cluster, request, input_count, true)?;
    job.direct_input_count = 0;
    job.budget.stacked = 0;
    let collected = job.for_any_goal(|goal| collect(&job, Merging::EXACT, goal))?;
    Ok(collected.map(|collected| collected.lemmas))
}

pub(crate) enum PrunedRun<S> {
    /// This rank's store of its needed lemmas, and how far apart one solver's IDs are.
    OnEachRank(S, Modulus),
    /// Nothing is pruned, since the proof may have RAT steps. [`write_single_solver_proof`] takes such a run.
    SingleSolver,
}

/// Prunes a run, and leaves each needed lemma in a store on the rank that read it.
///
/// `push` gets this rank's batches of lemmas last to first, with aligned IDs. A clause may
/// lack a last use in them: an input clause always does, and a lemma may if another rank uses it too or a Bloom
/// filter errs. Each empty clause that is tried gets a new store.
///
/// Collective.
pub(crate) fn prune_on_each_rank<S: Send>(
    cluster: &Cluster,
    request: &Request,
    input_count: u64,
    new_store: impl Fn() -> Result<S> + Sync,
    push: impl Fn(&mut S, Batch) -> Result<()> + Sync,
) -> Result<PrunedRun<S>> {
    let job = cluster.collective(|| {
        let listing = Listing::agree(cluster, request.partials, false)?;
        let scratch = request.scratch(cluster, None)?;
        let run = Run::open(cluster, &listing, &scratch, Budget::new(cluster, request.resources).threads)?;
        // Making the job would give warnings that `write_single_solver_proof` gives again.
        if run.partials.len() == 1 {
            return Ok(None);
        }
        Job::of_run(cluster, request, run, scratch, input_count, &mut Stopwatch::start()).map(Some)
    })?;
    let Some(job) = job else { return Ok(PrunedRun::SingleSolver) };
    job.warn_of_caveat();
    let store = job.for_any_goal(|goal| fill_store(&job, goal, &new_store, &push))?;
    Ok(PrunedRun::OnEachRank(store, job.run.owners.modulus))
}

fn fill_store<S: Send>(
    job: &Job,
    goal: AlignedId,
    new_store: impl Fn() -> Result<S> + Sync,
    push: impl Fn(&mut S, Batch) -> Result<()> + Sync,
) -> Result<S> {
    let (_, store) = prune(job, goal, drop, |pruned| {
        let mut store = new_store()?;
        let mut last_uses = LastUses::new(&job.epochs, job.input_count, false);
        let mut epochs_left = job.epochs.count();
        while epochs_left > 0 {
            let mut batch = pruned.pop()?;
            if batch.ends_epoch() {
                epochs_left -= 1;
            } else {
                last_uses.settle(&mut batch);
                push(&mut store, batch)?;
            }
        }
        Ok(store)
    })?;
    Ok(store)
}

/// Gives the root's `sink` the proof of a run of a single solver: binary LRAT, with exact deletions of lemmas and
/// of input clauses.
///
/// Collective.
pub(crate) fn write_single_solver_proof(
    cluster: &Cluster,
    request: &Request,
    formula: Role<&Clauses>,
    sink: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<()> {
    let input_count = formula.map(|formula| formula.len() as u64);
    let job = job_without_output(cluster, request, input_count, false)?;
    if !job.has_single_solver() {
        return Err(Error::malformed("the run's files changed while they were read"));
    }
    let collected = job.for_any_goal(|goal| collect(&job, Merging::EXACT, goal))?;
    let written = cluster.collective(|| {
        let Role::Root(collected) = collected else { return Ok(()) };
        let format = single_solver_format(&job, collected.used_inputs.as_deref(), formula.on_root());
        let mut lemmas = collected.lemmas.with_progress(cluster, "writing");
        format.write(cluster, job.budget.writers, &mut lemmas, sink).map(drop)
    });
    written.map_err(|error| job.epochs.qualify(error))
}

/// Collective.
fn job_without_output<'a>(
    cluster: &'a Cluster,
    request: &Request,
    input_count: Role<u64>,
    root_merges: bool,
) -> Result<Job<'a>> {
    let job = cluster.collective(|| {
        let listing = Listing::agree(cluster, request.partials, root_merges)?;
        let scratch = request.scratch(cluster, None)?;
        Job::new(cluster, request, &listing, scratch, input_count, &mut Stopwatch::start())
    })?;
    job.warn_of_caveat();
    Ok(job)
}
