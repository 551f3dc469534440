//! Packs lemmas, last to first, into batches.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::packed::{Antecedent, Batch, Key, LastUse, PackedLemma, Sections};
use crate::clause::{ClauseId, CompactHint, Hint, Lit};
use crate::collections::{Dictionary, LANES, bits_where, ones};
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
    /// The current lemma's hints, in one width or the other.
    compact: Vec<CompactHint>,
    wide: Vec<Hint>,
}

/// The antecedents of the batch that is being built.
struct List<'a> {
    antecedents: &'a mut Vec<[u8; 8]>,
    last_uses: &'a mut Vec<u8>,
    has_candidates: &'a mut bool,
}

impl List<'_> {
    #[inline(always)]
    fn push(&mut self, Antecedent { hint, last_use }: Antecedent) {
        if hint.is_candidate() {
            *self.has_candidates = true;
        }
        self.antecedents.push(hint.code().to_le_bytes());
        self.last_uses.push(last_use as u8);
    }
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
            compact: Vec::new(),
            wide: Vec::new(),
        }
    }

    /// May leave a formula's `input_count` clauses unlisted, in batches where that pays.
    pub fn with_direct_inputs(self, input_count: u64) -> Self {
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
        describe: impl FnMut(Hint) -> Result<Antecedent>,
    ) -> Result<()> {
        let known = self.start_lemma(hints);
        self.append_singly(hints, describe)?;
        self.end_lemma(id, lits, hints.len(), known);
        Ok(())
    }

    /// The same for `hints` as a binary proof has them. Answers false if they are malformed.
    #[inline(always)]
    pub fn push_encoded(
        &mut self,
        id: ClauseId,
        lits: &[u8],
        hints: &[u8],
        mut describe: impl FnMut(Hint) -> Result<Antecedent>,
    ) -> Result<bool> {
        let mut compact = std::mem::take(&mut self.compact);
        if !varint::decode_compact(hints, &mut compact) {
            let mut wide = std::mem::take(&mut self.wide);
            let pushed = varint::decode(hints, &mut wide).map(|()| self.push(id, lits, &wide, describe)).transpose();
            (self.compact, self.wide) = (compact, wide);
            return Ok(pushed?.is_some());
        }
        let (len, known) = (compact.len(), self.start_lemma(&compact));
        if self.sections.unlisted > 0 {
            self.append_singly(&compact, describe)?;
        } else {
            compact.extend_from_slice(&[CompactHint::default(); LANES - 1]);
            let (groups, _) = compact.as_chunks();
            let Sections { antecedents, last_uses, hints: indices, .. } = &mut self.sections;
            let (start, mut list) =
                (indices.len(), List { antecedents, last_uses, has_candidates: &mut self.has_candidates });
            let numbers = indices.append(LANES * groups.len()).as_chunks_mut().0;
            self.given.number_compact(
                groups,
                len,
                numbers,
                #[inline(always)]
                |hint| describe(hint).map(|antecedent| list.push(antecedent)),
            )?;
            indices.truncate(start + len);
        }
        self.compact = compact;
        self.end_lemma(id, lits, len, known);
        Ok(true)
    }

    /// Returns how many antecedents there are so far.
    #[inline(always)]
    fn start_lemma(&mut self, hints: &[impl Copy + Into<Hint>]) -> usize {
        if self.sections.lemmas.len().is_multiple_of(16) {
            self.sample(hints);
        }
        self.sections.antecedents.len()
    }

    #[inline(always)]
    fn end_lemma(&mut self, id: ClauseId, lits: &[u8], hints: usize, known: usize) {
        self.sections.lits.extend_from_slice(lits);
        self.sections.push_lemma(id, lits.len(), hints, self.sections.antecedents.len() - known);
    }

    /// A batch leaves the input clauses unlisted if they had most hints in the one before.
    #[inline(always)]
    fn sample(&mut self, hints: &[impl Copy + Into<Hint>]) {
        if self.sections.lemmas.is_empty() {
            let pays = std::mem::take(&mut self.sampled_inputs) > 2 * std::mem::take(&mut self.sampled_others);
            self.sections.unlisted = if pays { self.omissible as usize } else { 0 };
        }
        if self.omissible > 0 {
            let sampled = &hints[..hints.len().min(1024)];
            let inputs = sampled.iter().filter(|&&hint| hint.into().id().is_input(self.omissible)).count();
            (self.sampled_inputs, self.sampled_others) =
                (self.sampled_inputs + inputs, self.sampled_others + sampled.len() - inputs);
        }
    }

    /// Appends the indices of `hints`, and looks up one by one those that are to be listed.
    #[inline(always)]
    fn append_singly(
        &mut self,
        hints: &[impl Copy + Into<Hint>],
        mut describe: impl FnMut(Hint) -> Result<Antecedent>,
    ) -> Result<()> {
        let Sections { antecedents, last_uses, hints: indices, unlisted, .. } = &mut self.sections;
        let mut list = List { antecedents, last_uses, has_candidates: &mut self.has_candidates };
        let (unlisted, indices) = (*unlisted as u32, indices.append(hints.len()));
        let is_listed = |hint: Hint| hint.is_candidate() | !hint.id().is_input(unlisted.into());
        for (hints, indices) in hints.chunks(64).zip(indices.chunks_mut(64)) {
            let mut are_listed = u64::MAX >> (64 - hints.len());
            if unlisted > 0 {
                for (index, &hint) in indices.iter_mut().zip(hints) {
                    *index = (hint.into().id().get() as u32).wrapping_sub(1);
                }
                are_listed = bits_where(hints, |&hint| is_listed(hint.into()));
            }
            for at in ones(are_listed) {
                let (number, is_new) = self.given.number(hints[at].into());
                if is_new {
                    list.push(describe(hints[at].into())?);
                }
                indices[at] = unlisted + number;
            }
        }
        Ok(())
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
