//! Packs lemmas, last to first, into batches.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::batch::{Antecedent, Batch, Key, LastUse, PackedLemma, Sections};
use crate::clause::{ClauseId, Dictionary, Hint, Lit, bits_where, ones};
use crate::error::Result;
use crate::formats::varint;

/// Large enough for hints to repeat, and small enough for the processor's cache.
pub(crate) const BATCH_BYTES: usize = 1 << 18;

/// Fewer input clauses repeat within a batch, and the hints for more take over four bytes.
const UNLISTED_COUNTS: Range<u64> = 1 << 14..1 << 27;

pub(crate) struct BatchBuilder {
    sections: Sections,
    /// Each antecedent's hint as it was given.
    given: Dictionary,
    has_candidates: bool,
    limit: usize,
    /// The number of input clauses if they may stay unlisted, and else 0.
    omissible: u64,
    /// Of some of the batch's hints, how many name input clauses and how many others.
    sampled_inputs: usize,
    sampled_others: usize,
}

impl BatchBuilder {
    /// For batches of about `limit` bytes.
    pub fn new(limit: usize) -> Self {
        Self {
            sections: Sections::default(),
            given: Dictionary::new(),
            has_candidates: false,
            limit,
            omissible: 0,
            sampled_inputs: 0,
            sampled_others: 0,
        }
    }

    /// May leave a formula's `input_count` clauses unlisted, in batches where that pays.
    pub fn leaving_out(self, input_count: u64) -> Self {
        Self { omissible: if UNLISTED_COUNTS.contains(&input_count) { input_count } else { 0 }, ..self }
    }

    /// Adds the lemma before those added so far. `describe` sees each hint that is new to the batch,
    /// and tells what stands for it there.
    #[inline(always)]
    pub fn push(
        &mut self,
        id: ClauseId,
        lits: &[u8],
        hints: &[Hint],
        mut describe: impl FnMut(Hint) -> Result<Antecedent>,
    ) -> Result<()> {
        if self.sections.lemmas.len().is_multiple_of(16) {
            self.sample(hints);
        }
        let Sections { antecedents, last_uses, hints: indices, unlisted, .. } = &mut self.sections;
        let (known, given, indices) = (antecedents.len(), &mut self.given, indices.append(hints.len()));
        let has_candidates = &mut self.has_candidates;
        let mut list = {
            #[inline(always)]
            |hint: Hint| {
                if hint.is_candidate() {
                    *has_candidates = true;
                }
                let Antecedent { hint, last_use } = describe(hint)?;
                antecedents.push(hint.code().to_le_bytes());
                last_uses.push(last_use as u8);
                Result::Ok(())
            }
        };
        if *unlisted == 0 {
            given.number(hints, indices, list)?;
        } else {
            let unlisted = *unlisted as u32;
            for (hints, indices) in hints.chunks(64).zip(indices.chunks_mut(64)) {
                for (index, hint) in indices.iter_mut().zip(hints) {
                    *index = (hint.id().get() as u32).wrapping_sub(1);
                }
                for at in ones(bits_where(hints, |hint| hint.is_candidate() | !hint.id().is_input(unlisted.into()))) {
                    let (mut number, is_known) = given.finder()(hints[at]);
                    if !is_known {
                        number = given.enter(hints[at]);
                        list(hints[at])?;
                    }
                    indices[at] = unlisted + number;
                }
            }
        }
        self.sections.lits.extend_from_slice(lits);
        self.sections.push_lemma(id, lits.len(), hints.len(), self.sections.antecedents.len() - known);
        Ok(())
    }

    /// A batch leaves the input clauses unlisted if they had most hints in the one before.
    fn sample(&mut self, hints: &[Hint]) {
        if self.sections.lemmas.is_empty() {
            let pays = std::mem::take(&mut self.sampled_inputs) > 2 * std::mem::take(&mut self.sampled_others);
            self.sections.unlisted = if pays { self.omissible as usize } else { 0 };
        }
        if self.omissible > 0 {
            let inputs = hints.iter().filter(|hint| hint.id().is_input(self.omissible)).count();
            (self.sampled_inputs, self.sampled_others) =
                (self.sampled_inputs + inputs, self.sampled_others + hints.len() - inputs);
        }
    }

    /// Adds a lemma of another batch. That batch's lemmas must keep their order.
    pub fn repack(&mut self, batch: &Batch, lemma: &PackedLemma) -> Result<()> {
        self.forget_clause(lemma.id);
        // A clause that this lemma did not introduce there is used by a later one.
        let mut last_uses = FxHashMap::default();
        let introduced = lemma.introduced.clone().rev().map(|index| batch.antecedent(index));
        last_uses.extend(introduced.map(|antecedent| (antecedent.hint, antecedent.last_use)));
        let hints: Vec<Hint> = batch.hints_of(lemma).collect();
        self.push(lemma.id, &batch.lits()[lemma.lits.clone()], &hints, |hint| {
            Ok(Antecedent { hint, last_use: last_uses.remove(&hint).unwrap_or(LastUse::No) })
        })
    }

    /// Makes `describe` see hints to this clause again, should an earlier lemma have any.
    #[inline(always)]
    pub fn forget_clause(&mut self, id: ClauseId) {
        self.given.forget(Hint::of(id));
        if self.has_candidates {
            self.given.forget(Hint::candidate(id));
        }
    }

    #[inline(always)]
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
    /// By the index of its ID, whether a later lemma uses a clause.
    used: Vec<bool>,
    lits: Vec<u8>,
    sink: S,
}

impl<S: FnMut(Batch) -> Result<()>> Packer<S> {
    pub fn new(input_count: usize, sink: S) -> Self {
        Self { builder: BatchBuilder::new(BATCH_BYTES), used: vec![false; input_count], lits: Vec::new(), sink }
    }

    pub fn is_used(&self, id: ClauseId) -> bool {
        self.used.get(id.index()) == Some(&true)
    }

    /// `rename` gives the ID that stands for one of this proof in the batches.
    pub fn push(
        &mut self,
        id: ClauseId,
        lits: &[Lit],
        hints: &[Hint],
        rename: impl Fn(ClauseId) -> ClauseId,
    ) -> Result<()> {
        self.lits.clear();
        lits.iter().for_each(|&lit| varint::push(&mut self.lits, lit.code().into()));
        if self.used.len() <= id.index() {
            self.used.resize(id.index() + 1, false);
        }
        self.builder.push(rename(id), &self.lits, hints, |hint| {
            let was_used = std::mem::replace(&mut self.used[hint.id().index()], true);
            Ok(Antecedent {
                hint: hint.with_id(rename(hint.id())),
                last_use: if was_used { LastUse::No } else { LastUse::Yes },
            })
        })?;
        if self.builder.is_full() { self.flush() } else { Ok(()) }
    }

    fn flush(&mut self) -> Result<()> {
        self.builder.take(Key::LONE).map_or(Ok(()), &mut self.sink)
    }

    /// Tells which clauses were used, by ID less one.
    pub fn finish(mut self) -> Result<Vec<bool>> {
        self.flush()?;
        Ok(self.used)
    }
}
