//! Some steps of an LRAT proof, which any thread can parse.

use crate::clause::{ClauseId, Clauses, Hint, Lists, Lit};
use crate::error::Error;
use crate::formats::{Dialect, Excerpt, Kind, Origin, ProofReader, Step};

/// Enough to outweigh taking turns, and little enough for the decoded steps to stay in the cache.
const EXCERPT_BYTES: usize = 1 << 15;

/// A step but for its literals and hints.
#[derive(Clone, Copy)]
pub(super) struct Head {
    pub kind: Kind,
    pub id: ClauseId,
    pub place: u64,
}

#[derive(Default)]
pub(super) struct Steps {
    excerpt: Excerpt,
    heads: Vec<Head>,
    lits: Clauses,
    hints: Lists<Hint>,
    /// Where a step first read like one of LPR.
    pub witness: Option<u64>,
    /// What is wrong with the step after these.
    pub failure: Option<Error>,
}

impl Steps {
    /// Takes the next steps from `reader`, and where it can leaves their parsing to `parse`.
    /// Answers whether more may follow.
    pub fn load(&mut self, reader: &mut ProofReader) -> bool {
        self.heads.clear();
        self.lits.clear();
        self.hints.clear();
        let is_cut = reader.dialect() == Dialect::Lrat && self.excerpt.cut(reader, EXCERPT_BYTES);
        is_cut || self.read(reader, reader.offset() + EXCERPT_BYTES as u64)
    }

    pub fn parse(&mut self, origin: &Origin) {
        if !self.excerpt.bytes.is_empty() {
            self.read(&mut self.excerpt.reader(&origin.name, origin.binary), u64::MAX);
        }
    }

    /// Reads until a step reaches the offset `end`. Answers false if the proof ends before.
    fn read(&mut self, reader: &mut ProofReader, end: u64) -> bool {
        let (mut step, mut goes_on) = (Step::default(), true);
        while goes_on && reader.offset() < end {
            goes_on = reader.read(&mut step).map_err(|error| self.failure = Some(error)) == Ok(true);
            if goes_on {
                self.heads.push(Head { kind: step.kind, id: step.id, place: step.place });
                self.lits.push(&step.lits);
                self.hints.push(&step.hints);
                goes_on = step.kind == Kind::Delete || !step.lits.is_empty();
            }
        }
        self.witness = reader.witness;
        goes_on
    }

    pub fn iter(&self) -> impl Iterator<Item = (Head, &[Lit], &[Hint])> {
        self.heads.iter().zip(self.lits.iter()).zip(self.hints.iter()).map(|((head, lits), hints)| (*head, lits, hints))
    }
}
