//! Reads LRAT, DRAT, PDRAT and partial proofs forwards, as text or binary.
//!
//! Other files extend the reader: `opening`, `binary_steps`, `text_steps`, `readings` and `explaining`.

use std::path::Path;

use super::dialect::Dialect;
use super::origin::Origin;
use super::step::{EncodedStep, Step};
use super::witnesses::{PivotRepeats, split_witness};
use crate::error::{Cause, Result};
use crate::formats::framing::{self, Kind};
use crate::formats::scanner::Scanner;
use crate::options::Format;
use crate::parallel::Cancel;
use crate::storage::Source;

pub(super) const IS_PARTIAL: &str = "this is a partial proof: give its run to `assemble`";

/// What a repeat of a lemma's first literal starts.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Witnesses {
    /// Nothing, since the reader's user takes no witnesses.
    Unsupported,
    /// Nothing, since the format says so.
    RuledOut,
    /// Nothing in this reading. Another one may try them.
    TriedApart,
    Read,
}

pub(crate) struct ProofReader {
    pub(super) scanner: Scanner,
    pub(super) source: Source,
    /// The first bytes of the input, for `replay` where the source cannot be read again.
    pub(super) opening: Vec<u8>,
    pub(super) dialect: Dialect,
    pub(super) origin: Origin,
    /// A text step's lists in binary form.
    pub(super) encoded: Vec<u8>,
    /// The format that the user has given, or else the one that the suffix or the tags suggest.
    pub(super) named_format: Option<Format>,
    /// Whether the steps may have dsr-trim's tags.
    pub(super) has_numeric_tags: bool,
    pub(super) witnesses: Witnesses,
    pub repeats: PivotRepeats,
    /// The position of the first step of binary DRAT that has a line of the solver's log among its literals.
    pub(super) garbled_position: Option<u64>,
    /// Whether the solver's log said `s SATISFIABLE`.
    pub(super) is_satisfiable: bool,
    /// How many additions were read.
    pub additions: u64,
    /// Whether a deletion was read.
    pub has_deleted: bool,
    /// Whether the dialect is a guess from the content, which a message must then name.
    pub(super) is_guessed: bool,
    /// Whether the first steps read like TraceCheck. They may be LRAT all the same, unless they fail.
    pub(super) resembles_tracecheck: bool,
}

impl ProofReader {
    pub fn with_encoding(scanner: Scanner, dialect: Dialect, binary: bool) -> Self {
        let origin = Origin { name: scanner.name().to_owned(), binary };
        Self {
            scanner,
            source: Source::Other,
            opening: Vec::new(),
            dialect,
            origin,
            encoded: Vec::new(),
            named_format: None,
            has_numeric_tags: false,
            witnesses: Witnesses::Unsupported,
            repeats: PivotRepeats::default(),
            garbled_position: None,
            is_satisfiable: false,
            additions: 0,
            has_deleted: false,
            is_guessed: false,
            resembles_tracecheck: false,
        }
    }

    /// The file, unless the proof is a stream.
    pub fn path(&self) -> Option<&Path> {
        match &self.source {
            Source::File(path) => Some(path),
            Source::Pipe(_) | Source::Other => None,
        }
    }

    /// Reads a pipe to its end. A solver writes on after the step that completes its proof, and would die of a closed
    /// pipe. So this follows every success, and no step is read after it.
    pub fn drain(&self, cancel: &dyn Cancel) -> Result<()> {
        self.source.drain(cancel)
    }

    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    /// Whether `read` splits witnesses off the lemmas. Encoded steps always keep them among their literals.
    pub fn reads_witnesses(&self) -> bool {
        self.witnesses == Witnesses::Read
    }

    /// Whether the file is binary with the tags `a` and `d`, which all readers of such files know.
    pub fn is_plain_binary(&self) -> bool {
        self.origin.binary && !self.has_numeric_tags
    }

    /// A reader of the same kind for another `scanner`, which stands at the start of a step.
    pub(super) fn for_scanner(&self, scanner: Scanner) -> Self {
        let Self { named_format, has_numeric_tags, witnesses, is_guessed, .. } = *self;
        Self {
            named_format,
            has_numeric_tags,
            witnesses,
            is_guessed,
            ..Self::with_encoding(scanner, self.dialect, self.origin.binary)
        }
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
    fn accept(&mut self, step: &mut Step, decoded: std::result::Result<(), String>) -> Result<bool> {
        decoded.map_err(|why| self.origin.error(Cause::Malformed, step.position, why))?;
        self.additions += u64::from(step.kind == Kind::Add);
        self.has_deleted |= step.kind == Kind::Delete;
        step.witness.clear();
        if step.kind == Kind::Add && self.repeats.note(&step.lits, step.position) && self.reads_witnesses() {
            let split = split_witness(&mut step.lits, &mut step.witness);
            split.map_err(|why| self.origin.error(Cause::Malformed, step.position, why))?;
        }
        Ok(true)
    }

    /// The next step with its lists in binary form, or `None` at the end.
    #[inline]
    pub fn next_encoded(&mut self) -> Result<Option<EncodedStep<'_>>> {
        if self.origin.binary { self.binary_step() } else { self.text_step() }
    }
}
