//! Gives the lemmas of batches consecutive IDs, in the order of the proof.

use super::batch::{Batch, LastUse};
use super::renaming::Renaming;
use super::style::unknown_clause;
use crate::clause::{ClauseId, Hint, select};
use crate::error::Result;

/// How many IDs are looked up together.
const PREFETCHED: usize = 128;

pub(crate) struct Numbering {
    input_count: u64,
    pub next: ClauseId,
    /// The new IDs of the derived clauses that are not deleted yet.
    live: Renaming,
    places: Vec<usize>,
}

impl Numbering {
    pub fn new(input_count: u64) -> Self {
        Self { input_count, next: ClauseId::new(input_count + 1), live: Renaming::new(), places: Vec::new() }
    }

    /// Numbers the lemmas from `next` on, and gives the `named` hint of each antecedent its new ID.
    pub fn renumber(&mut self, batch: &Batch, named: &mut [Hint]) -> Result<()> {
        self.live.prefetch(batch.lemmas().map(|lemma| lemma.id));
        for lemma in batch.lemmas() {
            self.live.insert(lemma.id, self.next);
            self.next = self.next + 1;
        }
        select(named, |hint| !hint.id().is_input(self.input_count), &mut self.places);
        for places in self.places.chunks(PREFETCHED) {
            self.live.prefetch(places.iter().map(|&index| named[index].id()));
            for &index in places {
                let id = named[index].id();
                named[index] = named[index].with_id(self.live.get(id).ok_or_else(|| unknown_clause(id))?);
            }
        }
        batch.select(LastUse::Yes, &mut self.places);
        self.places.iter().for_each(|&index| self.live.remove(batch.antecedent(index).hint.id()));
        Ok(())
    }
}
