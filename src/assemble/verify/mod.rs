//! Checks a run where it lies, on all ranks, without writing a proof.
//!
//! Each rank prunes its partial proofs and keeps the needed lemmas (`prune_in_place`). It gets the literals of the
//! other clauses that they name, from their owners or from the root's formula (`scatter_inputs`), and checks its
//! lemmas.
//!
//! The verdict is sound by induction on aligned IDs. It rests on four facts:
//!
//! 1. Every lemma on a rank's stack is checked there, or else some rank reports a fault.
//! 2. A lemma passes only if it is RUP by its hints, and each hint has a smaller ID than the lemma.
//! 3. The literals for an input clause's ID come from the formula. Those for any other ID come from a
//!    lemma with that ID on some rank's stack, and never from an import record.
//! 4. A lemma that has passed is the empty clause.
//!
//! So every lemma that passes follows from the formula, and the empty clause does. Epoch tables,
//! ownership and pruning only choose the lemmas and their IDs. A fault there can fail a good run,
//! but cannot pass a bad one.

mod prune_in_place;
mod rejection;
mod scatter_inputs;

use std::path::Path;

use prune_in_place::{LocalLemmas, prune_in_place};
use rejection::rejection;
use scatter_inputs::scatter_inputs;

use super::formula::{Formula, FormulaSource, prune_while_reading};
use super::job::{Job, Request};
use super::merge::{Collected, Merging, collect};
use super::write::{single_solver_format, write_and_check};
use crate::check::{Database, Findings, Share};
use crate::clause::Clauses;
use crate::cluster::{Cluster, Role};
use crate::collections::Subset;
use crate::error::{Error, Result};
use crate::partials::{AlignedId, Listing};
use crate::report::{Progress, RankCounts, Stats, Stopwatch, Unit, VERIFIED};
use crate::storage::{Output, vet_outputs};

/// What only the root of a check has.
struct Root {
    formula: Formula,
    stats_output: Option<Output>,
}

/// Where pruning has left the needed lemmas.
enum Pruned {
    OnEachRank(LocalLemmas, Role<Stats>),
    /// A single solver's proof may have RAT steps, whose check needs the whole formula and every deletion.
    OnTheRoot(Role<Collected>),
}

/// What a rank knows once all lemmas have passed.
struct Checked {
    lines_checked: u64,
    verified: Role<Verified>,
}

/// What the root knows of a run that refutes its formula.
pub(crate) struct Verified {
    /// The input clauses that the refutation rests on.
    pub used_inputs: Subset,
    pub stats: Stats,
}

/// Succeeds if the run refutes the formula. The root stores the statistics at `stats_path`.
///
/// Collective.
pub(crate) fn verify(
    cluster: &Cluster,
    request: &Request,
    formula: FormulaSource,
    stats_path: Option<&Path>,
) -> Result<Role<Verified>> {
    let mut stopwatch = Stopwatch::start();
    let usage_before = cluster.usage();
    let threads = cluster.threads_alone(request.resources);
    let read_clauses = || Formula::read_clauses(request.formula, threads);
    let (listing, scratch, mut role) = cluster.collective(|| {
        let listing = Listing::agree(cluster, request.partials, false)?;
        let scratch = request.scratch(cluster, None)?;
        let role = cluster.role(|| {
            let stats_output = create_stats_output(request, &listing, stats_path)?;
            let formula = formula.or_read(|| Formula::read_header_or(request.formula, read_clauses))?;
            Ok(Root { formula, stats_output })
        })?;
        Ok((listing, scratch, role))
    })?;

    let formula = role.as_mut().map(|root| &mut root.formula);
    let (job, pruned) = prune_while_reading(cluster, formula, read_clauses, |formula| {
        let input_count = formula.map(|formula| formula.input_count());
        let mut job =
            cluster.collective(|| Job::new(cluster, request, &listing, scratch, input_count, &mut stopwatch))?;
        job.counts_by_epoch = stats_path.is_some();
        job.warn_of_caveat();
        let pruned = job.for_any_goal(|goal| prune(&job, goal))?;
        Ok((job, pruned))
    })?;
    stopwatch.end("prune");

    let verdict = cluster.collective(|| {
        let formula = role.as_mut().map(|root| root.formula.take_clauses().expect("the formula is read by now"));
        let Checked { lines_checked, verified } = check(&job, pruned, formula)?;
        stopwatch.end("check");

        let usage = cluster.usage();
        let by_rank = cluster.gather(RankCounts {
            rank: cluster.rank(),
            lines_checked,
            bytes_sent: usage.bytes_sent - usage_before.bytes_sent,
            processor_seconds: usage.processor_seconds - usage_before.processor_seconds,
            ledger_bytes: 0,
        })?;
        let Role::Root(root) = role else { return Ok(Role::Worker) };
        let Verified { used_inputs, stats } = verified.on_root();
        let by_rank = by_rank.expect("the root gathers the counts");
        let stats = Stats { verdict: Some(VERIFIED.into()), by_rank, phases: stopwatch.phases, ..stats };
        if let Some(mut output) = root.stats_output {
            stats.write(&mut output)?;
            output.commit()?;
        }
        stats.log_summary();
        Ok(Role::Root(Verified { used_inputs, stats }))
    });
    verdict.map_err(|error| job.epochs.qualify(error))
}

fn create_stats_output(request: &Request, listing: &Listing, stats_path: Option<&Path>) -> Result<Option<Output>> {
    let inputs: Vec<&Path> = listing.seen().chain([request.formula]).collect();
    vet_outputs(stats_path.as_slice(), &inputs)?;
    match stats_path {
        Some(path) => Ok(Some(Output::create(path)?)),
        None => Ok(None),
    }
}

fn prune(job: &Job, goal: AlignedId) -> Result<Pruned> {
    if job.has_single_solver() {
        return Ok(Pruned::OnTheRoot(collect(job, Merging::EXACT, goal)?));
    }
    let (lemmas, counts) = prune_in_place(job, goal)?;
    Ok(Pruned::OnEachRank(lemmas, counts.map(|counts| counts.into_stats(job))))
}

/// Collective.
fn check(job: &Job, pruned: Pruned, formula: Role<Clauses>) -> Result<Checked> {
    match pruned {
        Pruned::OnEachRank(lemmas, stats) => {
            let lines_checked = lemmas.own_lemmas;
            let used_inputs = check_shares(job, lemmas, formula)?;
            let verified = used_inputs.map(|used_inputs| Verified { used_inputs, stats: stats.on_root() });
            Ok(Checked { lines_checked, verified })
        }
        Pruned::OnTheRoot(Role::Root(collected)) => check_single_solver(job, collected, &formula.on_root()),
        // The root's failure would end the job here too.
        Pruned::OnTheRoot(Role::Worker) => Ok(Checked { lines_checked: 0, verified: Role::Worker }),
    }
}

/// Checks the proof that `assemble` would write, and stores none of it.
fn check_single_solver(job: &Job, collected: Collected, formula: &Clauses) -> Result<Checked> {
    let Collected { lemmas, used_inputs, stats, .. } = collected;
    let format = single_solver_format(job, used_inputs.as_deref(), formula);
    let mut lemmas = lemmas.with_progress(job.cluster, "checking");
    write_and_check(job, &format, formula, &mut lemmas, |_| Ok(()))?;
    let mut used = Subset::empty(formula.len());
    used.extend(used_inputs.iter().flatten().enumerate().filter(|(_, is_used)| **is_used).map(|(index, _)| index));
    Ok(Checked { lines_checked: stats.lines_kept, verified: Role::Root(Verified { used_inputs: used, stats }) })
}

/// Has each rank check its own `lemmas`. The root gets the input clauses that any rank was given for that.
///
/// Collective.
fn check_shares(job: &Job, lemmas: LocalLemmas, formula: Role<Clauses>) -> Result<Role<Subset>> {
    let cluster = job.cluster;
    let LocalLemmas { mut stack, own_lemmas, used_inputs } = lemmas;
    let (inputs, used_by_any) = scatter_inputs(cluster, formula, &used_inputs)?;
    let database = Database::of(&inputs);
    drop(inputs);
    let share = Share {
        cluster,
        threads: job.budget.threads,
        input_count: job.input_count,
        inputs: used_inputs.dense_indices(),
        stride: job.run.owners.modulus,
    };
    let own = Progress::of_all_ranks(cluster, "checking", own_lemmas, Unit::Count("lines"), |advance| {
        share.check(database, &mut stack, advance)
    })?;
    if own.fault.is_none() && own.lines_checked != own_lemmas {
        let checked = own.lines_checked;
        return Err(Error::system(format!("internal error: {checked} of {own_lemmas} lemmas were checked")));
    }

    let findings = cluster.all_reduce(own, Findings::plus)?;
    if let Some(fault) = &findings.fault {
        return Err(rejection(job, fault)?);
    }
    if !findings.has_empty_clause {
        return Err(Error::system("internal error: no empty clause was checked"));
    }
    Ok(used_by_any)
}
