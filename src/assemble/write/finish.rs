//! The root's part of an assembly: it opens the outputs before pruning, and writes them afterwards.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::check_output::write_and_check;
use super::detect_rat::is_all_rup;
use crate::assemble::budget::Budget;
use crate::assemble::formula::{Formula, FormulaSource};
use crate::assemble::job::{Job, Request};
use crate::assemble::merge::Collected;
use crate::clause::Clauses;
use crate::cluster::Cluster;
use crate::emit::{Inputs, OutputFormat, Relay, Source, WithoutDuplicates};
use crate::error::Result;
use crate::options::{Assembly, Deletions};
use crate::partials::Listing;
use crate::report::Stopwatch;
use crate::storage::{Output, vet_outputs};

/// The numbers of additions in the partial proofs and in the output.
#[derive(Serialize, Deserialize)]
pub(crate) struct Counts {
    pub read: u64,
    pub kept: u64,
    is_checked: bool,
}

impl Counts {
    pub fn advise_check(&self, cluster: &Cluster) {
        if !self.is_checked && cluster.is_root() {
            tracing::info!(
                "the proof is unchecked: give it to `proofloom::check` with the formula, or add `options.assembly.check`"
            );
        }
    }
}

/// What only the root of an assembly has.
pub(crate) struct Finisher<'a> {
    assembly: &'a Assembly,
    pub formula: Formula,
    formula_path: &'a Path,
    proof: Output,
    stats: Option<Output>,
    verdict: Option<&'a str>,
}

impl<'a> Finisher<'a> {
    /// Creates the outputs. Unless the `formula` is at hand, it reads as much of it as is needed before pruning.
    pub fn new(
        request: &Request<'a>,
        assembly: &'a Assembly,
        listing: &Listing,
        formula: FormulaSource,
        verdict: Option<&'a str>,
        budget: &Budget,
    ) -> Result<Self> {
        let formula_path = request.formula;
        let mut outputs = vec![assembly.output.path.as_path()];
        outputs.extend(assembly.stats.as_deref());
        let inputs: Vec<&Path> = listing.seen().chain([formula_path]).collect();
        vet_outputs(&outputs, &inputs)?;
        let proof = Output::create(&assembly.output.path)?.on_threads(budget.compressors);
        let stats = match &assembly.stats {
            Some(path) => Some(Output::create(path)?),
            None => None,
        };

        // DRAT deletes input clauses by their literals.
        let needs_clauses = assembly.check || assembly.output.is_drat();
        let formula = formula.or_read(|| {
            if needs_clauses {
                return Formula::read_clauses(formula_path, budget.writers);
            }
            Formula::read_header_or(formula_path, || Formula::read_count(formula_path, budget.writers))
        })?;
        Ok(Self { assembly, formula, formula_path, proof, stats, verdict })
    }

    /// Writes the proof and the statistics, and commits both.
    pub fn finish(mut self, job: &Job, mut collected: Collected, mut stopwatch: Stopwatch) -> Result<Counts> {
        let may_have_rat = self.may_have_rat(job, &mut collected)?;
        let Collected { lemmas, used_inputs, mut stats, .. } = collected;

        let no_clauses = Clauses::default();
        let mut format = OutputFormat::new(&self.assembly.output, job.input_count)
            .keeping_ids(self.assembly.keep_ids)
            .with_unique_ids(job.run.owners.modulus);
        if let Some(used) = &used_inputs
            && (may_have_rat || !self.omits_deletions())
        {
            let clauses = self.formula.clauses();
            assert!(clauses.is_some() || !self.assembly.output.is_drat(), "DRAT deletes input clauses by literals");
            format = format.with_rat_steps(Some(Inputs { used, clauses: clauses.unwrap_or(&no_clauses) }));
        }

        let checks = self.assembly.check || job.epochs.caveat.is_some();
        let checked_against = checks.then(|| self.formula.clauses().expect("the formula is held for the check"));
        let mut lemmas = lemmas.with_progress(job.cluster, "writing");
        let sink = |bytes: &[u8]| {
            stats.bytes_written += bytes.len() as u64;
            self.proof.write(bytes)
        };
        if self.assembly.dedup && !may_have_rat {
            let mut distinct = WithoutDuplicates::new(&mut lemmas);
            Relay::run(job.cluster, &mut distinct, |mut relay| {
                write_proof(job, &format, checked_against, &mut relay, sink)
            })?;
            stats.duplicates = distinct.dropped;
        } else {
            if self.assembly.dedup {
                tracing::warn!("the proof may have RAT steps, so its duplicates are left as they are");
            }
            write_proof(job, &format, checked_against, &mut lemmas, sink)?;
        }
        // This ends the progress bar.
        drop(lemmas);
        stopwatch.end(if checks { "write and check" } else { "write" });

        stats.verdict = self.verdict.map(Into::into);
        stats.phases = stopwatch.phases;
        if let Some(output) = &mut self.stats {
            stats.write(output)?;
        }
        Output::commit_all(self.stats.into_iter().chain([self.proof]))?;
        stats.log_summary();
        Ok(Counts { read: stats.lines_read, kept: stats.lines_kept - stats.duplicates, is_checked: checks })
    }

    fn omits_deletions(&self) -> bool {
        self.assembly.output.deletions == Some(Deletions::None)
    }

    /// Ruling RAT steps out takes a pass over the proof, which is made only if an option depends on the answer.
    fn may_have_rat(&mut self, job: &Job, collected: &mut Collected) -> Result<bool> {
        if !job.has_single_solver() {
            return Ok(false);
        }
        let answer_matters = self.omits_deletions() || self.assembly.dedup;
        if collected.has_rat || !answer_matters {
            return Ok(true);
        }
        match self.formula.hold(self.formula_path)? {
            Some(clauses) => Ok(!is_all_rup(clauses, &mut collected.lemmas)?),
            None => Ok(true),
        }
    }
}

/// Plain binary LRAT that deletes input clauses too, as a single solver's RAT steps require.
pub(crate) fn single_solver_format<'a>(job: &Job, used: Option<&'a [bool]>, clauses: &'a Clauses) -> OutputFormat<'a> {
    let used = used.expect("the used input clauses of a single solver are known");
    OutputFormat::plain(job.input_count).with_rat_steps(Some(Inputs { used, clauses }))
}

fn write_proof(
    job: &Job,
    format: &OutputFormat,
    checked_against: Option<&Clauses>,
    lemmas: &mut impl Source,
    sink: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<()> {
    match checked_against {
        Some(formula) => write_and_check(job, format, formula, lemmas, sink),
        None => format.write(job.cluster, job.budget.writers, lemmas, sink).map(drop),
    }
}
