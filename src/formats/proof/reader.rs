//! Reads LRAT, DRAT, PDRAT and partial proofs forwards, as text or binary.

use std::io::Cursor;
use std::path::Path;

use super::detect::{self, Finding, SAMPLE_BYTES};
use super::dialect::{Dialect, dialect_of_suffix};
use super::foreign;
use super::origin::Origin;
use super::solver_output;
use super::step::{EncodedStep, Step, past_limit};
use crate::clause::{ClauseId, Lit};
use crate::error::{Cause, Error, Result};
use crate::formats::framing::{self, Kind, MAX_STEP_BYTES, TOO_LONG, split_id};
use crate::formats::scanner::{Scanner, Token};
use crate::formats::simd::window::first_zero;
use crate::formats::varint;
use crate::options::Format;
use crate::parallel::Cancel;
use crate::storage::{Input, Source};

/// No step is longer, so a proof that opens with one long deletion is always told.
const LONGEST_SAMPLE: usize = MAX_STEP_BYTES;

/// Only TraceCheck opens with more bytes of lemmas that have no hints.
const LONGEST_TRACECHECK_SAMPLE: usize = 1 << 24;

const IS_PARTIAL: &str = "this is a partial proof: give its run to `assemble`";

/// What the numbers of a list stand for.
#[derive(Clone, Copy, PartialEq)]
enum List {
    Literals,
    Ids,
}

pub(crate) struct ProofReader {
    scanner: Scanner,
    source: Source,
    /// The first bytes of the input, for `replay` where the source cannot be read again.
    opening: Vec<u8>,
    dialect: Dialect,
    origin: Origin,
    /// A text step's lists in binary form.
    encoded: Vec<u8>,
    /// The position of the first step that reads like one of LPR or DPR, with a witness.
    pub witness: Option<u64>,
    /// The position of the first step of binary DRAT that has a line of the solver's log among its literals.
    garbled_position: Option<u64>,
    /// Whether the solver's log said `s SATISFIABLE`.
    is_satisfiable: bool,
    /// How many additions were read.
    pub additions: u64,
    /// Whether a deletion was read.
    pub has_deleted: bool,
    /// Whether the dialect is a guess from the content, which a message must then name.
    is_guessed: bool,
    /// Whether the first steps read like TraceCheck. They may be LRAT all the same, unless they fail.
    resembles_tracecheck: bool,
}

impl ProofReader {
    /// Opens a whole proof. Without `format` its content decides, and its suffix breaks a tie.
    pub fn open(path: &Path, format: Option<Format>) -> Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let suffix = name.split('.').skip(1).filter_map(dialect_of_suffix).last();
        let (input, source) = Input::open_with_source(path)?;
        Ok(Self { source, ..Self::of_input(input, format, suffix)? })
    }

    pub fn of_input(input: Input, format: Option<Format>, suffix: Option<Dialect>) -> Result<Self> {
        let mut scanner = Scanner::new(input);
        let opening = sample(&mut scanner, SAMPLE_BYTES).to_vec();
        let is_satisfiable = skip_preamble(&mut scanner)?;
        let binary = detect::is_binary(sample(&mut scanner, SAMPLE_BYTES));
        let dialect = match format {
            Some(format) => format.into(),
            None => guess_dialect(&mut scanner, binary, suffix)?,
        };
        let resembles_tracecheck = format.is_none() && !binary && resembles_tracecheck(&mut scanner);
        let reader = Self::with_encoding(scanner, dialect, binary && dialect != Dialect::Pdrat);
        Ok(Self { opening, is_guessed: format.is_none(), resembles_tracecheck, is_satisfiable, ..reader })
    }

    /// Opens a proof whose content tells only its encoding.
    pub fn new(mut scanner: Scanner, dialect: Dialect) -> Result<Self> {
        skip_preamble(&mut scanner)?;
        let binary = detect::is_binary(sample(&mut scanner, SAMPLE_BYTES));
        Ok(Self::with_encoding(scanner, dialect, binary))
    }

    pub fn with_encoding(scanner: Scanner, dialect: Dialect, binary: bool) -> Self {
        let origin = Origin { name: scanner.name().to_owned(), binary };
        Self {
            scanner,
            source: Source::Other,
            opening: Vec::new(),
            dialect,
            origin,
            encoded: Vec::new(),
            witness: None,
            garbled_position: None,
            is_satisfiable: false,
            additions: 0,
            has_deleted: false,
            is_guessed: false,
            resembles_tracecheck: false,
        }
    }

    /// For DRAT that is still being written. It waits for no more input than it needs.
    #[cfg(feature = "solver")]
    pub fn of_running_solver(input: Input) -> Result<Self> {
        let mut scanner = Scanner::new(input);
        skip_preamble(&mut scanner)?;
        let binary = detect::is_binary(scanner.peek(2));
        Ok(Self::with_encoding(scanner, Dialect::Drat, binary))
    }

    /// The file, unless the proof is a stream.
    #[allow(dead_code, reason = "the backward pass is about to use it")]
    pub fn path(&self) -> Option<&Path> {
        match &self.source {
            Source::File(path) => Some(path),
            Source::Pipe(_) | Source::Other => None,
        }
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
        Some(Self::with_encoding(scanner, self.dialect, self.origin.binary))
    }

    /// Reads a pipe to its end. A solver writes on after the step that completes its proof, and would die of a closed
    /// pipe. So this follows every success, and no step is read after it.
    pub fn drain(&self, cancel: &dyn Cancel) -> Result<()> {
        self.source.drain(cancel)
    }

    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    pub(super) fn scanner(&mut self) -> &mut Scanner {
        &mut self.scanner
    }

    /// How many bytes were read, after decompression.
    pub fn offset(&self) -> u64 {
        self.scanner.offset()
    }

    /// Shows `find` the next bytes of a binary partial proof, to tell where in them the first thing of
    /// interest is. Returns that offset, or else the one after those bytes, and passes over the
    /// steps before it, but for the last addition at least. Without this, `assemble` takes 32% longer on a run
    /// that has no tables.
    pub fn skim(&mut self, find: impl FnOnce(&[u8]) -> Option<usize>) -> u64 {
        let start = self.offset();
        let ahead = self.scanner.peek(1);
        let len = find(ahead).unwrap_or(ahead.len());
        if let Some(addition) = framing::last_addition_start(&ahead[..len]) {
            self.scanner.skip(addition, 0);
        }
        start + len as u64
    }

    /// Decodes the next step into `step`, or answers false at the end.
    #[inline]
    pub fn read(&mut self, step: &mut Step) -> Result<bool> {
        let Some(encoded) = self.next_encoded()? else { return Ok(false) };
        let decoded = step.decode(&encoded);
        self.accept(step, decoded)
    }

    /// Like `read`, but appends an addition's hints to `hints` as they are encoded.
    #[inline]
    pub(super) fn read_deferring_hints(&mut self, step: &mut Step, hints: &mut Vec<u8>) -> Result<bool> {
        let Some(encoded) = self.next_encoded()? else { return Ok(false) };
        if encoded.kind == Kind::Add {
            hints.extend_from_slice(encoded.hints);
        }
        let decoded = step.decode_without_hints(&encoded);
        self.accept(step, decoded)
    }

    /// Counts a step that was `decoded`, or reports why it was not.
    #[inline]
    fn accept(&mut self, step: &Step, decoded: std::result::Result<(), String>) -> Result<bool> {
        decoded.map_err(|why| self.origin.error(Cause::Malformed, step.position, why))?;
        self.additions += u64::from(step.kind == Kind::Add);
        self.has_deleted |= step.kind == Kind::Delete;
        if self.witness.is_none() && step.kind == Kind::Add && step.has_witness() {
            self.witness = Some(step.position);
        }
        Ok(true)
    }

    /// The error for a proof that ends without a refutation.
    pub fn no_refutation(&self) -> Error {
        let why = if self.is_satisfiable {
            solver_output::SATISFIABLE
        } else if self.offset() == 0 {
            "the file is empty"
        } else {
            "the proof ends without deriving the empty clause"
        };
        Error::rejected(format!("{}: {why}", self.origin.name)).in_file(Some(&self.origin.name))
    }

    /// Fails if a step was read with the solver's log among its literals.
    pub fn require_no_log_in_steps(&self) -> Result<()> {
        match self.garbled_position {
            Some(position) => Err(self.origin.error(Cause::Malformed, position, solver_output::INSIDE_STEP)),
            None => Ok(()),
        }
    }

    /// Adds to an error about this proof what the reader knows: that the solver's log has garbled
    /// it, or that it may be of another format.
    pub fn explain(&self, error: Error) -> Error {
        if self.is_satisfiable && error.cause() == Cause::Rejected && error.position().is_none() {
            return error;
        }
        if self.resembles_tracecheck && matches!(error.cause(), Cause::Rejected | Cause::Underived | Cause::Malformed) {
            let name = &self.origin.name;
            return Error::malformed(format!("{name}: {}", foreign::TRACECHECK)).in_file(Some(name));
        }
        // A refutation may do without the garbled step, so only a failure from there on is blamed on it.
        if matches!(error.cause(), Cause::Rejected | Cause::Malformed)
            && let Err(garbled) = self.require_no_log_in_steps()
            && error.position().is_none_or(|bad| garbled.position() <= Some(bad))
        {
            return garbled;
        }
        if !self.is_guessed || self.offset() == 0 || matches!(error.cause(), Cause::System | Cause::Halted) {
            return self.suspect_witness(error);
        }
        self.suspect_witness(error).remark(format_args!("the file was read as {}", self.format_name()))
    }

    /// As in "binary LRAT".
    pub fn format_name(&self) -> String {
        format!("{} {}", if self.origin.binary { "binary" } else { "text" }, self.dialect.name())
    }

    /// A repeated pivot is legal, so only a rejection shows that it began a witness.
    fn suspect_witness(&self, error: Error) -> Error {
        let format = match self.dialect {
            Dialect::Lrat => "LPR",
            Dialect::Drat => "DPR",
            Dialect::Pdrat | Dialect::Partial => return error,
        };
        let Some(position) = self.witness else { return error };
        // How far a checker has read past the bad step must not matter.
        if error.cause() != Cause::Rejected || error.position().is_some_and(|bad| bad < position) {
            return error;
        }
        let why = format!("this step seems to carry a witness, and {format} is not supported ({error})");
        self.origin.error(Cause::Malformed, position, why)
    }

    /// The next step with its lists in binary form, or `None` at the end.
    #[inline]
    pub fn next_encoded(&mut self) -> Result<Option<EncodedStep<'_>>> {
        if self.origin.binary { self.binary_step() } else { self.text_step() }
    }

    #[inline]
    fn binary_step(&mut self) -> Result<Option<EncodedStep<'_>>> {
        let kind = loop {
            if self.scanner.unread().is_empty() && !self.scanner.fill()? {
                return Ok(None);
            }
            match framing::kind_of_tag(self.scanner.unread()[0]) {
                Some(kind) if kind != Kind::Import || self.dialect == Dialect::Partial => break kind,
                _ => self.skip_solver_output()?,
            }
        };
        let position = self.scanner.offset();
        let has_ids = self.dialect != Dialect::Drat;
        let first_end = self.zero_from(1)?;
        let end = if has_ids && kind == Kind::Add { self.zero_from(first_end + 1)? } else { first_end };
        let bytes = self.scanner.consume(end + 1);
        let mut encoded = EncodedStep { kind, id: ClauseId::NONE, lits: &[], hints: &[], position };
        if !has_ids {
            encoded.lits = &bytes[1..end];
            if self.garbled_position.is_none() && solver_output::is_among(encoded.lits) {
                self.garbled_position = Some(position);
            }
        } else if kind == Kind::Delete {
            encoded.hints = &bytes[1..end];
        } else {
            let split = split_id(&bytes[1..], first_end - 1);
            (encoded.id, encoded.lits) = split.map_err(|why| self.origin.error(Cause::Malformed, position, why))?;
            // An import has no second list.
            encoded.hints = bytes.get(first_end + 1..end).unwrap_or_default();
        }
        Ok(Some(encoded))
    }

    /// A solver that writes its proof to standard output puts its own lines between the steps.
    #[cold]
    fn skip_solver_output(&mut self) -> Result<()> {
        let position = self.offset();
        let tag = self.scanner.unread()[0];
        if !solver_output::starts_line(self.scanner.peek(2)) {
            let why = match foreign::meaning_of_tag(tag) {
                Some(meaning) if self.dialect == Dialect::Drat => meaning.into(),
                _ => foreign::text_after_binary(self.scanner.peek(SAMPLE_BYTES))
                    .unwrap_or_else(|| format!("no step starts with byte {tag:#04x}")),
            };
            return Err(self.origin.error(Cause::Malformed, position, why));
        }
        self.is_satisfiable |= solver_output::skip_line(&mut self.scanner)?;
        self.scanner.skip_space().map(drop)
    }

    /// The index of the next zero among the unread bytes.
    #[inline(always)]
    fn zero_from(&mut self, mut from: usize) -> Result<usize> {
        loop {
            if let Some(len) = first_zero(&self.scanner.unread()[from..]) {
                return Ok(from + len);
            }
            from = self.scanner.unread().len();
            if from > MAX_STEP_BYTES {
                return Err(self.origin.error(Cause::Malformed, self.offset(), TOO_LONG));
            }
            if !self.scanner.fill()? {
                return Err(self.cut_step());
            }
        }
    }

    #[cold]
    fn cut_step(&self) -> Error {
        match foreign::text_after_binary(self.scanner.unread()) {
            Some(why) => self.origin.error(Cause::Malformed, self.offset(), why),
            None => self.origin.error(Cause::Cut, self.offset(), "the file ends inside this step"),
        }
    }

    fn text_step(&mut self) -> Result<Option<EncodedStep<'_>>> {
        use Dialect::{Drat, Lrat, Partial, Pdrat};
        let mut first = self.scanner.token()?;
        while matches!(first, Token::Letter(b's' | b'v')) {
            self.is_satisfiable |= solver_output::skip_line(&mut self.scanner)?;
            first = self.scanner.token()?;
        }
        let position = self.scanner.line();
        // `token` is the first of the step's lists.
        let (kind, id, token) = match (self.dialect, &first) {
            (_, Token::End) => return Ok(None),
            (Drat, Token::Number(_)) => (Kind::Add, 0, first),
            (Drat | Partial, Token::Letter(b'd')) => (Kind::Delete, 0, self.scanner.token()?),
            (Pdrat | Partial, Token::Letter(b'a')) => (Kind::Add, self.label()?, self.scanner.token()?),
            (Pdrat, Token::Letter(b'd')) => (Kind::Delete, self.label()?, self.scanner.token()?),
            (Partial, Token::Letter(b'i')) => (Kind::Import, self.label()?, self.scanner.token()?),
            (Lrat | Partial, &Token::Number(id @ 0..)) => match self.scanner.token()? {
                Token::Letter(b'd') => (Kind::Delete, 0, self.scanner.token()?),
                Token::Letter(b'i') if self.dialect == Lrat => {
                    let why = format!("an import shows that {IS_PARTIAL}");
                    return Err(self.scanner.error(Cause::Malformed, why));
                }
                Token::Letter(b'i') if id > 0 => (Kind::Import, id as u64, self.scanner.token()?),
                token if id > 0 => (Kind::Add, id as u64, token),
                _ => return Err(self.scanner.unexpected("a positive clause ID", &first)),
            },
            _ => return Err(self.unexpected_start(&first)),
        };
        self.encoded.clear();
        let has_ids = matches!(self.dialect, Lrat | Partial);
        let names_ids = has_ids && kind == Kind::Delete;
        self.text_list(token, if names_ids { List::Ids } else { List::Literals })?;
        let lits_len = if names_ids { 0 } else { self.encoded.len() };
        if has_ids && kind == Kind::Add {
            let token = self.scanner.token()?;
            self.text_list(token, List::Ids)?;
        }
        let (lits, hints) = self.encoded.split_at(lits_len);
        Ok(Some(EncodedStep { kind, id: ClauseId::new(id), lits, hints, position }))
    }

    #[cold]
    fn unexpected_start(&self, found: &Token) -> Error {
        if let (Dialect::Drat, Token::Letter(letter)) = (self.dialect, found)
            && let Some(meaning) = foreign::meaning_of_tag(*letter)
        {
            return self.scanner.error(Cause::Malformed, meaning);
        }
        self.unexpected_in_step("the start of a step", found)
    }

    #[cold]
    fn unexpected_in_step(&self, wanted: &str, found: &Token) -> Error {
        if let Some(why) = foreign::binary_after_text(&self.scanner, found) {
            return self.scanner.error(Cause::Malformed, why);
        }
        if solver_output::starts_in(found) {
            return self.scanner.error(Cause::Malformed, solver_output::INSIDE_STEP);
        }
        let error = self.scanner.unexpected(wanted, found);
        match found {
            // MiniSat and its heirs answer without the `s`.
            Token::Word(word) if word == "SAT" || word == "SATISFIABLE" => {
                error.remark("the solver found the formula satisfiable, so it wrote no refutation")
            }
            _ => error,
        }
    }

    /// The clause ID or solver after a letter.
    fn label(&mut self) -> Result<u64> {
        match self.scanner.token()? {
            Token::Number(label @ 1..) => Ok(label as u64),
            other if self.dialect == Dialect::Pdrat => Err(self.scanner.unexpected("a solver, counted from 1", &other)),
            other => Err(self.scanner.unexpected("a positive clause ID", &other)),
        }
    }

    /// Appends the numbers from `token` up to a zero to `encoded`.
    #[inline]
    fn text_list(&mut self, mut token: Token, list: List) -> Result<()> {
        loop {
            let Token::Number(number) = token else { return Err(self.unexpected_in_step("a number", &token)) };
            if number == 0 {
                return Ok(());
            }
            if list == List::Literals && Lit::from_dimacs(number).is_none() {
                return Err(self.scanner.error(Cause::Malformed, past_limit(number)));
            }
            if self.encoded.len() > MAX_STEP_BYTES {
                return Err(self.scanner.error(Cause::Malformed, TOO_LONG));
            }
            varint::push(&mut self.encoded, varint::code(number));
            token = self.scanner.token()?;
        }
    }
}

/// Skips comments, and what else a solver prints before its first step. Answers whether that says
/// `s SATISFIABLE`.
fn skip_preamble(scanner: &mut Scanner) -> Result<bool> {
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
fn sample(scanner: &mut Scanner, len: usize) -> &[u8] {
    let bytes = scanner.peek(len);
    &bytes[..bytes.len().min(len)]
}
