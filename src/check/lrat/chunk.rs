//! A passage of an LRAT proof, which one thread parses, enters and checks.

use super::database::{Database, Entry, Room};
use crate::clause::Lit;
use crate::error::Cause;
use crate::formats::{Origin, ParsedChunk};
use crate::processor::with_avx2;

/// Enough to outweigh taking turns, and little enough to stay in the cache.
pub(super) const CHUNK_BYTES: usize = 1 << 17;

pub(super) struct Chunk {
    pub passage: ParsedChunk,
    /// Its lemmas as the database holds them.
    entries: Vec<Entry>,
    fours: Vec<[Lit; 4]>,
}

impl Chunk {
    pub fn new(ends_at_empty_clause: bool) -> Self {
        Self { passage: ParsedChunk::new(ends_at_empty_clause), entries: Vec::new(), fours: Vec::new() }
    }

    pub fn parse(&mut self, origin: &Origin) {
        self.passage.parse(origin);
        self.entries.clear();
        self.fours.clear();
        self.entries.extend(self.passage.steps().map(|(_, _, lits)| Entry::pack(lits, &mut self.fours)));
    }

    pub fn room(&self) -> Room {
        Room { lemmas: self.entries.len(), fours: self.fours.len() }
    }

    /// Enters the steps. A lemma whose ID is taken ends the chunk with a rejection.
    pub fn enter(&mut self, database: &Database, origin: &Origin) {
        let Some(index) = with_avx2(
            #[inline(always)]
            || self.enter_until_taken(database),
        ) else {
            return;
        };
        let lemma = self.passage.additions[index];
        let why = format!("the ID {} is taken by a live clause", lemma.id);
        self.passage.fail_at(index, origin.error(Cause::Rejected, lemma.position, why));
    }

    #[inline(always)]
    fn enter_until_taken(&self, database: &Database) -> Option<usize> {
        let first_four = database.add_fours(&self.fours);
        for (index, ((lemma, deleted, _), &entry)) in self.passage.steps().zip(&self.entries).enumerate() {
            database.delete_all(deleted);
            if !database.add(lemma.id, entry, first_four) {
                return Some(index);
            }
        }
        database.delete_all(self.passage.last_deleted());
        None
    }
}
