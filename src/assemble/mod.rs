//! Turns a clause-sharing run into one proof, after Michaelson, Schreiber, Heule, Kiesl-Reiter and
//! Whalen, "Unsatisfiability Proofs for Distributed Clause-Sharing SAT Solvers".
//!
//! 1. `prune`: each rank reads its partial proofs backwards, epoch by epoch, and packs the needed lemmas in batches.
//! 2. `merge`: meanwhile a second thread merges the batches up a tree of ranks. The root finds the last uses, and
//!    stacks the batches in a scratch file.
//! 3. `write`: the root reads the stack back, which reverses the lemmas, and writes the proof.
//!
//! The check of a run (`verify`) prunes in the same way, and leaves the lemmas on their ranks.

mod budget;
mod export;
mod formula;
mod job;
mod merge;
mod prune;
#[cfg(test)]
mod test_run;
mod verify;
mod witnesses;
mod write;

pub(crate) use export::needed_lemmas;
pub(crate) use export::{PrunedRun, prune_on_each_rank, write_single_solver_proof};
pub(crate) use formula::FormulaSource;
pub(crate) use job::Request;
pub(crate) use verify::verify;
pub(crate) use write::Counts;

use budget::Budget;
use formula::{Formula, prune_while_reading};
use job::Job;
use merge::{Merging, collect};
use write::Finisher;

use crate::cluster::{Cluster, Role};
use crate::emit;
use crate::error::{Error, Result};
use crate::options::Assembly;
use crate::partials::Listing;
use crate::report::Stopwatch;

/// Assembles a run. The `verdict` is for the statistics.
///
/// Collective.
pub(crate) fn assemble(
    cluster: &Cluster,
    request: &Request,
    assembly: &Assembly,
    formula: FormulaSource,
    verdict: Option<&str>,
) -> Result<Counts> {
    let mut stopwatch = Stopwatch::start();
    let (listing, mut role, scratch) = cluster.collective(|| {
        emit::validate(&assembly.output)?;
        let listing = Listing::agree(cluster, request.partials, true)?;
        let budget = Budget::new(cluster, request.resources);
        let role = cluster.role(|| Finisher::new(request, assembly, &listing, formula, verdict, &budget))?;
        let scratch = request.scratch(cluster, Some(&assembly.output.path))?;
        Ok((listing, role, scratch))
    })?;

    let formula = role.as_mut().map(|finisher| &mut finisher.formula);
    let count_clauses = || Formula::read_count(request.formula, 1);
    let (job, collected) = prune_while_reading(cluster, formula, count_clauses, |mut formula| {
        let job = cluster.collective(|| {
            let input_count = formula.as_mut().map(|formula| formula.input_count());
            let mut job = Job::new(cluster, request, &listing, scratch, input_count, &mut stopwatch)?;
            job.counts_by_epoch = assembly.stats.is_some();
            if assembly.keep_ids {
                job.sort_by_id();
            }
            if let Role::Root(formula) = formula {
                prepare_check_of_caveat(&job, request, formula)?;
            }
            Ok(job)
        })?;
        let collected = job.for_any_goal(|goal| collect(&job, Merging::of(assembly), goal))?;
        Ok((job, collected))
    })?;
    stopwatch.end("prune");

    let finished = cluster
        .collective(|| cluster.on_root_with(role, |finisher| finisher.finish(&job, collected.on_root(), stopwatch)));
    finished.map_err(|error| job.epochs.qualify(error))
}

/// A proof whose alignment is in doubt is always checked. That takes the formula's clauses, which are read now, so
/// that the job fails early if they cannot be.
fn prepare_check_of_caveat(job: &Job, request: &Request, formula: &mut Formula) -> Result<()> {
    let Some(caveat) = &job.epochs.caveat else { return Ok(()) };
    tracing::warn!("{caveat}, so the proof will be checked");
    match formula.hold(request.formula)? {
        Some(_) => Ok(()),
        None => Err(Error::malformed(
            "the formula is a pipe and cannot be read again for that check: give `options.assembly.check`",
        )),
    }
}
