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
    allows_direct_inputs: bool,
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
            allows_direct_inputs: false,
            encoded_lits: Vec::new(),
            sink,
        }
    }

    /// Allows batches with direct inputs, which are never deleted. That does no harm after a proof's last step with
    /// candidates, so `list_inputs` must be called before such a step is pushed.
    pub fn with_direct_inputs(self) -> Self {
        Self { builder: self.builder.with_direct_inputs(self.input_count as u64), allows_direct_inputs: true, ..self }
    }

    /// From here back, each input clause is listed, and has its last use.
    pub fn list_inputs(&mut self) -> Result<()> {
        if std::mem::take(&mut self.allows_direct_inputs) {
            self.flush()?;
            self.builder = BatchBuilder::new(BATCH_BYTES);
        }
        Ok(())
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
        let Some(batch) = self.builder.take(self.key) else { return Ok(()) };
        if batch.direct_input_count() > 0 {
            // The index after the inputs stands for all lemmas there, and for the first one here.
            let is_first_lemma_used = self.used.contains(self.input_count);
            batch.note_inputs(&mut self.used, self.input_count);
            if !is_first_lemma_used {
                self.used.remove(self.input_count);
            }
        }
        (self.sink)(batch)
    }

    /// Tells for each input clause whether a lemma uses it.
    pub fn finish(mut self) -> Result<Vec<bool>> {
        self.flush()?;
        Ok((0..self.input_count).map(|index| self.used.contains(index)).collect())
    }
}
