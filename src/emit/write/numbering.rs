//! Gives the lemmas of batches consecutive IDs, in the order of the proof.

use super::format::unknown_clause;
use super::renaming::{PREFETCHED, Renaming, Search};
use crate::clause::{ClauseId, Hint, Modulus};
use crate::collections::{bits_where, ones};
use crate::emit::batch::{Batch, LastUse};
use crate::error::Result;
use crate::processor::with_avx2;

pub(crate) struct Numbering {
    input_count: u64,
    /// The new ID of the next lemma that is entered.
    pub next: ClauseId,
    /// The new IDs of the lemmas that are entered and not yet retired.
    live: Renaming,
    /// A buffer for the indices of a batch's last uses.
    last_used: Vec<usize>,
}

impl Numbering {
    /// One solver's IDs are `stride` apart. That is a matter of speed only.
    pub fn new(input_count: u64, stride: Modulus) -> Self {
        Self { input_count, next: ClauseId::new(input_count + 1), live: Renaming::new(stride), last_used: Vec::new() }
    }

    /// Enters a batch, renames the `hints` of its antecedents, and retires the clauses that it is the last to use.
    pub fn renumber(&mut self, batch: &Batch, hints: &mut [Hint]) -> Result<()> {
        let mut last_used = std::mem::take(&mut self.last_used);
        batch.select(LastUse::Yes, &mut last_used);
        self.renumber_with_last_uses(batch, hints, &last_used)?;
        self.last_used = last_used;
        Ok(())
    }

    /// Like `renumber`, for a caller who has selected the indices of the batch's last uses already.
    pub(super) fn renumber_with_last_uses(
        &mut self,
        batch: &Batch,
        hints: &mut [Hint],
        last_used: &[usize],
    ) -> Result<()> {
        debug_assert_eq!(hints.len(), batch.antecedent_count());
        self.enter(batch);
        self.rename(hints)?;
        self.live.remove_all(batch.ids_at(last_used));
        Ok(())
    }

    /// Numbers the lemmas of a batch from `next` on.
    pub fn enter(&mut self, batch: &Batch) {
        self.live.insert(batch.lemma_ids(), self.next);
        self.next = self.next + batch.lemma_count() as u64;
    }

    /// Numbers clauses that are in no batch from `next` on.
    pub fn enter_ids(&mut self, ids: &[ClauseId]) {
        self.live.insert(ids.iter().copied(), self.next);
        self.next = self.next + ids.len() as u64;
    }

    /// Forgets clauses that are past their last use. An ID that was never entered is ignored.
    pub fn retire(&mut self, ids: &[ClauseId]) {
        self.live.remove_all(ids.iter().copied());
    }

    /// Gives each hint to a lemma that lemma's new ID. All those lemmas must be live.
    pub fn rename(&self, hints: &mut [Hint]) -> Result<()> {
        let mut first_missing = None;
        self.try_rename(hints, |index| {
            first_missing.get_or_insert(index);
        });
        match first_missing {
            Some(index) => Err(unknown_clause(hints[index].id())),
            None => Ok(()),
        }
    }

    /// Like `rename`, but a hint to a lemma that is not live stays as it is, and `missing` is told its
    /// index. The indices come in ascending order.
    pub fn try_rename(&self, hints: &mut [Hint], mut missing: impl FnMut(usize)) {
        with_avx2(
            #[inline(always)]
            || self.rename_in_groups(hints, &mut missing),
        );
    }

    #[inline(always)]
    fn rename_in_groups(&self, hints: &mut [Hint], missing: &mut impl FnMut(usize)) {
        // Taking an index modulo the array's length changes nothing, but spares the bounds check.
        let mut searches = [Search::default(); PREFETCHED];
        for (group_index, group) in hints.chunks_mut(PREFETCHED).enumerate() {
            let are_lemmas = bits_where(group, |hint| !hint.id().is_input(self.input_count));
            for index in ones(are_lemmas) {
                searches[index % PREFETCHED] = self.live.search(group[index].id());
            }
            for index in ones(are_lemmas) {
                match self.live.get(searches[index % PREFETCHED]) {
                    Some(new_id) => group[index] = group[index].with_id(new_id),
                    None => missing(group_index * PREFETCHED + index),
                }
            }
        }
    }
}
