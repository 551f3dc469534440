//! Checks a proof while the root writes it.

use std::io::{self, Read};
use std::sync::mpsc::{self, Receiver};
use std::thread;

use crate::assemble::job::Job;
use crate::check::{self, Checking};
use crate::clause::Clauses;
use crate::emit::{BATCH_BYTES, OutputFormat, Source};
use crate::error::{Cause, Result};
use crate::formats::writer::Encoding;
use crate::formats::{Dialect, ProofReader, Scanner};
use crate::parallel;
use crate::report::Progress;
use crate::storage::Input;
use crate::trim::{self, Trimming};

pub(crate) const CORRUPT_OR_OTHER_FORMULA: &str =
    "a partial proof is corrupt, or the formula is not the one that was solved";

/// How many chunks the writer may be ahead of the checker, if the budget allows: more than the
/// checker reads in a round, which then never waits.
const CHUNKS_AHEAD: usize = 64;

/// The checker reads the very bytes that are written, as it would from the file.
pub(crate) fn write_and_check(
    job: &Job,
    style: &OutputFormat,
    formula: &Clauses,
    lemmas: &mut impl Source,
    mut write: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<()> {
    let cluster = job.cluster;
    let (sender, chunks) = mpsc::sync_channel((job.budget.pruned / BATCH_BYTES).clamp(4, CHUNKS_AHEAD));
    thread::scope(|scope| {
        let checker = parallel::spawn(cluster, scope, || {
            let input = Input::plain("the assembled proof", Chunks { chunks, current: io::Cursor::default() });
            let dialect = Dialect::from(style.format);
            let reader =
                &mut ProofReader::with_encoding(Scanner::new(input), dialect, style.encoding == Encoding::Binary);
            let (threads, progress) = (job.budget.writers, Progress::hidden());
            let checking = Checking { cluster, derivation: false, strict_deletions: false, threads, progress };
            let verdict = match dialect {
                Dialect::Drat => trim::check(&Trimming::new(cluster, formula), reader),
                _ => check::forwards(&checking, formula, reader).map(drop),
            };
            match verdict {
                Err(error) if error.cause() == Cause::Rejected => Err(error.within(CORRUPT_OR_OTHER_FORMULA)),
                verdict => verdict,
            }
        });
        // The writer's failure must be on record before the checker sees its input end.
        let written = parallel::guard(cluster, || {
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
