//! The start of a chain: the user's formula, byte for byte if cake_lpr can read that.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use crate::error::{Error, Result};
use crate::formats::{Problem, writer};
use crate::storage::{Input, Output};

/// Unpacks the formula at `path` into the file `copy`, and parses that. A pipe is read only once.
pub(super) fn copy_and_read(path: &Path, copy: &Path, threads: usize) -> Result<Problem> {
    let Input { name, stream, is_transcoded } = Input::open(path)?;
    let failure = |error| Error::io("copy", format_args!("{name} to {}", copy.display()), &error);
    let tee = Tee { from: stream, to: File::create(copy).map_err(failure)? };
    let problem = Problem::parse_clauses(Input::plain(&name, tee), threads)?;
    let lines = BufReader::with_capacity(1 << 16, File::open(copy).map_err(failure)?);
    if is_transcoded || plain_clauses(lines).map_err(failure)? != Some(problem.cnf.clauses.len()) {
        tracing::warn!(
            "cake_lpr cannot read {name} as it is, so the chain starts from a clean copy, and trusts Proofloom to have read it right"
        );
        let mut clean = Output::create(copy)?;
        writer::dimacs(&mut clean, &problem.cnf)?;
        clean.commit()?;
    }
    Ok(problem)
}

/// Writes what is read from it.
struct Tee<R> {
    from: R,
    to: File,
}

impl<R: io::Read> io::Read for Tee<R> {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let len = self.from.read(bytes)?;
        io::Write::write_all(&mut self.to, &bytes[..len])
            .map_err(|error| io::Error::other(format!("cannot copy it: {error}")))?;
        Ok(len)
    }
}

/// How many lines end a clause, if all others are the header or comments. cake_lpr takes no blank
/// line, and wants each clause on a line of its own, and a space after a comment's `c`.
fn plain_clauses(mut lines: impl BufRead) -> io::Result<Option<usize>> {
    let is_plain =
        |bytes: &[u8]| bytes.iter().fold(true, |all, byte| all & matches!(byte, b'0'..=b'9' | b' ' | b'\t' | b'-'));
    let (mut line, mut clauses) = (Vec::new(), 0);
    while lines.read_until(b'\n', &mut line)? > 0 {
        match line.trim_ascii_end() {
            [b'c'] => {}
            [b'c', b' ' | b'\t', comment @ ..] if !comment.contains(&b'\r') => {}
            text @ ([b'0'] | [.., b' ' | b'\t', b'0']) if is_plain(text) => clauses += 1,
            text if text.strip_prefix(b"p cnf ").is_some_and(|counts| is_plain(counts) && word_count(counts) == 2) => {}
            _ => return Ok(None),
        }
        line.clear();
    }
    Ok(Some(clauses))
}

fn word_count(text: &[u8]) -> usize {
    text.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).count()
}
