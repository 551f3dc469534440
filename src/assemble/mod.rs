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
mod sets;

use budget::Budget;
use collect::{Kept, collect};
use finish::Finisher;
pub(crate) use finish::{Counts, Formula};
use job::Job;
pub(crate) use job::Request;

use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::emit;
use crate::error::{Cause, Result};
use crate::partials::{Listing, Run};
use crate::report::Stopwatch;

/// The root may have the formula at hand, and then reads none.
pub(crate) fn assemble(cluster: &Cluster, request: &Request, formula: Option<Formula>) -> Result<Counts> {
    let mut stopwatch = Stopwatch::start();
    let Prepared { job, finisher, goals } = cluster.together(|| prepare(cluster, request, formula, &mut stopwatch))?;
    let finished = collect_for_any(&job, &goals).and_then(|kept| {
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

/// Tries the empty clauses `goals` in turn, for as long as they rest on lost clauses.
fn collect_for_any(job: &Job, goals: &[ClauseId]) -> Result<Option<Kept>> {
    let mut kept = job.cluster.together(|| collect(job, goals[0]));
    for &goal in &goals[1..] {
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
    /// The aligned IDs of the empty clauses to try.
    goals: Vec<ClauseId>,
}

fn prepare<'a>(
    cluster: &'a Cluster,
    request: &Request<'a>,
    formula: Option<Formula>,
    stopwatch: &mut Stopwatch,
) -> Result<Prepared<'a>> {
    let assembly = request.assembly;
    emit::validate(&assembly.output)?;
    let listing = Listing::agree(cluster, request.partials)?;
    let budget = Budget::new(cluster, request.resources);
    let mut finisher =
        cluster.is_root().then(|| Finisher::new(request, &listing, formula, budget.writers)).transpose()?;
    let scratch = cluster.scratch(request.resources, Some(&assembly.output.path));
    // A scratch folder that cannot be written is found now, not hours into the work.
    scratch.file()?;
    let input_count = cluster.broadcast(finisher.as_ref().map(Finisher::input_count))?;

    let mut run = Run::survey(cluster, &listing, &scratch, budget.threads)?;
    run.fit(&request.formula.display().to_string(), input_count)?;
    run.require_empty_clause()?;
    if cluster.is_root() {
        run.cuts().for_each(|cut| tracing::warn!("{cut}; going on with the steps before"));
    }
    stopwatch.end("discover");
    let epochs = run.epochs(cluster, input_count, &scratch, budget.threads)?;
    if let Some((finisher, caveat)) = finisher.as_mut().zip(epochs.caveat.as_ref()) {
        tracing::warn!("{caveat}, so the proof will be checked");
        finisher.insist_on_check()?;
    }
    let goals = run.goals(cluster, &epochs)?;
    stopwatch.end("epochs");
    let budget = if assembly.keep_ids { budget.interleaving(run.partials.len()) } else { budget };
    Ok(Prepared { job: Job { cluster, assembly, run, epochs, input_count, budget, scratch }, finisher, goals })
}
