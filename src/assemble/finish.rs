//! The root's ends of an assembly: the formula and outputs before it, the writing after.

use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::mpsc::{self, Receiver};
use std::thread;

use serde::{Deserialize, Serialize};

use super::collect::Kept;
use super::job::{Job, Request};
use super::lone;
use crate::check::{self, Checking};
use crate::clause::Clauses;
use crate::emit::{BATCH_BYTES, Inputs, Reversal, Source, Style};
use crate::error::{Cause, Error, Result};
use crate::formats::{Dialect, Problem, ProofReader, Scanner};
use crate::options::{Deletions, Format};
use crate::partials::Listing;
use crate::report::{Progress, Stopwatch};
use crate::storage::{Input, Output, is_standard_stream, refuse_overwriting};
use crate::trim::{self, Trimming};

/// How many chunks the writer may be ahead of the checker, if the budget allows: more than the
/// checker reads in a round, which then never waits.
const CHUNKS_AHEAD: usize = 64;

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

pub(super) struct Finisher {
    formula: Formula,
    formula_path: PathBuf,
    checks: bool,
    proof: Output,
    stats: Option<Output>,
}

impl Finisher {
    pub fn new(request: &Request, listing: &Listing, formula: Option<Formula>, threads: usize) -> Result<Self> {
        let assembly = request.assembly;
        let outputs: Vec<_> =
            [Some(assembly.output.path.as_path()), assembly.stats.as_deref()].into_iter().flatten().collect();
        refuse_overwriting(&outputs, &listing.seen().chain([request.formula]).collect::<Vec<_>>())?;
        let proof = Output::create(&assembly.output.path)?;
        let stats = assembly.stats.as_deref().map(Output::create).transpose()?;
        // DRAT deletes input clauses by their literals.
        let needs_clauses = assembly.check || assembly.output.format == Some(Format::Drat);
        let formula = match formula {
            Some(formula) => formula,
            None if needs_clauses => Formula::Held(Problem::read_clauses(request.formula, threads)?.cnf.clauses),
            None => match Problem::declared_clauses(request.formula)? {
                Some(count) => Formula::Declared(count),
                None => Formula::Counted(Problem::count_clauses(request.formula, threads)?),
            },
        };
        Ok(Self { formula, formula_path: request.formula.to_owned(), checks: assembly.check, proof, stats })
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

    /// Whether a lone solver's `lemmas` may go without deletions, if that is asked for.
    fn can_omit_deletions(&mut self, job: &Job, lemmas: &mut Reversal) -> Result<bool> {
        if job.assembly.output.deletions != Some(Deletions::None) || !self.hold_formula()? {
            return Ok(false);
        }
        let Formula::Held(clauses) = &self.formula else { return Ok(false) };
        lone::is_all_rup(clauses, lemmas)
    }

    pub fn finish(mut self, job: &Job, kept: Kept, mut stopwatch: Stopwatch) -> Result<Counts> {
        let Kept { mut lemmas, has_rat, mut used_inputs, mut stats } = kept;
        if used_inputs.is_some() && !has_rat && self.can_omit_deletions(job, &mut lemmas)? {
            used_inputs = None;
        }
        let none = Clauses::default();
        let clauses = if let Formula::Held(clauses) = &self.formula { clauses } else { &none };
        let mut style = Style::new(&job.assembly.output, job.input_count).keeping_ids(job.assembly.keep_ids);
        if let Some(used) = &used_inputs {
            style = style.with_rat_steps(Some(Inputs { used, clauses }));
        }
        let mut lemmas = lemmas.with_progress(job.cluster);
        let mut write = |bytes: &[u8]| {
            stats.bytes_written += bytes.len() as u64;
            self.proof.write(bytes)
        };
        if self.checks {
            write_and_check(job, &style, clauses, &mut lemmas, write)?;
        } else {
            style.write(job.cluster, job.budget.writers, &mut lemmas, &mut write)?;
        }
        drop(lemmas);
        stopwatch.end(if self.checks { "write and check" } else { "write" });
        stats.phases = stopwatch.phases;
        if let Some(output) = &mut self.stats {
            stats.write(output)?;
        }
        Output::commit_all([self.stats, Some(self.proof)].into_iter().flatten())?;
        stats.log_summary();
        Ok(Counts { read: stats.lines_read, kept: stats.lines_kept })
    }
}

/// The checker reads the very bytes that are written, as it would from the file.
fn write_and_check(
    job: &Job,
    style: &Style,
    formula: &Clauses,
    lemmas: &mut impl Source,
    mut write: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<()> {
    let (cluster, output) = (job.cluster, &job.assembly.output);
    let (sender, chunks) = mpsc::sync_channel((job.budget.pruned / BATCH_BYTES).clamp(4, CHUNKS_AHEAD));
    thread::scope(|scope| {
        let checker = cluster.spawn(scope, || {
            let input = Input::plain("the assembled proof", Chunks { chunks, current: io::Cursor::default() });
            let dialect = output.format.map_or(Dialect::Lrat, Dialect::from);
            let reader = ProofReader::with_encoding(Scanner::new(input), dialect, !output.text);
            let (threads, progress) = (job.budget.writers, Progress::hidden());
            let checking = Checking { cluster, derivation: false, strict_deletions: false, threads, progress };
            let verdict = match dialect {
                Dialect::Drat => trim::check_drat(&Trimming::new(cluster, formula), reader),
                _ => check::forwards(&checking, formula, reader).map(drop),
            };
            match verdict {
                Err(error) if error.cause() == Cause::Rejected => {
                    Err(error.within("a partial proof is corrupt, or the formula is not the one that was solved"))
                }
                verdict => verdict,
            }
        });
        // The writer's failure must be on record before the checker sees its input end.
        let written = cluster.guard(|| {
            style.write(cluster, job.budget.writers.div_ceil(4), lemmas, |bytes| {
                // A checker that has its verdict reads no further.
                let _ = sender.send(bytes.to_vec());
                write(bytes)
            })
        });
        drop(sender);
        written.and(checker.join())
    })
}

struct Chunks {
    chunks: Receiver<Vec<u8>>,
    current: io::Cursor<Vec<u8>>,
}

impl Read for Chunks {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        while self.current.position() == self.current.get_ref().len() as u64 {
            let Ok(chunk) = self.chunks.recv() else { return Ok(0) };
            self.current = io::Cursor::new(chunk);
        }
        self.current.read(bytes)
    }
}
