//! Turns a clause-sharing run into one proof, after Michaelson, Schreiber, Heule, Kiesl-Reiter and
//! Whalen, "Unsatisfiability Proofs for Distributed Clause-Sharing SAT Solvers".
//!
//! Each rank prunes its partial proofs backwards (`prune`), epoch by epoch (`rewind`), while a
//! second thread merges the kept lemmas up a tree (`merge`). The root settles their `deletions`,
//! stacks them in a scratch file, and then writes them in the right order (`finish`).

mod aligner;
mod bloom;
mod buckets;
mod budget;
mod collect;
mod deletions;
mod finish;
mod interleave;
mod job;
mod lone;
mod merge;
mod prune;
mod rewind;

use std::thread;

use budget::Budget;
use collect::{Kept, collect};
use finish::Finisher;
pub(crate) use finish::{Counts, Formula};
use job::Job;
pub(crate) use job::Request;

use crate::cluster::Cluster;
use crate::emit::{self, Reversal};
use crate::error::{Cause, Result};
use crate::formats::Problem;
use crate::partials::Listing;
use crate::report::Stopwatch;
use crate::storage::Scratch;

/// The root may have the formula at hand, and then reads none.
pub(crate) fn assemble(cluster: &Cluster, request: &Request, formula: Option<Formula>) -> Result<Counts> {
    let mut stopwatch = Stopwatch::start();
    let (listing, mut finisher, scratch) = cluster.together(|| {
        emit::validate(&request.assembly.output)?;
        let (listing, threads) =
            (Listing::agree(cluster, request.partials)?, Budget::new(cluster, request.resources).writers);
        let finisher = cluster.is_root().then(|| Finisher::new(request, &listing, formula, threads)).transpose()?;
        Ok((listing, finisher, request.scratch(cluster)?))
    })?;
    let (kept, job) = thread::scope(|scope| {
        // Pruning needs only the number of clauses, so the formula is read meanwhile.
        let is_unread = finisher.as_ref().is_some_and(|finisher| !finisher.has_read_formula());
        let reading = is_unread.then(|| cluster.spawn(scope, || Problem::count_clauses(request.formula, 1)));
        let job = cluster.together(|| prepare(cluster, request, &listing, scratch, finisher.as_mut(), &mut stopwatch));
        let pruned = job.and_then(|job| Ok((collect_for_any(&job).map_err(|error| job.epochs.qualify(error))?, job)));
        // A fault of the formula may explain any other.
        cluster.together(|| reading.map(|reading| reading.join()).transpose())?;
        pruned
    })?;
    stopwatch.end("prune");
    let finished = cluster.together(|| {
        let counts = finisher.zip(kept).map(|(finisher, kept)| finisher.finish(&job, kept, stopwatch));
        cluster.broadcast(counts.transpose()?)
    });
    finished.map_err(|error| job.epochs.qualify(error))
}

/// Tries the empty clauses in turn, for as long as they rest on lost clauses.
fn collect_for_any(job: &Job) -> Result<Option<Kept>> {
    let mut kept = job.cluster.together(|| collect(job, job.goals[0]));
    for &goal in &job.goals[1..] {
        let Some(error) = kept.as_ref().err().filter(|error| error.cause() == Cause::Underived) else { break };
        if job.cluster.is_root() {
            tracing::warn!("{error}; trying another empty clause");
        }
        kept = job.cluster.together(|| collect(job, goal));
    }
    kept
}

/// Only the root has a `finisher`.
fn prepare<'a>(
    cluster: &'a Cluster,
    request: &Request<'a>,
    listing: &Listing,
    scratch: Scratch,
    finisher: Option<&mut Finisher>,
    stopwatch: &mut Stopwatch,
) -> Result<Job<'a>> {
    let job = Job::new(cluster, request, listing, scratch, finisher.as_deref().map(Finisher::input_count), stopwatch)?;
    if let Some((finisher, caveat)) = finisher.zip(job.epochs.caveat.as_ref()) {
        tracing::warn!("{caveat}, so the proof will be checked");
        finisher.insist_on_check()?;
    }
    Ok(job)
}

/// Assembles without writing: the root gets the needed lemmas, with all antecedents listed. Only it knows the `input_count`.
pub(crate) fn needed_lemmas(
    cluster: &Cluster,
    request: &Request,
    input_count: Option<u64>,
) -> Result<Option<Reversal>> {
    let job = cluster.together(|| {
        let listing = Listing::agree(cluster, request.partials)?;
        Job::new(cluster, request, &listing, request.scratch(cluster)?, input_count, &mut Stopwatch::start())
    })?;
    job.epochs.caveat.iter().filter(|_| cluster.is_root()).for_each(|caveat| tracing::warn!("{caveat}"));
    let job = Job { unlisted_inputs: 0, budget: Budget { stacked: 0, ..job.budget }, ..job };
    Ok(collect_for_any(&job)?.map(|kept| kept.lemmas))
}
