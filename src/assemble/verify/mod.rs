//! Checks a run where it lies, on all ranks, without writing a proof.
//!
//! Each rank prunes its partial proofs and `keep`s the needed lemmas. It gets the literals of the
//! other clauses that they name, from their owners or from the root's formula, and checks its lemmas.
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
mod scatter_inputs;

use std::path::Path;
use std::thread;

use rustc_hash::FxHashMap;

use crate::assemble::job::{Job, Request};
use crate::assemble::merge::{Collected, Merging, collect};
use crate::assemble::write::{CORRUPT_OR_OTHER_FORMULA, single_solver_format, write_and_check};
use crate::check::diagnosis::{HintClause, explain};
use crate::check::{Database, Fault, Findings, Share};
use crate::clause::{ClauseId, Clauses, RatHints};
use crate::cluster::Cluster;
use crate::emit::BatchKind;
use crate::error::{Cause, Error, Result};
use crate::formats::{Block, Kind, Problem, Step};
use crate::parallel;
use crate::partials::{AlignedId, Listing, LocalProof};
use crate::report::{Progress, RankCounts, Stats, Stopwatch, Unit};
use crate::storage::{Output, vet_outputs};
use prune_in_place::{LocalLemmas, prune_in_place};
use scatter_inputs::scatter_inputs;

/// Succeeds if the run refutes the formula. The root stores the statistics at `stats_path`. It may
/// have the formula at hand, and then reads none.
pub(crate) fn verify(
    cluster: &Cluster,
    request: &Request,
    held: Option<Clauses>,
    stats_path: Option<&Path>,
) -> Result<()> {
    let (mut stopwatch, before) = (Stopwatch::start(), cluster.usage());
    let threads = cluster.threads_alone(request.resources);
    let read_formula = || Ok(Problem::read_clauses(request.formula, threads)?.cnf.clauses);
    let (listing, scratch, output, declared, formula) = cluster.collective(|| {
        let (listing, scratch) = (Listing::agree(cluster, request.partials, false)?, request.scratch(cluster, None)?);
        if !cluster.is_root() {
            return Ok((listing, scratch, None, None, None));
        }
        vet_outputs(stats_path.as_slice(), &listing.seen().chain([request.formula]).collect::<Vec<_>>())?;
        let output = stats_path.map(Output::create).transpose()?;
        if held.is_some() {
            return Ok((listing, scratch, output, None, held));
        }
        let declared = Problem::declared_clauses(request.formula)?;
        Ok((listing, scratch, output, declared, declared.is_none().then(read_formula).transpose()?))
    })?;
    let input_count = declared.or(formula.as_ref().map(|formula: &Clauses| formula.len() as u64));
    let (pruned, read) = thread::scope(|scope| {
        // Pruning needs only the number of clauses, so the formula is read meanwhile.
        let reading = declared.map(|_| parallel::spawn(cluster, scope, read_formula));
        let job = cluster.collective(|| Job::new(cluster, request, &listing, scratch, input_count, &mut stopwatch));
        let pruned = job.and_then(|job| prune(Job { counts_by_epoch: stats_path.is_some(), ..job }));
        (pruned, cluster.collective(|| reading.map(|reading| reading.join()).transpose()))
    });
    // A fault of the formula may explain any other.
    let (formula, (job, pruned)) = (read?.or(formula), pruned?);
    stopwatch.end("prune");
    let checked = cluster.collective(|| {
        let (stats, lines_checked) = match pruned {
            Pruned::OnEachRank(kept, stats) => (stats, check_shares(&job, kept, formula)?),
            Pruned::OnTheRoot(kept) => {
                kept.zip(formula).map_or(Ok((None, 0)), |(kept, formula)| check_single_solver(&job, kept, &formula))?
            }
        };
        stopwatch.end("check");
        let used = cluster.usage();
        let counts = RankCounts {
            rank: cluster.rank(),
            lines_checked,
            bytes_sent: used.bytes_sent - before.bytes_sent,
            processor_seconds: used.processor_seconds - before.processor_seconds,
        };
        let Some((by_rank, stats)) = cluster.gather(counts)?.zip(stats) else { return Ok(()) };
        let stats = Stats { by_rank, phases: stopwatch.phases, ..stats };
        if let Some(mut output) = output {
            stats.write(&mut output)?;
            output.commit()?;
        }
        stats.log_summary();
        Ok(())
    });
    checked.map_err(|error| job.epochs.qualify(error))
}

/// Only the root has the statistics, or a single solver's lemmas.
enum Pruned {
    OnEachRank(LocalLemmas, Option<Stats>),
    OnTheRoot(Option<Collected>),
}

fn prune(job: Job) -> Result<(Job, Pruned)> {
    job.warn_of_caveat();
    let pruned = job.for_any_goal(|goal| {
        if job.has_single_solver() {
            return collect(&job, Merging::EXACT, goal).map(Pruned::OnTheRoot);
        }
        prune_in_place(&job, goal)
            .map(|(kept, tally)| Pruned::OnEachRank(kept, tally.map(|tally| tally.into_stats(&job))))
    })?;
    Ok((job, pruned))
}

/// A single solver's proof may have RAT steps, whose check needs the whole formula and every deletion.
fn check_single_solver(job: &Job, kept: Collected, formula: &Clauses) -> Result<(Option<Stats>, u64)> {
    let style = single_solver_format(job, kept.used_inputs.as_deref(), formula);
    write_and_check(job, &style, formula, &mut kept.lemmas.with_progress(job.cluster, "checking"), |_| Ok(()))?;
    let lines_checked = kept.stats.lines_kept;
    Ok((Some(kept.stats), lines_checked))
}

/// Returns how many lemmas this rank has checked.
fn check_shares(job: &Job, kept: LocalLemmas, formula: Option<Clauses>) -> Result<u64> {
    let (cluster, LocalLemmas { mut stack, own_lemmas, used_inputs }) = (job.cluster, kept);
    let database = Database::of(&scatter_inputs(cluster, formula, &used_inputs)?);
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
        return Err(Error::system(format!(
            "internal error: {} of {own_lemmas} lemmas were checked",
            own.lines_checked
        )));
    }
    match cluster.all_reduce(own, Findings::plus)? {
        Findings { fault: Some(fault), .. } => {
            let local = job
                .run
                .local
                .iter()
                .find(|local| fault.key.kind == BatchKind::Lemmas { solver_index: local.solver_index as u32 });
            // The rank that has the file words the rejection, which ends the job on all.
            Err(local.map_or_else(|| Ok(Error::halted()), |local| rejection(job, local, &fault))?)
        }
        Findings { has_empty_clause: false, .. } => Err(Error::system("internal error: no empty clause was checked")),
        Findings { .. } => Ok(own_lemmas),
    }
}

/// Finds the lemma in its file again, to name its place and its hints as they are written.
fn rejection(job: &Job, local: &LocalProof, fault: &Fault) -> Result<Error> {
    let (id, mut block, mut step) = (
        job.epochs.offset_tables[local.solver_index].unalign(AlignedId::from_clause_id(fault.id)),
        Block::default(),
        Step::default(),
    );
    let mut reader = local.backward(&mut block, local.end)?;
    while let Some(encoded) = reader.previous()? {
        if encoded.kind == Kind::Add && encoded.id == id {
            step.decode(&encoded)
                .map_err(|why| local.origin.error(Cause::Malformed, encoded.position, format!("clause {id}: {why}")))?;
            break;
        }
    }
    let hinted: FxHashMap<ClauseId, _> = step.hints.iter().map(|hint| hint.id()).zip(&fault.hinted).collect();
    let why = explain(&step.lits, &RatHints::new(&step.hints), None, |id| {
        Some(HintClause { id, lits: hinted.get(&id)?.to_vec() })
    });
    let error = local.origin.error(Cause::Rejected, step.position, format!("clause {id} does not follow: {why}"));
    Ok(error.remark(CORRUPT_OR_OTHER_FORMULA))
}
