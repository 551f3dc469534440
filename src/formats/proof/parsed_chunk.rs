//! Some steps of an LRAT proof. One thread at a time loads them, and then parses them on its own.

use super::origin::Origin;
use super::raw_chunk::RawChunk;
use super::reader::ProofReader;
use super::step::Step;
use crate::clause::{ClauseId, Hint, Lit, Var};
use crate::collections::bits_of;
use crate::error::{Cause, Error};
use crate::formats::framing::{self, Kind};
use crate::formats::simd::window::Window;
use crate::formats::varint;
use crate::processor::with_avx2;

#[derive(Clone, Copy, Default)]
pub(crate) struct Addition {
    pub id: ClauseId,
    pub position: u64,
    lits_end: usize,
    /// Where its hints end in the passage's, after their zero.
    pub hints_end: usize,
    /// How many clauses the passage deletes before it.
    deleted_end: usize,
}

/// Why no passage follows.
pub(crate) enum Ending {
    EndOfFile,
    EmptyClause,
    /// What is wrong with the step after the passage's.
    Failure(Error),
}

#[derive(Default)]
pub(crate) struct ParsedChunk {
    excerpt: RawChunk,
    pub additions: Vec<Addition>,
    /// Each addition's hints and a zero, still encoded.
    pub hints: Vec<u8>,
    pub lits: Vec<Lit>,
    pub deleted: Vec<Hint>,
    /// The same two, until they are decoded.
    encoded_lits: Vec<u8>,
    encoded_deleted: Vec<u8>,
    pub has_empty_clause: bool,
    /// Where a step first read like one of LPR.
    pub witness: Option<u64>,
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
        (self.has_empty_clause, self.witness, self.ending) = (false, None, None);
    }

    /// Takes about `len` bytes from `reader`, and where it can leaves their parsing to `parse`.
    pub fn load(&mut self, reader: &mut ProofReader, len: usize) {
        self.clear();
        if !self.excerpt.cut(reader, len) {
            self.read(reader, reader.offset() + len as u64);
        }
    }

    pub fn parse(&mut self, origin: &Origin) {
        if self.excerpt.bytes.is_empty()
            || origin.binary
                && with_avx2(
                    #[inline(always)]
                    || self.parse_plain_binary(),
                )
                .is_some()
        {
            return;
        }
        self.clear();
        self.read(&mut self.excerpt.reader(&origin.name, origin.binary), u64::MAX);
        self.ending.take_if(|ending| matches!(ending, Ending::EndOfFile));
    }

    /// Each addition, with the clauses that are deleted just before it, and its literals.
    #[inline]
    pub fn steps(&self) -> impl Iterator<Item = (&Addition, &[Hint], &[Lit])> {
        let (mut deleted_start, mut lits_start) = (0, 0);
        self.additions.iter().map(move |addition @ &Addition { deleted_end, lits_end, .. }| {
            let deleted = &self.deleted[std::mem::replace(&mut deleted_start, deleted_end)..deleted_end];
            (addition, deleted, &self.lits[std::mem::replace(&mut lits_start, lits_end)..lits_end])
        })
    }

    /// The clauses that are deleted after the last addition.
    pub fn last_deleted(&self) -> &[Hint] {
        &self.deleted[self.additions.last().map_or(0, |last| last.deleted_end)..]
    }

    /// Where the hints of the addition at `index` start.
    pub fn hints_start(&self, index: usize) -> usize {
        index.checked_sub(1).map_or(0, |before| self.additions[before].hints_end)
    }

    /// Without their zero.
    pub fn encoded_hints(&self, index: usize) -> &[u8] {
        &self.hints[self.hints_start(index)..self.additions[index].hints_end - 1]
    }

    /// Ends the passage before the addition at `index`, which is wrong.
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
                Ok(true) if self.hints.last().is_some_and(|&byte| byte >= 0x80) => {
                    self.fail_at(
                        self.additions.len(),
                        reader.origin().error(Cause::Malformed, step.position, varint::MALFORMED),
                    );
                }
                Ok(true) => {
                    self.hints.push(0);
                    self.lits.extend_from_slice(&step.lits);
                    let (lits_end, hints_end, deleted_end) = (self.lits.len(), self.hints.len(), self.deleted.len());
                    self.additions.push(Addition {
                        id: step.id,
                        position: step.position,
                        lits_end,
                        hints_end,
                        deleted_end,
                    });
                    if step.lits.is_empty() {
                        self.has_empty_clause = true;
                        self.ending = self.ends_at_empty_clause.then_some(Ending::EmptyClause);
                    }
                }
                Ok(false) => self.ending = Some(Ending::EndOfFile),
                Err(error) => self.fail_at(self.additions.len(), error),
            }
        }
        self.witness = reader.witness;
    }

    /// A faster `read` for the excerpt, which gives up at anything that needs a closer look. It
    /// gathers the lists by kind, so that each kind is decoded in one go.
    #[inline(always)]
    fn parse_plain_binary(&mut self) -> Option<()> {
        self.encoded_lits.clear();
        self.encoded_deleted.clear();
        let (mut rest, mut lits_end, mut deleted_end) = (&self.excerpt.bytes[..], 0, 0);
        while let Some((&tag, after_tag)) = rest.split_first() {
            let position = self.excerpt.offset + (self.excerpt.bytes.len() - rest.len()) as u64;
            rest = after_tag;
            if tag == framing::DELETE {
                deleted_end += copy_list(&mut rest, &mut self.encoded_deleted)?;
                continue;
            }
            let (code, len) = varint::first(rest).filter(|&(_, len)| tag == framing::ADD && rest[len - 1] != 0)?;
            let id = Some(Hint::from_code(code)).filter(|id| !id.is_candidate())?.id();
            rest = &rest[len..];
            lits_end += copy_list(&mut rest, &mut self.encoded_lits).filter(|&count| count > 0)?;
            copy_list(&mut rest, &mut self.hints)?;
            self.hints.push(0);
            self.additions.push(Addition { id, position, lits_end, hints_end: self.hints.len(), deleted_end });
        }
        varint::decode(&self.encoded_lits, &mut self.lits)?;
        varint::decode(&self.encoded_deleted, &mut self.deleted)?;
        let is_odd = self.lits.iter().fold(false, |found, lit| found | (lit.var() == Var::default()))
            | self.deleted.iter().fold(false, |found, hint| found | hint.is_candidate());
        // A repeated pivot may start a witness.
        (!is_odd && !self.repeats_a_pivot()).then_some(())
    }

    #[inline(always)]
    fn repeats_a_pivot(&self) -> bool {
        let mut start = 0;
        self.additions.iter().any(|&Addition { lits_end, .. }| {
            let (first, rest) = (self.lits[start], &self.lits[std::mem::replace(&mut start, lits_end) + 1..]);
            let others = lits_end + rest.len() - self.lits.len();
            // Comparing a fixed number of literals needs no loop.
            match rest.first_chunk::<8>().filter(|_| others <= 8) {
                Some(next) => bits_of(next.iter().map(|&lit| lit == first)) & ((1 << others) - 1) != 0,
                None => rest[..others].contains(&first),
            }
        })
    }
}

/// Moves the numbers of the list that `rest` starts with to `out`, as they are encoded, and passes
/// its zero. Returns how many they are, unless the list or its last number is unfinished.
#[inline(always)]
fn copy_list(rest: &mut &[u8], out: &mut Vec<u8>) -> Option<usize> {
    // Most lists are short, and a copy of fixed length needs no call.
    let short =
        rest.first_chunk::<32>().map(|start| (start, Window(start).equal_to(0))).filter(|(_, zeros)| *zeros != 0);
    let (len, count) = if let Some((start, zeros)) = short {
        let len = zeros.trailing_zeros() as usize;
        out.extend_from_slice(start);
        out.truncate(out.len() - start.len() + len);
        (len, (!Window(start).continuing() & ((1 << len) - 1)).count_ones() as usize)
    } else {
        let list = &rest[..memchr::memchr(0, rest)?];
        out.extend_from_slice(list);
        (list.len(), list.iter().map(|&byte| u32::from(byte < 0x80)).sum::<u32>() as usize)
    };
    let is_finished = rest[len.saturating_sub(1)] < 0x80;
    *rest = &rest[len + 1..];
    is_finished.then_some(count)
}
