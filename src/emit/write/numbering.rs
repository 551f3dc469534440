//! Gives the lemmas of batches consecutive IDs, in the order of the proof.

use super::format::unknown_clause;
use super::renaming::{Renaming, Search};
use crate::clause::{ClauseId, Hint, Modulus};
use crate::collections::{bits_where, ones};
use crate::emit::batch::{Batch, LastUse};
use crate::error::Result;
use crate::processor::with_avx2;

pub(crate) struct Numbering {
    input_count: u64,
    pub next: ClauseId,
    /// The new IDs of the derived clauses that are not deleted yet.
    live: Renaming,
    places: Vec<usize>,
}

impl Numbering {
    /// One solver's IDs are `stride` apart. That is a matter of speed only.
    pub fn new(input_count: u64, stride: Modulus) -> Self {
        Self { input_count, next: ClauseId::new(input_count + 1), live: Renaming::new(stride), places: Vec::new() }
    }

    /// Numbers the lemmas from `next` on, and gives the `named` hint of each antecedent its new ID.
    pub fn renumber(&mut self, batch: &Batch, named: &mut [Hint]) -> Result<()> {
        self.enter(batch);
        self.rename(named)?;
        batch.select(LastUse::Yes, &mut self.places);
        batch.ids_at(&self.places).for_each(|id| self.live.remove(self.live.search(id)));
        Ok(())
    }

    /// Numbers the lemmas from `next` on.
    pub(super) fn enter(&mut self, batch: &Batch) {
        self.live.insert(batch.lemma_ids(), self.next);
        self.next = self.next + batch.lemma_count() as u64;
    }

    /// Forgets clauses that are past their last use.
    pub(super) fn retire(&mut self, ids: &[ClauseId]) {
        let mut searches = [Search::default(); 64];
        for ids in ids.chunks(64) {
            searches.iter_mut().zip(ids).for_each(|(search, &id)| *search = self.live.search(id));
            searches[..ids.len()].iter().for_each(|&search| self.live.remove(search));
        }
    }

    /// Gives each hint to a lemma that lemma's new ID.
    pub(super) fn rename(&self, named: &mut [Hint]) -> Result<()> {
        with_avx2(
            #[inline(always)]
            || self.rename_in_groups(named),
        )
    }

    /// The places of a group of hints are loaded all at once.
    #[inline(always)]
    fn rename_in_groups(&self, named: &mut [Hint]) -> Result<()> {
        let mut searches = [Search::default(); 64];
        for named in named.chunks_mut(64) {
            let are_lemmas = bits_where(named, |hint| !hint.id().is_input(self.input_count));
            for index in ones(are_lemmas) {
                searches[index % 64] = self.live.search(named[index].id());
            }
            for index in ones(are_lemmas) {
                let hint = &mut named[index];
                *hint = hint.with_id(self.live.get(searches[index % 64]).ok_or_else(|| unknown_clause(hint.id()))?);
            }
        }
        Ok(())
    }
}
