//! A chunk of an LRAT proof with its hints decoded.

use crate::clause::{ClauseId, Hint, Lit};
use crate::collections::select;
use crate::error::Cause;
use crate::formats::{Addition, Origin, ParsedChunk, varint};

/// A chunk is large enough to outweigh taking turns, and small enough for its decoded steps to stay in the cache.
pub(super) const CHUNK_BYTES: usize = 1 << 15;

pub(super) struct DecodedChunk {
    pub parsed: ParsedChunk,
    /// Each addition's hints, and a zero after them.
    hints: Vec<Hint>,
    /// The indices of those zeros.
    ends: Vec<usize>,
}

pub(super) struct DecodedAddition<'a> {
    /// The clauses that are deleted just before it.
    pub deleted: &'a [Hint],
    pub addition: &'a Addition,
    pub lits: &'a [Lit],
    pub hints: &'a [Hint],
}

impl DecodedChunk {
    pub fn new() -> Self {
        Self { parsed: ParsedChunk::new(true), hints: Vec::new(), ends: Vec::new() }
    }

    pub fn parse(&mut self, origin: &Origin) {
        self.parsed.parse(origin);
        if decode(&self.parsed.hints, &mut self.hints).is_err() {
            self.cut_at_malformed_hints(origin);
            decode(&self.parsed.hints, &mut self.hints).expect("the additions before the first fault have none");
        }
        select(&self.hints, |&hint| hint == Hint::default(), &mut self.ends);
    }

    /// Ends the chunk with an error at the first addition whose hints cannot be decoded.
    fn cut_at_malformed_hints(&mut self, origin: &Origin) {
        for index in 0..self.parsed.additions.len() {
            if let Err(why) = decode(self.parsed.encoded_hints(index), &mut Vec::new()) {
                let error = origin.error(Cause::Malformed, self.parsed.additions[index].position, why);
                self.parsed.fail_at(index, error);
                return;
            }
        }
        unreachable!("the chunk's hints are those of its additions");
    }

    pub fn iter(&self) -> impl Iterator<Item = DecodedAddition<'_>> {
        let mut start = 0;
        self.parsed.steps().zip(&self.ends).map(move |((addition, deleted, lits), &end)| {
            let hints = &self.hints[start..end];
            start = end + 1;
            DecodedAddition { deleted, addition, lits, hints }
        })
    }
}

fn decode(bytes: &[u8], hints: &mut Vec<Hint>) -> Result<(), &'static str> {
    varint::decode(bytes, hints).ok_or(varint::MALFORMED)?;
    if hints.contains(&Hint::candidate(ClauseId::NONE)) { Err("a hint is minus zero") } else { Ok(()) }
}
