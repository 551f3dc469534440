//! Turns a clause-sharing run into one proof, after Michaelson, Schreiber, Heule, Kiesl-Reiter and
//! Whalen, "Unsatisfiability Proofs for Distributed Clause-Sharing SAT Solvers".
//!
//! Each rank prunes its partial proofs backwards (`prune`), epoch by epoch (`rewind`), while a
//! second thread merges the kept lemmas up a tree (`merge`). The root settles their `deletions`,
//! stacks them in a scratch file, and then writes them in the right order (`finish`).

mod aligner;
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

use budget::Budget;
use collect::{Kept, collect};
use finish::Finisher;
pub(crate) use finish::{Counts, Formula};
use job::Job;
pub(crate) use job::Request;

use crate::cluster::Cluster;
use crate::emit::{self, Reversal};
use crate::error::{Cause, Result};
use crate::partials::Listing;
use crate::report::Stopwatch;

/// The root may have the formula at hand, and then reads none.
pub(crate) fn assemble(cluster: &Cluster, request: &Request, formula: Option<Formula>) -> Result<Counts> {
    let mut stopwatch = Stopwatch::start();
    let Prepared { job, finisher } = cluster.together(|| prepare(cluster, request, formula, &mut stopwatch))?;
    let finished = collect_for_any(&job).and_then(|kept| {
        stopwatch.end("prune");
        cluster.together(|| {
            let counts = finisher.zip(kept).map(|(finisher, kept)| finisher.finish(&job, kept, stopwatch));
            cluster.broadcast(counts.transpose()?)
        })
    });
    finished.map_err(|error| match &job.epochs.caveat {
        Some(caveat) if error.cause() != Cause::System => error.within(caveat),
        _ => error,
    })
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

struct Prepared<'a> {
    job: Job<'a>,
    /// Only the root has one.
    finisher: Option<Finisher>,
}

fn prepare<'a>(
    cluster: &'a Cluster,
    request: &Request<'a>,
    formula: Option<Formula>,
    stopwatch: &mut Stopwatch,
) -> Result<Prepared<'a>> {
    emit::validate(&request.assembly.output)?;
    let listing = Listing::agree(cluster, request.partials)?;
    let threads = Budget::new(cluster, request.resources).writers;
    let mut finisher = cluster.is_root().then(|| Finisher::new(request, &listing, formula, threads)).transpose()?;
    let job = Job::new(cluster, request, &listing, finisher.as_ref().map(Finisher::input_count), stopwatch)?;
    if let Some((finisher, caveat)) = finisher.as_mut().zip(job.epochs.caveat.as_ref()) {
        tracing::warn!("{caveat}, so the proof will be checked");
        finisher.insist_on_check()?;
    }
    Ok(Prepared { job, finisher })
}

/// Assembles without writing: the root gets the needed lemmas. Only it knows the `input_count`.
pub(crate) fn needed_lemmas(
    cluster: &Cluster,
    request: &Request,
    input_count: Option<u64>,
) -> Result<Option<Reversal>> {
    let job = cluster.together(|| {
        let listing = Listing::agree(cluster, request.partials)?;
        Job::new(cluster, request, &listing, input_count, &mut Stopwatch::start())
    })?;
    job.epochs.caveat.iter().filter(|_| cluster.is_root()).for_each(|caveat| tracing::warn!("{caveat}"));
    Ok(collect_for_any(&job)?.map(|kept| kept.lemmas))
}
