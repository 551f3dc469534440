//! Turns a clause-sharing run into one proof, after Michaelson, Schreiber, Heule, Kiesl-Reiter and
//! Whalen, "Unsatisfiability Proofs for Distributed Clause-Sharing SAT Solvers".
//!
//! Each rank prunes its partial proofs backwards (`prune`), epoch by epoch (`rewind`), while a
//! second thread merges the kept lemmas up a tree (`merge`). The root settles their `deletions`,
//! stacks them in a scratch file, and then writes them in the right order (`finish`).
//! A check of the run (`verify`) prunes in the same way, and merges nothing.

mod budget;
mod export;
mod job;
mod merge;
mod prune;
mod verify;
mod write;

use std::thread;

use budget::Budget;
pub(crate) use export::needed_lemmas;
#[allow(unused_imports)]
pub(crate) use export::{PrunedRun, prune_on_each_rank, write_single_solver_proof};
use job::Job;
pub(crate) use job::Request;
use merge::{Merging, collect};
pub(crate) use verify::verify;
use write::Finisher;
pub(crate) use write::{Counts, Formula};

use crate::cluster::Cluster;
use crate::emit;
use crate::error::Result;
use crate::formats::Problem;
use crate::options::Assembly;
use crate::parallel;
use crate::partials::Listing;
use crate::report::Stopwatch;

/// The root may have the formula at hand, and then reads none.
pub(crate) fn assemble(
    cluster: &Cluster,
    request: &Request,
    assembly: &Assembly,
    formula: Option<Formula>,
) -> Result<Counts> {
    let mut stopwatch = Stopwatch::start();
    let (listing, mut finisher, scratch) = cluster.collective(|| {
        emit::validate(&assembly.output)?;
        let (listing, budget) =
            (Listing::agree(cluster, request.partials, true)?, Budget::new(cluster, request.resources));
        let finisher =
            cluster.is_root().then(|| Finisher::new(request, assembly, &listing, formula, &budget)).transpose()?;
        Ok((listing, finisher, request.scratch(cluster, Some(&assembly.output.path))?))
    })?;
    let (kept, job) = thread::scope(|scope| {
        // Pruning needs only the number of clauses, so the formula is read meanwhile.
        let is_unread = finisher.as_ref().is_some_and(|finisher| !finisher.has_read_formula());
        let reading = is_unread.then(|| parallel::spawn(cluster, scope, || Problem::count_clauses(request.formula, 1)));
        let job = cluster.collective(|| {
            let input_count = finisher.as_ref().map(Finisher::input_count);
            prepare(
                Job::new(cluster, request, &listing, scratch, input_count, &mut stopwatch)?,
                assembly,
                finisher.as_mut(),
            )
        });
        let pruned =
            job.and_then(|job| Ok((job.for_any_goal(|goal| collect(&job, Merging::of(assembly), goal))?, job)));
        // A fault of the formula may explain any other.
        cluster.collective(|| reading.map(|reading| reading.join()).transpose())?;
        pruned
    })?;
    stopwatch.end("prune");
    let finished = cluster.collective(|| {
        let counts = finisher.zip(kept).map(|(finisher, kept)| finisher.finish(&job, kept, stopwatch));
        cluster.broadcast(counts.transpose()?)
    });
    finished.map_err(|error| job.epochs.qualify(error))
}

/// Only the root has a `finisher`.
fn prepare<'a>(mut job: Job<'a>, assembly: &Assembly, finisher: Option<&mut Finisher>) -> Result<Job<'a>> {
    job.counts_by_epoch = assembly.stats.is_some();
    if assembly.keep_ids {
        job.sorts_by_id = true;
        job.budget = job.budget.interleaving(job.run.partials.len());
    }
    if let Some((finisher, caveat)) = finisher.zip(job.epochs.caveat.as_ref()) {
        tracing::warn!("{caveat}, so the proof will be checked");
        finisher.insist_on_check()?;
    }
    Ok(job)
}
