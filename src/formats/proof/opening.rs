//! Opens a proof: skips what precedes its steps, and finds its encoding and dialect.

use std::io::Cursor;
use std::path::Path;

use super::detect::{self, Finding, SAMPLE_BYTES};
use super::dialect::{Dialect, format_of_suffix};
use super::reader::{IS_PARTIAL, ProofReader};
use super::{foreign, solver_output};
use crate::error::{Error, Result};
use crate::formats::framing::MAX_STEP_BYTES;
use crate::formats::scanner::Scanner;
use crate::options::Format;
use crate::storage::{Input, Source};

/// No step is longer, so a proof that opens with one long deletion is always told.
const LONGEST_SAMPLE: usize = MAX_STEP_BYTES;

/// Only TraceCheck opens with more bytes of lemmas that have no hints.
const LONGEST_TRACECHECK_SAMPLE: usize = 1 << 24;

impl ProofReader {
    /// Opens a whole proof. Without `format` its content decides, and its suffix breaks a tie.
    pub fn open(path: &Path, format: Option<Format>) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let suffix = name.split('.').skip(1).filter_map(format_of_suffix).last();
        let (input, source) = Input::open_with_source(path)?;
        Ok(Self { source, ..Self::of_input(input, format, suffix)? })
    }

    pub fn of_input(input: Input, format: Option<Format>, suffix: Option<Format>) -> Result<Self> {
        let mut scanner = Scanner::new(input);
        let opening = sample(&mut scanner, SAMPLE_BYTES).to_vec();
        let is_satisfiable = skip_preamble(&mut scanner)?;
        let binary = detect::is_binary(sample(&mut scanner, SAMPLE_BYTES));
        let resembles_tracecheck = format.is_none() && !binary && resembles_tracecheck(&mut scanner);
        let dialect = match format {
            Some(format) => format.into(),
            None if resembles_tracecheck => Dialect::Lrat,
            None => guess_dialect(&mut scanner, binary, suffix.map(Dialect::from))?,
        };
        let has_numeric_tags = detect::dialect_of_numeric_tag(scanner.unread()) == Some(dialect);
        let by_tags = has_numeric_tags.then_some(if dialect == Dialect::Lrat { Format::Lsr } else { Format::Dsr });
        let named_format = format.or(by_tags).or(suffix);
        let reader = Self::with_encoding(scanner, dialect, binary && dialect != Dialect::Pdrat);
        Ok(Self {
            opening,
            named_format,
            has_numeric_tags,
            is_guessed: format.is_none(),
            resembles_tracecheck,
            is_satisfiable,
            ..reader
        })
    }

    /// Opens a proof whose content tells only its encoding.
    pub fn new(mut scanner: Scanner, dialect: Dialect) -> Result<Self> {
        skip_preamble(&mut scanner)?;
        let binary = detect::is_binary(sample(&mut scanner, SAMPLE_BYTES));
        Ok(Self::with_encoding(scanner, dialect, binary))
    }

    /// For DRAT that is still being written. It waits for no more input than it needs.
    #[cfg(feature = "solver")]
    pub fn of_running_solver(input: Input) -> Result<Self> {
        let mut scanner = Scanner::new(input);
        skip_preamble(&mut scanner)?;
        let binary = detect::is_binary(scanner.peek(2));
        Ok(Self::with_encoding(scanner, Dialect::Drat, binary))
    }

    /// A new reader with the same options, unless the proof is a stream.
    pub fn reopen(&self) -> Option<Result<Self>> {
        Some(Self::open(self.path()?, self.named_format.filter(|_| !self.is_guessed)))
    }

    /// A second reader from the first step, to explain a rejection. Of a pipe it has only the first bytes, and fails
    /// after them.
    pub fn replay(&self) -> Option<Self> {
        let input = match &self.source {
            Source::File(path) => Input::open(path).ok()?,
            _ if self.opening.is_empty() => return None,
            _ if self.opening.len() < SAMPLE_BYTES => {
                Input::plain(&self.origin.name, Cursor::new(self.opening.clone()))
            }
            _ => Input::cut_short(&self.origin.name, self.opening.clone()),
        };
        let mut scanner = Scanner::new(input);
        skip_preamble(&mut scanner).ok()?;
        Some(self.for_scanner(scanner))
    }
}

/// Skips comments, and what else a solver prints before its first step. Answers whether that says
/// `s SATISFIABLE`.
pub(super) fn skip_preamble(scanner: &mut Scanner) -> Result<bool> {
    let mut is_satisfiable = false;
    // No step starts with one of these bytes, so a running solver's first step is not waited for.
    while scanner.skip_comments()?
        && b"svo%".contains(&scanner.unread()[0])
        && solver_output::starts_line(scanner.peek(solver_output::TELLING_BYTES))
    {
        is_satisfiable |= solver_output::skip_line(scanner)?;
    }
    Ok(is_satisfiable)
}

/// Reads ahead until the steps tell the dialect, since a proof can open with very long deletions.
fn guess_dialect(scanner: &mut Scanner, binary: bool, suffix: Option<Dialect>) -> Result<Dialect> {
    let mut len = SAMPLE_BYTES;
    let why = loop {
        let mut sample = sample(scanner, len);
        let is_all = sample.len() < len || len >= LONGEST_SAMPLE;
        if !binary && !is_all {
            // The last word may be cut.
            sample = &sample[..sample.iter().rposition(u8::is_ascii_whitespace).unwrap_or(sample.len())];
        }
        match detect::dialect(sample, binary, suffix) {
            Finding::Unsure(_) if !is_all => len *= 4,
            Finding::Unsupported(format) => break format!("this is {format}, and that format is not supported"),
            Finding::Sure(Dialect::Partial) | Finding::Unsure(Dialect::Partial) => {
                break IS_PARTIAL.into();
            }
            Finding::Sure(dialect) | Finding::Unsure(dialect) => return Ok(dialect),
        }
    };
    Err(Error::malformed(format!("{}: {why}", scanner.name())))
}

/// Reads ahead for as long as no lemma has hints.
fn resembles_tracecheck(scanner: &mut Scanner) -> bool {
    let mut len = SAMPLE_BYTES;
    loop {
        let sample = sample(scanner, len);
        let is_all = sample.len() < len;
        let whole_lines = if is_all { sample.len() } else { memchr::memrchr2(b'\n', b'\r', sample).unwrap_or(0) };
        match foreign::is_tracecheck(detect::lines(&String::from_utf8_lossy(&sample[..whole_lines]))) {
            Some(answer) => return answer,
            None if is_all || whole_lines == 0 => return false,
            None if len >= LONGEST_TRACECHECK_SAMPLE => return true,
            None => len *= 4,
        }
    }
}

/// Always the same bytes, however a pipe delivers them.
pub(super) fn sample(scanner: &mut Scanner, len: usize) -> &[u8] {
    let bytes = scanner.peek(len);
    &bytes[..bytes.len().min(len)]
}
