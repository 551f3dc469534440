//! Checks a proof while the root writes it. The checker reads the very bytes that are written, as it would from
//! the file.

use crate::assemble::job::Job;
use crate::check::{self, CheckContext};
use crate::clause::Clauses;
use crate::emit::{BATCH_BYTES, OutputFormat, Source};
use crate::error::{Cause, Result};
use crate::formats::writer::Encoding;
use crate::formats::{Dialect, ProofReader, Scanner};
use crate::options::DeletionRule;
use crate::parallel;
use crate::report::Progress;
use crate::storage::Input;
use crate::trim::{self, TrimContext};

pub(crate) const CORRUPT_OR_OTHER_FORMULA: &str =
    "a partial proof is corrupt, or the formula is not the one that was solved";

/// How many chunks the writer may be ahead of the checker. The most is more than the checker reads at once, so
/// that it never waits where the budget allows.
const MIN_CHUNKS_AHEAD: usize = 4;
const MAX_CHUNKS_AHEAD: usize = 64;

/// Writing is cheaper than checking, so it gets only one thread for this many of the checker's.
const CHECKERS_PER_WRITER: usize = 4;

/// Gives `sink` the proof, and succeeds only if that refutes the `formula`.
pub(crate) fn write_and_check(
    job: &Job,
    format: &OutputFormat,
    formula: &Clauses,
    lemmas: &mut impl Source,
    mut sink: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<()> {
    let chunks_ahead = (job.budget.pruned / BATCH_BYTES).clamp(MIN_CHUNKS_AHEAD, MAX_CHUNKS_AHEAD);
    let writers = job.budget.writers.div_ceil(CHECKERS_PER_WRITER);
    let write = |send_to_checker: &(dyn Fn(Vec<u8>) + Sync)| {
        format.write(job.cluster, writers, lemmas, |bytes| {
            send_to_checker(bytes.to_vec());
            sink(bytes)
        })
    };
    parallel::pipe(job.cluster, chunks_ahead, write, |chunks| {
        check_proof(job, format, formula, Input::plain("the assembled proof", chunks.into_reader()))
    })?;
    Ok(())
}

fn check_proof(job: &Job, format: &OutputFormat, formula: &Clauses, input: Input) -> Result<()> {
    let cluster = job.cluster;
    let dialect = Dialect::from(format.format);
    let reader = &mut ProofReader::with_encoding(Scanner::new(input), dialect, format.encoding == Encoding::Binary);
    let verdict = if dialect == Dialect::Drat {
        trim::check(&TrimContext::new(cluster, formula), reader)
    } else {
        let threads = job.budget.writers;
        let progress = Progress::hidden();
        let checking =
            CheckContext { cluster, derivation: false, deletion_rule: DeletionRule::default(), threads, progress };
        check::forwards(&checking, formula, reader).map(drop)
    };
    match verdict {
        Err(error) if error.cause() == Cause::Rejected => Err(error.within(CORRUPT_OR_OTHER_FORMULA)),
        verdict => verdict,
    }
}
