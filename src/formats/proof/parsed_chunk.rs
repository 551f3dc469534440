//! Some steps of an LRAT proof. One thread at a time loads them, and then parses them on its own.

use std::borrow::Cow;

use super::origin::Origin;
use super::raw_chunk::RawChunk;
use super::reader::ProofReader;
use super::step::Step;
use super::witnesses::{PivotRepeats, join_witness};
use crate::clause::{ClauseId, Hint, Lists, Lit, Mapping, Var};
use crate::error::{Cause, Error};
use crate::formats::framing::{self, Kind};
use crate::formats::simd::window::Window;
use crate::formats::varint;
use crate::processor::with_avx2;

/// The size of an AVX2 register.
const SHORT_LIST_BYTES: usize = 32;

#[derive(Clone, Copy, Default)]
pub(crate) struct Addition {
    pub id: ClauseId,
    pub position: u64,
    /// Where its literals end in the chunk's.
    lits_end: usize,
    /// Where its hints end in the chunk's, after their zero.
    pub hints_end: usize,
    /// How many clauses the chunk deletes before it.
    deleted_end: usize,
}

/// Why no chunk follows.
pub(crate) enum Ending {
    EndOfFile,
    EmptyClause,
    /// What is wrong with the step after the chunk's.
    Failure(Error),
}

#[derive(Default)]
pub(crate) struct ParsedChunk {
    /// Empty if `load` had to parse the steps itself.
    raw: RawChunk,
    pub additions: Vec<Addition>,
    /// Each addition's hints and a zero, still encoded.
    pub hints: Vec<u8>,
    pub lits: Vec<Lit>,
    pub deleted: Vec<Hint>,
    /// `lits` and `deleted` as varints, which the fast path gathers before it decodes them.
    encoded_lits: Vec<u8>,
    encoded_deleted: Vec<u8>,
    pub has_empty_clause: bool,
    pub repeats: PivotRepeats,
    /// The indices of the additions that have a witness, ascending, and those witnesses.
    with_witness: Vec<usize>,
    witnesses: Lists<Mapping>,
    pub ending: Option<Ending>,
    ends_at_empty_clause: bool,
}

impl ParsedChunk {
    pub fn new(ends_at_empty_clause: bool) -> Self {
        Self { ends_at_empty_clause, ..Self::default() }
    }

    fn clear(&mut self) {
        self.additions.clear();
        self.hints.clear();
        self.lits.clear();
        self.deleted.clear();
        self.has_empty_clause = false;
        self.repeats = PivotRepeats::default();
        self.with_witness.clear();
        self.witnesses.clear();
        self.ending = None;
    }

    /// Takes about `len` bytes from `reader`, and where it can leaves their parsing to `parse`.
    pub fn load(&mut self, reader: &mut ProofReader, len: usize) {
        self.clear();
        if !self.raw.cut(reader, len) {
            self.read(reader, reader.offset() + len as u64);
        }
    }

    /// Parses what `load` has left unparsed. A fault is noted in `ending`.
    pub fn parse(&mut self, origin: &Origin) {
        if self.raw.bytes.is_empty() {
            return;
        }
        if origin.binary {
            let parsed = with_avx2(
                #[inline(always)]
                || self.parse_plain_binary(),
            );
            if parsed.is_some() {
                return;
            }
        }
        self.clear();
        self.read(&mut self.raw.reader(&origin.name, origin.binary), u64::MAX);
        // That reader's file is only this chunk.
        if matches!(self.ending, Some(Ending::EndOfFile)) {
            self.ending = None;
        }
    }

    /// Each addition, with the clauses that are deleted just before it, and its literals.
    #[inline]
    pub fn steps(&self) -> impl Iterator<Item = (&Addition, &[Hint], &[Lit])> {
        let mut deleted_start = 0;
        let mut lits_start = 0;
        self.additions.iter().map(move |addition| {
            let deleted = &self.deleted[deleted_start..addition.deleted_end];
            let lits = &self.lits[lits_start..addition.lits_end];
            deleted_start = addition.deleted_end;
            lits_start = addition.lits_end;
            (addition, deleted, lits)
        })
    }

    /// The clauses that are deleted after the last addition.
    pub fn last_deleted(&self) -> &[Hint] {
        &self.deleted[self.additions.last().map_or(0, |last| last.deleted_end)..]
    }

    /// Where the hints of the addition at `index` start.
    pub fn hints_start(&self, index: usize) -> usize {
        if index == 0 { 0 } else { self.additions[index - 1].hints_end }
    }

    /// The hints of the addition at `index`, without their zero.
    pub fn encoded_hints(&self, index: usize) -> &[u8] {
        &self.hints[self.hints_start(index)..self.additions[index].hints_end - 1]
    }

    /// The `lits` of the addition at `index` with its witness, as the file has them.
    #[inline]
    pub fn written_lits<'a>(&self, index: usize, lits: &'a [Lit]) -> Cow<'a, [Lit]> {
        match self.witness(index) {
            [] => Cow::Borrowed(lits),
            witness => Cow::Owned(join_witness(lits, witness)),
        }
    }

    /// That of the addition at `index`. It is empty unless the proof is read with witnesses.
    pub fn witness(&self, index: usize) -> &[Mapping] {
        self.with_witness.binary_search(&index).map_or(&[], |found| self.witnesses.get(found))
    }

    /// Ends the chunk before the addition at `index`, which is wrong.
    pub fn fail_at(&mut self, index: usize, error: Error) {
        self.hints.truncate(self.hints_start(index));
        self.additions.truncate(index);
        self.ending = Some(Ending::Failure(error));
    }

    /// Reads steps of any kind, until one reaches the offset `end`.
    fn read(&mut self, reader: &mut ProofReader, end: u64) {
        let mut step = Step::default();
        while self.ending.is_none() && reader.offset() < end {
            match reader.read_deferring_hints(&mut step, &mut self.hints) {
                Ok(true) if step.kind == Kind::Delete => self.deleted.extend_from_slice(&step.hints),
                Ok(true) if self.hints.last().is_some_and(|&byte| !varint::is_last_byte(byte)) => {
                    let error = reader.origin().error(Cause::Malformed, step.position, varint::MALFORMED);
                    self.fail_at(self.additions.len(), error);
                }
                Ok(true) => self.push_addition(&step),
                Ok(false) => self.ending = Some(Ending::EndOfFile),
                Err(error) => self.fail_at(self.additions.len(), error),
            }
        }
        self.repeats = reader.repeats;
    }

    /// The step's hints are in `hints` already.
    #[inline]
    fn push_addition(&mut self, step: &Step) {
        self.hints.push(0);
        self.lits.extend_from_slice(&step.lits);
        if !step.witness.is_empty() {
            self.with_witness.push(self.additions.len());
            self.witnesses.push(&step.witness);
        }
        self.additions.push(Addition {
            id: step.id,
            position: step.position,
            lits_end: self.lits.len(),
            hints_end: self.hints.len(),
            deleted_end: self.deleted.len(),
        });
        if step.lits.is_empty() {
            self.has_empty_clause = true;
            if self.ends_at_empty_clause {
                self.ending = Some(Ending::EmptyClause);
            }
        }
    }

    /// A faster `read` for the raw chunk, which gives up at anything that needs a closer look: a fault, the
    /// solver's output, the empty clause or a witness. It gathers the lists by kind, so that each kind is
    /// decoded in one go. Without it, `check` takes 20 to 30% longer.
    #[inline(always)]
    fn parse_plain_binary(&mut self) -> Option<()> {
        self.encoded_lits.clear();
        self.encoded_deleted.clear();
        let mut rest = &self.raw.bytes[..];
        let mut lits_end = 0;
        let mut deleted_end = 0;
        while let Some((&tag, after_tag)) = rest.split_first() {
            let position = self.raw.offset + (self.raw.bytes.len() - rest.len()) as u64;
            rest = after_tag;
            if tag == framing::DELETE {
                deleted_end += copy_list(&mut rest, &mut self.encoded_deleted)?;
                continue;
            }
            let (code, id_len) = varint::first(rest)?;
            let id = Hint::from_code(code);
            if tag != framing::ADD || rest[id_len - 1] == 0 || id.is_candidate() {
                return None;
            }
            rest = &rest[id_len..];
            let lit_count = copy_list(&mut rest, &mut self.encoded_lits)?;
            if lit_count == 0 {
                return None;
            }
            lits_end += lit_count;
            copy_list(&mut rest, &mut self.hints)?;
            self.hints.push(0);
            self.additions.push(Addition { id: id.id(), position, lits_end, hints_end: self.hints.len(), deleted_end });
        }
        varint::decode(&self.encoded_lits, &mut self.lits)?;
        varint::decode(&self.encoded_deleted, &mut self.deleted)?;
        assert!(self.lits.len() == lits_end && self.deleted.len() == deleted_end, "all numbers were counted");
        // A fold without an early exit is vectorised.
        let has_variable_0 = self.lits.iter().fold(false, |found, lit| found | (lit.var() == Var::default()));
        let deletes_negative_id = self.deleted.iter().fold(false, |found, hint| found | hint.is_candidate());
        if has_variable_0 || deletes_negative_id || self.repeats_a_pivot() { None } else { Some(()) }
    }

    /// Whether an addition has its first literal twice, which may start a witness. None may be empty.
    #[inline(always)]
    fn repeats_a_pivot(&self) -> bool {
        let mut start = 0;
        for addition in &self.additions {
            let pivot = self.lits[start];
            if self.lits[start + 1..addition.lits_end].contains(&pivot) {
                return true;
            }
            start = addition.lits_end;
        }
        false
    }
}

/// Moves the numbers of the list that `rest` starts with to `out`, as they are encoded, and passes
/// its zero. Returns how many they are, unless the list or its last number is unfinished.
#[inline(always)]
fn copy_list(rest: &mut &[u8], out: &mut Vec<u8>) -> Option<usize> {
    let len;
    let count;
    // Most lists are short, and a copy of fixed length needs no call to `memcpy`. Without this, `check`
    // takes up to 5% longer.
    if let Some(window) = rest.first_chunk::<SHORT_LIST_BYTES>()
        && let zeros @ 1.. = Window(window).equal_to(0)
    {
        len = zeros.trailing_zeros() as usize;
        count = (!Window(window).continuing() & ((1 << len) - 1)).count_ones();
        out.extend_from_slice(window);
        out.truncate(out.len() - window.len() + len);
    } else {
        len = memchr::memchr(0, rest)?;
        count = rest[..len].iter().map(|&byte| u32::from(varint::is_last_byte(byte))).sum();
        out.extend_from_slice(&rest[..len]);
    }
    let is_finished = varint::is_last_byte(rest[len.saturating_sub(1)]);
    *rest = &rest[len + 1..];
    is_finished.then_some(count as usize)
}
