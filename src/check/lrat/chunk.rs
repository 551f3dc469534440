//! A chunk of an LRAT proof, read ahead of its check.

use std::ops::Range;

use crate::check::task::Checking;
use crate::clause::{ClauseId, Hint, Lit};
use crate::error::Result;
use crate::formats::{Kind, ProofReader, Step};

/// Enough work to outweigh starting the threads, and little enough to stay in the cache.
const BYTES_FOR_A_THREAD: u64 = 3 << 17;
const MOST_THREADS: u64 = 32;

pub(super) struct Outline {
    pub kind: Kind,
    pub id: ClauseId,
    pub place: u64,
    pub lits: Range<usize>,
    /// In `hints` for an addition, in `deleted` for a deletion.
    pub hints: Range<usize>,
}

#[derive(Default)]
pub(super) struct Chunk {
    pub steps: Vec<Outline>,
    pub lits: Vec<Lit>,
    /// Still encoded: decoding them is the threads' work.
    pub hints: Vec<u8>,
    pub deleted: Vec<Hint>,
    pub has_empty_clause: bool,
    /// Set in the last chunk. An error counts only if the steps before it pass.
    pub ending: Option<Result<()>>,
    bytes: u64,
    ends_at_empty_clause: bool,
}

impl Chunk {
    pub fn new(checking: &Checking) -> Self {
        let bytes = BYTES_FOR_A_THREAD * MOST_THREADS.min(checking.threads as u64);
        Self { bytes, ends_at_empty_clause: !checking.derivation, ..Self::default() }
    }

    pub fn read(&mut self, reader: &mut ProofReader) {
        self.steps.clear();
        self.lits.clear();
        self.hints.clear();
        self.deleted.clear();
        self.has_empty_clause = false;
        let (end, mut step) = (reader.offset() + self.bytes, Step::default());
        while self.ending.is_none() && reader.offset() < end {
            let hints_start = self.hints.len();
            match reader.read_deferring_hints(&mut step, &mut self.hints) {
                Ok(true) => self.push(&step, hints_start),
                other => self.ending = Some(other.map(drop)),
            }
        }
    }

    fn push(&mut self, step: &Step, hints_start: usize) {
        let (lits_start, deleted_start) = (self.lits.len(), self.deleted.len());
        self.lits.extend_from_slice(&step.lits);
        self.deleted.extend_from_slice(&step.hints);
        let hints =
            if step.kind == Kind::Delete { deleted_start..self.deleted.len() } else { hints_start..self.hints.len() };
        self.steps.push(Outline {
            kind: step.kind,
            id: step.id,
            place: step.place,
            lits: lits_start..self.lits.len(),
            hints,
        });
        if step.kind == Kind::Add && step.lits.is_empty() {
            self.has_empty_clause = true;
            self.ending = self.ends_at_empty_clause.then_some(Ok(()));
        }
    }
}
