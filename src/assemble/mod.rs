//! Turns a clause-sharing run into one proof, after Michaelson, Schreiber, Heule, Kiesl-Reiter and
//! Whalen, "Unsatisfiability Proofs for Distributed Clause-Sharing SAT Solvers".
//!
//! Each rank prunes its partial proofs backwards (`prune`), epoch by epoch (`rewind`), while a
//! second thread merges the kept lines up a tree (`merge`). The root settles their `deletions`,
//! stacks them in a scratch file, and then writes them in the right order (`finish`).

mod buckets;
mod budget;
mod deletions;
mod finish;
mod interleave;
mod lone;
mod merge;
mod prune;
mod rewind;
mod sets;

use std::path::PathBuf;
use std::thread;

use budget::Budget;
use deletions::LastUses;
use finish::Finisher;
use interleave::Interleaver;
use rewind::Tally;

use crate::cluster::{Cluster, Sequencer};
use crate::emit::{self, Batch, Reversal};
use crate::error::{Cause, Error, Result};
use crate::options::{Deletions, ProofOutput, Resources};
use crate::partials::{Epochs, Listing, Run};
use crate::report::{Stats, Stopwatch};
use crate::storage::Scratch;

pub(crate) use finish::Formula;

/// What [`assemble`] reads.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AssembleOptions {
    /// The formula, in DIMACS. Only rank 0 reads it.
    pub formula: PathBuf,
    /// Partial proofs, or folders with them. A rank may see all, some or none.
    pub partials: Vec<PathBuf>,
    /// What is written, and how.
    pub assembly: Assembly,
    /// What each rank may use.
    pub resources: Resources,
}

impl AssembleOptions {
    /// Assembles the run in `partials` into `output`.
    pub fn new(
        formula: impl Into<PathBuf>,
        partials: impl IntoIterator<Item = impl Into<PathBuf>>,
        output: ProofOutput,
    ) -> Self {
        let partials = partials.into_iter().map(Into::into).collect();
        Self { formula: formula.into(), partials, assembly: Assembly::new(output), resources: Resources::default() }
    }
}

/// What an assembly writes, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assembly {
    /// The proof.
    pub output: ProofOutput,
    /// Keep the aligned IDs. By default they are consecutive after the formula's.
    pub keep_ids: bool,
    /// Verify the proof while it is written.
    pub check: bool,
    /// Children of a rank in the merge tree, 8 by default.
    pub fan_in: usize,
    /// Where to write the statistics, as JSON.
    pub stats: Option<PathBuf>,
}

impl Assembly {
    /// Writes `output`, and nothing else.
    pub fn new(output: ProofOutput) -> Self {
        Self { output, keep_ids: false, check: false, fan_in: 8, stats: None }
    }
}

/// What [`assemble`] did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct AssembleSummary {
    /// The additions in the partial proofs.
    pub lines_read: u64,
    /// The additions in the output.
    pub lines_kept: u64,
}

/// Prunes and merges the partial proofs of a clause-sharing run into one proof.
pub fn assemble(cluster: &Cluster, options: &AssembleOptions) -> std::result::Result<AssembleSummary, Error> {
    assemble_with(cluster, options, None)
}

/// The root may have the formula at hand, and then reads none.
pub(crate) fn assemble_with(
    cluster: &Cluster,
    options: &AssembleOptions,
    formula: Option<Formula>,
) -> Result<AssembleSummary> {
    let mut stopwatch = Stopwatch::start();
    let (job, finisher, goals) = cluster.together(|| Job::prepare(cluster, options, formula, &mut stopwatch))?;
    let mut pruned = cluster.together(|| job.prune(goals[0]));
    for &goal in &goals[1..] {
        let Some(error) = pruned.as_ref().err().filter(|error| error.cause() == Cause::Underived) else { break };
        if cluster.is_root() {
            tracing::warn!("{error}; trying another empty clause");
        }
        pruned = cluster.together(|| job.prune(goal));
    }
    let finished = pruned.and_then(|kept| {
        stopwatch.end("prune");
        cluster.together(|| {
            let lines =
                finisher.zip(kept).map(|(finisher, kept)| finisher.finish(&job, kept, stopwatch)).transpose()?;
            cluster.broadcast(lines)
        })
    });
    match (finished, &job.epochs.doubt) {
        (Ok((lines_read, lines_kept)), _) => Ok(AssembleSummary { lines_read, lines_kept }),
        (Err(error), Some(doubt)) if error.cause() != Cause::System => Err(error.within(doubt)),
        (Err(error), _) => Err(error),
    }
}

/// What all threads of a rank share.
struct Job<'a> {
    cluster: &'a Cluster,
    assembly: &'a Assembly,
    run: Run,
    epochs: Epochs,
    /// The number of input clauses.
    originals: u64,
    budget: Budget,
    scratch: Scratch,
}

/// What pruning leaves on the root.
struct Kept {
    lines: Reversal,
    /// Whether a line is RAT by the look of its hints.
    has_rat: bool,
    /// For a lone solver, which input clauses are used.
    used_inputs: Option<Vec<bool>>,
    stats: Stats,
}

impl<'a> Job<'a> {
    /// Also returns what the root finishes with, and the empty clauses to try.
    fn prepare(
        cluster: &'a Cluster,
        options: &'a AssembleOptions,
        formula: Option<Formula>,
        stopwatch: &mut Stopwatch,
    ) -> Result<(Self, Option<Finisher>, Vec<u64>)> {
        let assembly = &options.assembly;
        emit::validate(&assembly.output)?;
        let listing = Listing::agree(cluster, &options.partials)?;
        let mut finisher = cluster.is_root().then(|| Finisher::new(options, &listing, formula)).transpose()?;
        let scratch = cluster.scratch(&options.resources, Some(&assembly.output.path));
        // A scratch folder that cannot be written is found now, not hours into the work.
        scratch.file()?;
        let originals = cluster.broadcast(finisher.as_ref().map(Finisher::originals))?;
        let budget = Budget::new(cluster, &options.resources);
        let mut run = Run::survey(cluster, &listing, &scratch, budget.threads)?;
        run.fit(&options.formula.display().to_string(), originals)?;
        run.require_empty_clause()?;
        if cluster.is_root() {
            run.cuts().for_each(|cut| tracing::warn!("{cut}; going on with the steps before"));
        }
        stopwatch.end("discover");
        let epochs = run.epochs(cluster, originals, &scratch, budget.threads)?;
        if let Some((finisher, doubt)) = finisher.as_mut().zip(epochs.doubt.as_ref()) {
            tracing::warn!("{doubt}, so the proof will be checked");
            finisher.insist_on_check()?;
        }
        let goals = run.goals(cluster, &epochs)?;
        stopwatch.end("epochs");
        let budget = if assembly.keep_ids { budget.interleaving(run.parts.len()) } else { budget };
        Ok((Self { cluster, assembly, run, epochs, originals, budget, scratch }, finisher, goals))
    }

    /// Only then may a step be RAT.
    fn has_lone_solver(&self) -> bool {
        self.run.parts.len() == 1
    }

    /// Finds the lines that the empty clause `goal` needs, and brings them to the root.
    fn prune(&self, goal: u64) -> Result<Option<Kept>> {
        let cluster = self.cluster;
        let pruned = Sequencer::new(cluster, self.budget.pruned);
        let (tally, collected) = thread::scope(|scope| {
            let merger = cluster.spawn(scope, || self.merge(&pruned));
            (cluster.guard(|| rewind::rewind(self, goal, &pruned)), merger.join())
        });
        let (tally, collected) = (cluster.reduce(tally?, Tally::plus)?, collected?);
        Ok(tally.zip(collected).map(|(tally, (lines, last_uses))| {
            let used_inputs = self.has_lone_solver().then(|| last_uses.into_used_inputs());
            Kept { lines, has_rat: tally.has_rat, used_inputs, stats: tally.into_stats(self) }
        }))
    }

    fn merge(&self, pruned: &Sequencer<Batch>) -> Result<Option<(Reversal, LastUses<'_>)>> {
        if !self.cluster.is_root() {
            return merge::pass_up(self, pruned).map(|()| None);
        }
        // A RAT step lists only the live candidates, so no deletion may be missed.
        let is_exact = self.has_lone_solver() || self.assembly.output.deletions == Some(Deletions::Exact);
        let mut last_uses = LastUses::new(&self.epochs, self.originals, is_exact);
        let mut lines = Reversal::new(&self.scratch)?;
        let mut stack = |mut batch: Batch| {
            last_uses.settle(&mut batch);
            if batch.ends_epoch() { Ok(()) } else { lines.push(batch) }
        };
        if self.assembly.keep_ids {
            let mut interleaver = Interleaver::new(&self.scratch);
            merge::merge(self, pruned, |batch| interleaver.push(batch, &mut stack))?;
        } else {
            merge::merge(self, pruned, stack)?;
        }
        Ok(Some((lines, last_uses)))
    }
}
