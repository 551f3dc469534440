//! Packs lemmas, last to first, into batches.

use super::batch::{Batch, Key, LastUse, Sections};
use crate::clause::{Dictionary, Lit};
use crate::error::Result;
use crate::formats::varint;

/// Large enough for hints to repeat, and small enough for the processor's cache.
pub(crate) const BATCH_BYTES: usize = 1 << 18;

pub(crate) struct BatchBuilder {
    sections: Sections,
    /// Each antecedent's hint as it was given.
    given: Dictionary,
    limit: usize,
}

impl BatchBuilder {
    /// For batches of about `limit` bytes.
    pub fn new(limit: usize) -> Self {
        Self { sections: Sections::default(), given: Dictionary::new(), limit }
    }

    /// Adds the lemma before those added so far. `antecedent` sees each hint that is new to the batch,
    /// and gives the code that stands for it, and its fate.
    #[inline]
    pub fn push(
        &mut self,
        id: u64,
        lits: &[u8],
        hints: &[u64],
        mut antecedent: impl FnMut(u64) -> Result<(u64, LastUse)>,
    ) -> Result<()> {
        let known = self.given.hints().len();
        self.given.number(hints, &mut self.sections.hints);
        for &hint in &self.given.hints()[known..] {
            let (code, last_use) = antecedent(hint)?;
            self.sections.antecedents.push(code.to_le_bytes());
            self.sections.last_uses.push(last_use as u8);
        }
        self.sections.lits.extend_from_slice(lits);
        self.sections.push_lemma(id, lits.len(), hints.len(), self.given.hints().len() - known);
        Ok(())
    }

    /// Makes `antecedent` see this hint again, should an earlier lemma have it.
    #[inline]
    pub fn forget(&mut self, hint: u64) {
        self.given.forget(hint);
    }

    pub fn is_full(&self) -> bool {
        self.sections.bytes() >= self.limit
    }

    /// The lemmas added since the last call, if any.
    pub fn take(&mut self, key: Key) -> Option<Batch> {
        self.given.clear();
        (!self.sections.lemmas.is_empty()).then(|| self.sections.take(key))
    }
}

/// A builder for one who sees all the lemmas of a proof with dense IDs, and so knows each last use.
pub(crate) struct Packer<S> {
    builder: BatchBuilder,
    /// By ID less one.
    used: Vec<bool>,
    lits: Vec<u8>,
    sink: S,
}

impl<S: FnMut(Batch) -> Result<()>> Packer<S> {
    const KEY: Key = Key { epoch: 0, lane: 1 };

    pub fn new(input_count: usize, sink: S) -> Self {
        Self { builder: BatchBuilder::new(BATCH_BYTES), used: vec![false; input_count], lits: Vec::new(), sink }
    }

    pub fn is_used(&self, id: u64) -> bool {
        self.used.get(id as usize - 1) == Some(&true)
    }

    /// `rename` gives the ID that stands for one of this proof in the batches.
    pub fn push(&mut self, id: u64, lits: &[Lit], hints: &[u64], rename: impl Fn(u64) -> u64) -> Result<()> {
        self.lits.clear();
        lits.iter().for_each(|&lit| varint::push(&mut self.lits, lit.into()));
        if self.used.len() < id as usize {
            self.used.resize(id as usize, false);
        }
        self.builder.push(rename(id), &self.lits, hints, |code| {
            let was_used = std::mem::replace(&mut self.used[(code >> 1) as usize - 1], true);
            Ok((rename(code >> 1) << 1 | code & 1, if was_used { LastUse::No } else { LastUse::Yes }))
        })?;
        if self.builder.is_full() { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.builder.take(Self::KEY).map_or(Ok(()), &mut self.sink)
    }

    /// Tells which clauses were used, by ID less one.
    pub fn finish(mut self) -> Result<Vec<bool>> {
        self.flush()?;
        Ok(self.used)
    }
}
