//! Some steps of an LRAT proof, which one thread parses, enters and checks.

use super::database::{Database, Entry, Room};
use crate::clause::{ClauseId, Hint, Lit, Var, max_variable};
use crate::error::{Cause, Error};
use crate::formats::{Excerpt, Kind, Origin, ProofReader, Step, varint};

/// Enough to outweigh taking turns, and little enough to stay in the cache.
const CHUNK_BYTES: usize = 1 << 17;

#[derive(Clone, Copy)]
pub(super) struct Lemma {
    pub id: ClauseId,
    pub place: u64,
    entry: Entry,
    /// Where its hints end, after their zero.
    pub hints_end: usize,
    /// How many of the chunk's deletions come before it.
    deletions: usize,
}

/// Why no chunk follows.
pub(super) enum Ending {
    EndOfFile,
    EmptyClause,
    /// It counts only if the lemmas before it follow.
    Failure(Error),
}

#[derive(Default)]
pub(super) struct Chunk {
    excerpt: Excerpt,
    pub lemmas: Vec<Lemma>,
    /// Those of the long lemmas.
    fours: Vec<[Lit; 4]>,
    /// Each lemma's hints and a zero, still encoded.
    pub hints: Vec<u8>,
    deleted: Vec<ClauseId>,
    pub largest_variable: Var,
    pub has_empty_clause: bool,
    /// Where a step first read like one of LPR.
    pub witness: Option<u64>,
    pub ending: Option<Ending>,
    ends_at_empty_clause: bool,
}

impl Chunk {
    pub fn new(ends_at_empty_clause: bool) -> Self {
        Self { ends_at_empty_clause, ..Self::default() }
    }

    fn clear(&mut self) {
        self.lemmas.clear();
        self.fours.clear();
        self.hints.clear();
        self.deleted.clear();
        (self.has_empty_clause, self.witness, self.ending) = (false, None, None);
    }

    /// Takes the next steps from `reader`, and where it can leaves their parsing to `parse`.
    pub fn load(&mut self, reader: &mut ProofReader) {
        self.clear();
        if !self.excerpt.cut(reader, CHUNK_BYTES) {
            self.read(reader, reader.offset() + CHUNK_BYTES as u64);
        }
    }

    pub fn parse(&mut self, origin: &Origin) {
        if self.excerpt.bytes.is_empty() || origin.binary && self.parse_plain_binary().is_some() {
            return;
        }
        self.clear();
        self.read(&mut self.excerpt.reader(&origin.name, origin.binary), u64::MAX);
        self.ending.take_if(|ending| matches!(ending, Ending::EndOfFile));
    }

    /// Reads steps of any kind, until one reaches the offset `end`.
    fn read(&mut self, reader: &mut ProofReader, end: u64) {
        let mut step = Step::default();
        while self.ending.is_none() && reader.offset() < end {
            match reader.read_deferring_hints(&mut step, &mut self.hints) {
                Ok(true) if step.kind == Kind::Delete => self.deleted.extend(step.hints.iter().map(|hint| hint.id())),
                Ok(true) if self.hints.last().is_some_and(|&byte| byte >= 0x80) => {
                    self.ending =
                        Some(Ending::Failure(reader.origin().error(Cause::Malformed, step.place, varint::MALFORMED)));
                }
                Ok(true) => {
                    self.hints.push(0);
                    self.push(step.id, step.place, &step.lits);
                }
                Ok(false) => self.ending = Some(Ending::EndOfFile),
                Err(error) => self.ending = Some(Ending::Failure(error)),
            }
        }
        self.witness = reader.witness;
    }

    /// A faster `read` for the excerpt, which gives up at anything that needs a closer look.
    fn parse_plain_binary(&mut self) -> Option<()> {
        let bytes = std::mem::take(&mut self.excerpt.bytes);
        let (mut numbers, mut lits) = (varint::Numbers::new(&bytes), Vec::new());
        let mut parse = || {
            while self.ending.is_none() && !numbers.is_empty() {
                let place = self.excerpt.offset + numbers.position() as u64;
                match numbers.tag()? {
                    b'a' => {
                        let id = numbers.next_in_list::<Hint>()?.filter(|id| !id.is_candidate())?.id();
                        lits.clear();
                        while let Some(lit) = numbers.next_in_list::<Lit>()? {
                            // A repeated pivot may start a witness.
                            lits.push(
                                Some(lit).filter(|lit| lit.var() != Var::default() && Some(lit) != lits.first())?,
                            );
                        }
                        numbers.copy_list(&mut self.hints)?;
                        self.push(id, place, &lits);
                    }
                    b'd' => {
                        while let Some(hint) = numbers.next_in_list::<Hint>()? {
                            self.deleted.push(Some(hint).filter(|hint| !hint.is_candidate())?.id());
                        }
                    }
                    _ => return None,
                }
            }
            Some(())
        };
        let parsed = parse();
        self.excerpt.bytes = bytes;
        parsed
    }

    /// Adds a lemma whose hints were just appended.
    #[inline]
    fn push(&mut self, id: ClauseId, place: u64, lits: &[Lit]) {
        let entry = Entry::pack(lits, &mut self.fours);
        self.lemmas.push(Lemma { id, place, entry, hints_end: self.hints.len(), deletions: self.deleted.len() });
        self.largest_variable = self.largest_variable.max(max_variable(lits));
        if lits.is_empty() {
            self.has_empty_clause = true;
            self.ending = self.ends_at_empty_clause.then_some(Ending::EmptyClause);
        }
    }

    pub fn room(&self) -> Room {
        Room { lemmas: self.lemmas.len(), fours: self.fours.len() }
    }

    /// Enters the steps. A lemma whose ID is taken ends the chunk with a rejection.
    pub fn enter(&mut self, database: &Database, origin: &Origin) {
        let (first_four, mut deletions) = (database.add_fours(&self.fours), 0);
        for (index, lemma) in self.lemmas.iter().enumerate() {
            self.deleted[deletions..lemma.deletions].iter().for_each(|&id| database.delete(id));
            deletions = lemma.deletions;
            if !database.add(lemma.id, lemma.entry, first_four) {
                let why = format!("the ID {} is taken by a live clause", lemma.id);
                self.ending = Some(Ending::Failure(origin.error(Cause::Rejected, lemma.place, why)));
                self.lemmas.truncate(index);
                return;
            }
        }
        self.deleted[deletions..].iter().for_each(|&id| database.delete(id));
    }

    /// Where the hints of the lemma at `index` start.
    pub fn hints_start(&self, index: usize) -> usize {
        index.checked_sub(1).map_or(0, |before| self.lemmas[before].hints_end)
    }
}
