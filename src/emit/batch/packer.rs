//! Packs the lemmas of a whole proof, and finds each clause's last use on the way.

use super::antecedent::{Antecedent, LastUse};
use super::builder::{BATCH_BYTES, BatchBuilder};
use super::key::Key;
use super::packed::Batch;
use crate::clause::{ClauseId, Hint, Lit, Mapping};
use crate::collections::Subset;
use crate::error::Result;
use crate::formats::{spell_witness, varint};

/// A builder for a caller who pushes all lemmas of a proof with dense IDs, last to first.
pub(crate) struct Packer<S> {
    builder: BatchBuilder,
    key: Key,
    /// For each clause, by the index of its ID, whether a later lemma uses it.
    used: Subset,
    input_count: usize,
    encoded_lits: Vec<u8>,
    sink: S,
}

impl<S: FnMut(Batch) -> Result<()>> Packer<S> {
    pub fn new(input_count: usize, key: Key, sink: S) -> Self {
        Self {
            builder: BatchBuilder::new(BATCH_BYTES),
            key,
            used: Subset::empty(input_count),
            input_count,
            encoded_lits: Vec::new(),
            sink,
        }
    }

    pub fn is_used(&self, id: ClauseId) -> bool {
        self.used.contains(id.index())
    }

    /// Adds the lemma before those added so far. `rename` maps an ID of this proof to the one in the batches.
    pub fn push(
        &mut self,
        id: ClauseId,
        lits: &[Lit],
        hints: &[Hint],
        rename: impl Fn(ClauseId) -> ClauseId,
    ) -> Result<()> {
        self.push_with_witness(id, lits, &[], hints, rename)
    }

    /// Like `push`, with a `witness` in normal form.
    pub fn push_with_witness(
        &mut self,
        id: ClauseId,
        lits: &[Lit],
        witness: &[Mapping],
        hints: &[Hint],
        rename: impl Fn(ClauseId) -> ClauseId,
    ) -> Result<()> {
        self.encode(lits);
        self.used.make_room_for(id.index());
        self.builder.push(rename(id), &self.encoded_lits, hints, |hint| {
            let last_use = if self.used.insert_new(hint.id().index()) { LastUse::Yes } else { LastUse::No };
            Ok(Antecedent { hint: hint.with_id(rename(hint.id())), last_use })
        })?;
        if !witness.is_empty() {
            self.encode(&spell_witness(lits, witness));
            self.builder.attach_witness(&self.encoded_lits);
        }
        if self.builder.is_full() {
            self.flush()?;
        }
        Ok(())
    }

    fn encode(&mut self, lits: &[Lit]) {
        self.encoded_lits.clear();
        for lit in lits {
            varint::push(&mut self.encoded_lits, lit.code().into());
        }
    }

    fn flush(&mut self) -> Result<()> {
        match self.builder.take(self.key) {
            Some(batch) => (self.sink)(batch),
            None => Ok(()),
        }
    }

    /// Tells for each input clause whether a lemma uses it.
    pub fn finish(mut self) -> Result<Vec<bool>> {
        self.flush()?;
        Ok((0..self.input_count).map(|index| self.used.contains(index)).collect())
    }
}
