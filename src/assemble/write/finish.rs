//! The root's ends of an assembly: the formula and outputs before it, the writing after.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::check_output::write_and_check;
use super::detect_rat;
use crate::assemble::budget::Budget;
use crate::assemble::job::{Job, Request};
use crate::assemble::merge::Collected;
use crate::clause::Clauses;
use crate::emit::{Inputs, LemmaStack, OutputFormat, Relay, Source, WithoutDuplicates};
use crate::error::{Error, Result};
use crate::formats::Problem;
use crate::options::{Assembly, Deletions};
use crate::partials::Listing;
use crate::report::Stopwatch;
use crate::storage::{Output, is_standard_stream, vet_outputs};

pub(crate) enum Formula {
    /// The number of clauses, which is all that an assembly needs.
    Counted(u64),
    /// The same by the header alone. The rest of the file is still to be read.
    Declared(u64),
    Held(Clauses),
}

/// The additions in the partial proofs, and in the output.
#[derive(Serialize, Deserialize)]
pub(crate) struct Counts {
    pub read: u64,
    pub kept: u64,
}

pub(crate) struct Finisher<'a> {
    assembly: &'a Assembly,
    formula: Formula,
    formula_path: PathBuf,
    checks: bool,
    proof: Output,
    stats: Option<Output>,
}

impl<'a> Finisher<'a> {
    pub fn new(
        request: &Request,
        assembly: &'a Assembly,
        listing: &Listing,
        formula: Option<Formula>,
        budget: &Budget,
    ) -> Result<Self> {
        let threads = budget.writers;
        let outputs: Vec<_> =
            [Some(assembly.output.path.as_path()), assembly.stats.as_deref()].into_iter().flatten().collect();
        vet_outputs(&outputs, &listing.seen().chain([request.formula]).collect::<Vec<_>>())?;
        let proof = Output::create(&assembly.output.path)?.on_threads(budget.compressors);
        let stats = assembly.stats.as_deref().map(Output::create).transpose()?;
        // DRAT deletes input clauses by their literals.
        let needs_clauses = assembly.check || assembly.output.is_drat();
        let formula = match formula {
            Some(formula) => formula,
            None if needs_clauses => Formula::Held(Problem::read_clauses(request.formula, threads)?.cnf.clauses),
            None => match Problem::declared_clauses(request.formula)? {
                Some(count) => Formula::Declared(count),
                None => Formula::Counted(Problem::count_clauses(request.formula, threads)?),
            },
        };
        Ok(Self { assembly, formula, formula_path: request.formula.to_owned(), checks: assembly.check, proof, stats })
    }

    pub fn input_count(&self) -> u64 {
        match &self.formula {
            Formula::Counted(count) | Formula::Declared(count) => *count,
            Formula::Held(clauses) => clauses.len() as u64,
        }
    }

    pub fn has_read_formula(&self) -> bool {
        !matches!(self.formula, Formula::Declared(_))
    }

    /// Reads the clauses if they were only counted, and answers false if that cannot be done.
    fn hold_formula(&mut self) -> Result<bool> {
        if !matches!(self.formula, Formula::Held(_)) {
            if is_standard_stream(&self.formula_path) || !self.formula_path.is_file() {
                return Ok(false);
            }
            self.formula = Formula::Held(Problem::read_clauses(&self.formula_path, 1)?.cnf.clauses);
        }
        Ok(true)
    }

    pub fn insist_on_check(&mut self) -> Result<()> {
        self.checks = true;
        if !self.hold_formula()? {
            return Err(Error::malformed(
                "the formula is a pipe and cannot be read again for that check: give --check",
            ));
        }
        Ok(())
    }

    /// Whether a single solver's `lemmas` are known to have no RAT step.
    fn is_all_rup(&mut self, lemmas: &mut LemmaStack) -> Result<bool> {
        if !self.hold_formula()? {
            return Ok(false);
        }
        let Formula::Held(clauses) = &self.formula else { return Ok(false) };
        detect_rat::is_all_rup(clauses, lemmas)
    }

    pub fn finish(mut self, job: &Job, kept: Collected, mut stopwatch: Stopwatch) -> Result<Counts> {
        let Collected { mut lemmas, has_rat, mut used_inputs, mut stats } = kept;
        let omits_deletions = self.assembly.output.deletions == Some(Deletions::None);
        let mut may_have_rat = job.has_single_solver();
        if may_have_rat && !has_rat && (omits_deletions || self.assembly.dedup) {
            may_have_rat = !self.is_all_rup(&mut lemmas)?;
        }
        if omits_deletions && !may_have_rat {
            used_inputs = None;
        }
        let none = Clauses::default();
        let clauses = if let Formula::Held(clauses) = &self.formula { clauses } else { &none };
        let mut style = OutputFormat::new(&self.assembly.output, job.input_count)
            .keeping_ids(self.assembly.keep_ids)
            .with_unique_ids(job.run.owners.modulus);
        if let Some(used) = &used_inputs {
            style = style.with_rat_steps(Some(Inputs { used, clauses }));
        }
        let mut lemmas = lemmas.with_progress(job.cluster, "writing");
        let write = |bytes: &[u8]| {
            stats.bytes_written += bytes.len() as u64;
            self.proof.write(bytes)
        };
        let checked_against = self.checks.then_some(clauses);
        if self.assembly.dedup && !may_have_rat {
            let mut distinct = WithoutDuplicates::new(&mut lemmas);
            Relay::run(job.cluster, &mut distinct, |mut relay| {
                write_proof(job, &style, checked_against, &mut relay, write)
            })?;
            stats.duplicates = distinct.dropped;
        } else {
            if self.assembly.dedup {
                tracing::warn!("the proof may have RAT steps, so its duplicates are left as they are");
            }
            write_proof(job, &style, checked_against, &mut lemmas, write)?;
        }
        drop(lemmas);
        stopwatch.end(if self.checks { "write and check" } else { "write" });
        stats.phases = stopwatch.phases;
        if let Some(output) = &mut self.stats {
            stats.write(output)?;
        }
        Output::commit_all([self.stats, Some(self.proof)].into_iter().flatten())?;
        stats.log_summary();
        if !self.checks {
            tracing::info!("the proof is unchecked: give it to `proofloom check` with the formula, or add --check");
        }
        Ok(Counts { read: stats.lines_read, kept: stats.lines_kept - stats.duplicates })
    }
}

/// Plain binary LRAT that deletes input clauses too, as a single solver's RAT steps require.
pub(crate) fn single_solver_format<'a>(job: &Job, used: Option<&'a [bool]>, clauses: &'a Clauses) -> OutputFormat<'a> {
    OutputFormat::plain(job.input_count).with_rat_steps(used.map(|used| Inputs { used, clauses }))
}

fn write_proof(
    job: &Job,
    style: &OutputFormat,
    checked_against: Option<&Clauses>,
    lemmas: &mut impl Source,
    sink: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<()> {
    match checked_against {
        Some(formula) => write_and_check(job, style, formula, lemmas, sink),
        None => style.write(job.cluster, job.budget.writers, lemmas, sink).map(drop),
    }
}
