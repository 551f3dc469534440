//! A passage of an LRAT proof with its hints decoded.

use crate::clause::{ClauseId, Hint, Lit};
use crate::collections::select;
use crate::error::Cause;
use crate::formats::{Addition, Origin, ParsedChunk, varint};

/// Enough to outweigh taking turns, and little enough for the decoded steps to stay in the cache.
pub(super) const PASSAGE_BYTES: usize = 1 << 15;

pub(super) struct Steps {
    pub passage: ParsedChunk,
    /// Each addition's hints and a zero, and where those zeros are.
    hints: Vec<Hint>,
    ends: Vec<usize>,
}

pub(super) struct DecodedAddition<'a> {
    /// The clauses that are deleted just before it.
    pub deleted: &'a [Hint],
    pub addition: &'a Addition,
    pub lits: &'a [Lit],
    pub hints: &'a [Hint],
}

impl Steps {
    pub fn new() -> Self {
        Self { passage: ParsedChunk::new(true), hints: Vec::new(), ends: Vec::new() }
    }

    pub fn parse(&mut self, origin: &Origin) {
        self.passage.parse(origin);
        if decode(&self.passage.hints, &mut self.hints).is_err() {
            let fault = |index| Some((index, decode(self.passage.encoded_hints(index), &mut Vec::new()).err()?));
            let (index, why) = (0..self.passage.additions.len()).find_map(fault).expect("one list has the fault");
            self.passage.fail_at(index, origin.error(Cause::Malformed, self.passage.additions[index].position, why));
            decode(&self.passage.hints, &mut self.hints).expect("the lists before it have none");
        }
        select(&self.hints, |&hint| hint == Hint::default(), &mut self.ends);
    }

    pub fn iter(&self) -> impl Iterator<Item = DecodedAddition<'_>> {
        let mut start = 0;
        self.passage.steps().zip(&self.ends).map(move |((addition, deleted, lits), &end)| DecodedAddition {
            deleted,
            addition,
            lits,
            hints: &self.hints[std::mem::replace(&mut start, end + 1)..end],
        })
    }
}

fn decode(bytes: &[u8], hints: &mut Vec<Hint>) -> Result<(), &'static str> {
    varint::decode(bytes, hints).ok_or(varint::MALFORMED)?;
    if hints.contains(&Hint::candidate(ClauseId::NONE)) { Err("a hint is minus zero") } else { Ok(()) }
}
