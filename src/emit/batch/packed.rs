//! A finished batch, and how its parts are read and revised.

use std::ops::Range;

use bytes::BytesMut;

use super::antecedent::{Antecedent, LastUse};
use super::hints::{HintIndices, HintTarget, Hints};
use super::key::{BatchKind, Key};
use super::layout::{AntecedentCode, Header, LastUseCode, LemmaRecord, WitnessRecord};
use super::sections::Sections;
use crate::clause::{ClauseId, Hint};
use crate::collections::{Subset, select};
use crate::error::Result;
use crate::storage::{Extent, ScratchFile, into_bytes_mut};

/// The bytes of exactly one batch.
#[derive(Clone)]
pub(crate) struct Batch(BytesMut);

impl Default for Batch {
    /// A batch without lemmas.
    fn default() -> Self {
        Self::take_from(&mut Sections::default(), Key::LONE)
    }
}

/// Where a lemma's parts are in its batch.
pub(crate) struct PackedLemma {
    pub id: ClauseId,
    /// A range of [`Batch::lits`].
    pub lits: Range<usize>,
    /// A range of [`Batch::hints`].
    pub hints: Range<usize>,
    /// The antecedents that this lemma has added to the list. No later lemma of the batch points to them.
    pub introduced: Range<usize>,
}

/// Making batches, and turning them into bytes.
impl Batch {
    /// The batch that `sections` hold. They are left empty.
    pub(in crate::emit) fn take_from(sections: &mut Sections, key: Key) -> Self {
        Self(into_bytes_mut(sections.join(key)))
    }

    /// The mark that an epoch has no more batches.
    pub fn end_of(epoch: u32) -> Self {
        Self::take_from(&mut Sections::default(), Key { epoch, kind: BatchKind::EndOfEpoch })
    }

    /// Lemmas without hints, from their IDs and encoded literals.
    pub fn of_clauses<'a>(key: Key, clauses: impl Iterator<Item = (ClauseId, &'a [u8])>) -> Self {
        let mut sections = Sections::default();
        for (id, lits) in clauses {
            sections.end_lemma(id, lits);
        }
        Self::take_from(&mut sections, key)
    }

    /// Antecedents without a lemma, whose last uses are unknown.
    pub fn naming(key: Key, ids: impl Iterator<Item = ClauseId>) -> Self {
        let mut sections = Sections::default();
        for id in ids {
            sections.antecedents.push(Antecedent { hint: Hint::of(id), last_use: LastUse::Unknown });
        }
        Self::take_from(&mut sections, key)
    }

    /// The batches that stand back to back in `bytes`.
    pub fn split_all(bytes: Vec<u8>) -> Vec<Self> {
        Self::split_shared(into_bytes_mut(bytes))
    }

    /// Like `split_all`, for a part of some memory. That memory stays for as long as any of the batches does.
    pub(super) fn split_shared(mut bytes: BytesMut) -> Vec<Self> {
        let mut batches = Vec::new();
        while !bytes.is_empty() {
            let len = Header::of(&bytes).batch_bytes();
            if len == bytes.len() {
                // A lone batch stays the only owner of its memory, so `into_bytes` need not copy it.
                batches.push(Self(bytes));
                break;
            }
            batches.push(Self(bytes.split_to(len)));
        }
        batches
    }

    /// Reads back the bytes of one batch.
    pub fn read(file: &ScratchFile, extent: Extent) -> Result<Self> {
        let mut bytes = Vec::new();
        file.read(extent, &mut bytes)?;
        debug_assert_eq!(Header::of(&bytes).batch_bytes(), bytes.len());
        Ok(Self(into_bytes_mut(bytes)))
    }

    /// A copy that takes its bytes from the room that `memory` has left.
    pub fn copy_into(&self, memory: &mut BytesMut) -> Self {
        debug_assert!(memory.is_empty());
        memory.extend_from_slice(&self.0);
        Self(memory.split())
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0.into()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }
}

/// The header.
impl Batch {
    #[inline(always)]
    fn header(&self) -> &Header {
        Header::of(&self.0)
    }

    pub fn key(&self) -> Key {
        let header = self.header();
        Key { epoch: header.epoch.get() as u32, kind: BatchKind::from_code(header.kind.get() as u32) }
    }

    pub fn ends_epoch(&self) -> bool {
        self.key().kind == BatchKind::EndOfEpoch
    }

    #[inline]
    pub fn antecedent_count(&self) -> usize {
        self.header().antecedent_count.get()
    }

    #[inline]
    pub fn lemma_count(&self) -> usize {
        self.header().lemma_count.get()
    }

    #[inline]
    pub fn hint_count(&self) -> usize {
        self.header().hint_count.get()
    }

    /// The number of input clauses if the batch has direct inputs, and else 0.
    #[inline]
    pub fn direct_input_count(&self) -> usize {
        self.header().direct_input_count.get()
    }
}

/// The antecedents.
impl Batch {
    #[inline(always)]
    fn antecedent_codes(&self) -> &[AntecedentCode] {
        bytemuck::cast_slice(&self.0[self.header().antecedents()])
    }

    #[inline(always)]
    fn last_use_codes(&self) -> &[LastUseCode] {
        &self.0[self.header().last_uses()]
    }

    #[inline(always)]
    fn antecedents_mut(&mut self) -> (&mut [AntecedentCode], &mut [LastUseCode]) {
        let header = *self.header();
        let (before, last_uses) = self.0[..header.last_uses().end].split_at_mut(header.last_uses().start);
        (bytemuck::cast_slice_mut(&mut before[header.antecedents()]), last_uses)
    }

    #[inline(always)]
    pub fn antecedent(&self, index: usize) -> Antecedent {
        let hint = self.antecedent_codes()[index].hint();
        Antecedent { hint, last_use: LastUse::from_code(self.last_use_codes()[index]) }
    }

    /// The hint of each antecedent.
    pub fn antecedent_hints(&self) -> impl DoubleEndedIterator<Item = Hint> + ExactSizeIterator {
        self.antecedent_codes().iter().map(|code| code.hint())
    }

    /// The IDs of the antecedents with these indices.
    #[inline(always)]
    pub fn ids_at(&self, indices: &[usize]) -> impl Iterator<Item = ClauseId> {
        let codes = self.antecedent_codes();
        indices.iter().map(|&index| codes[index].hint().id())
    }

    /// Replaces `indices` by those of the antecedents with this `last_use`, in ascending order.
    pub fn select(&self, last_use: LastUse, indices: &mut Vec<usize>) {
        select(self.last_use_codes(), |&code| code == last_use.code(), indices);
    }

    /// The clauses that no lemma after this one uses.
    pub fn last_used_by(&self, lemma: &PackedLemma) -> impl Iterator<Item = ClauseId> {
        let introduced = lemma.introduced.clone().map(|index| self.antecedent(index));
        introduced.filter(|antecedent| antecedent.last_use == LastUse::Yes).map(|antecedent| antecedent.hint.id())
    }

    /// Gives the antecedents with these indices the last uses that `decide` tells from their IDs.
    #[inline(always)]
    pub fn revise(&mut self, indices: &[usize], mut decide: impl FnMut(ClauseId) -> LastUse) {
        let (codes, last_uses) = self.antecedents_mut();
        for &index in indices {
            last_uses[index] = decide(codes[index].hint().id()).code();
        }
    }

    pub fn set_hint(&mut self, index: usize, hint: Hint) {
        let (codes, _) = self.antecedents_mut();
        codes[index] = AntecedentCode::new(hint);
    }

    pub fn set_last_use(&mut self, index: usize, last_use: LastUse) {
        let (_, last_uses) = self.antecedents_mut();
        last_uses[index] = last_use.code();
    }
}

/// The lemmas.
impl Batch {
    #[inline(always)]
    fn lemma_records(&self) -> &[LemmaRecord] {
        bytemuck::cast_slice(&self.0[self.header().lemmas()])
    }

    /// The lemmas in the order of the proof, which is the reverse of how they were added.
    pub fn lemmas(&self) -> impl Iterator<Item = PackedLemma> {
        let mut lits_end = self.header().lit_bytes.get();
        let mut hints_end = self.hint_count();
        let mut antecedents_end = self.antecedent_count();
        self.lemma_records().iter().rev().map(move |record| PackedLemma {
            id: record.id(),
            lits: take_range_before(&mut lits_end, record.lit_bytes.get()),
            hints: take_range_before(&mut hints_end, record.hint_count.get()),
            introduced: take_range_before(&mut antecedents_end, record.introduced_count.get()),
        })
    }

    /// The IDs of the lemmas, in the order of the proof.
    #[inline(always)]
    pub fn lemma_ids(&self) -> impl Iterator<Item = ClauseId> {
        self.lemma_records().iter().rev().map(LemmaRecord::id)
    }

    /// The encoded literals of all lemmas.
    #[inline]
    pub fn lits(&self) -> &[u8] {
        &self.0[self.header().lits()]
    }

    pub fn has_witnesses(&self) -> bool {
        self.header().witness_bytes.get() > 0
    }

    /// For each of [`Self::lemmas`], the encoded fields of its witness, which most lemmas lack.
    pub fn witnesses(&self) -> impl Iterator<Item = &[u8]> {
        let mut listed = Vec::new();
        let mut rest = &self.0[self.header().witnesses()];
        while let Some(record) = rest.split_off(..size_of::<WitnessRecord>()) {
            let WitnessRecord { lemma, bytes } = *bytemuck::from_bytes(record);
            listed.push((lemma.get(), rest.split_off(..bytes.get()).expect("the fields follow their record")));
        }
        (0..self.lemma_count())
            .rev()
            .map(move |index| listed.pop_if(|(lemma, _)| *lemma == index).unwrap_or_default().1)
    }

    /// The hints of all lemmas.
    #[inline]
    pub fn hints(&self) -> Hints<'_> {
        let header = self.header();
        let bytes = &self.0[header.hints()];
        let indices = if header.has_narrow_hints() {
            HintIndices::Narrow(bytemuck::cast_slice(bytes))
        } else {
            HintIndices::Wide(bytemuck::cast_slice(bytes))
        };
        Hints { indices, direct_input_count: self.direct_input_count() }
    }

    /// Adds the input clauses that the lemmas name to `used`, and for any other clause the index `input_count`.
    pub fn note_inputs(&self, used: &mut Subset, input_count: usize) {
        for hint in self.antecedent_hints() {
            used.insert(hint.id().index().min(input_count));
        }
        if self.direct_input_count() > 0 {
            debug_assert_eq!(self.direct_input_count(), input_count);
            match self.hints().indices {
                HintIndices::Narrow(indices) => used.extend(indices.iter().map(|index| index.get().min(input_count))),
                HintIndices::Wide(indices) => used.extend(indices.iter().map(|index| index.get().min(input_count))),
            }
        }
    }

    /// The hints of one lemma, as a proof has them.
    pub fn hints_of(&self, lemma: &PackedLemma) -> impl Iterator<Item = Hint> {
        let hints = self.hints();
        let codes = self.antecedent_codes();
        lemma.hints.clone().map(move |at| match hints.get(at) {
            HintTarget::Antecedent(index) => codes[index].hint(),
            HintTarget::DirectInput(index) => Hint::of(ClauseId::from_index(index)),
        })
    }
}

/// The range of `len` items before `end`, which then moves to its start.
#[inline(always)]
fn take_range_before(end: &mut usize, len: usize) -> Range<usize> {
    let range = *end - len..*end;
    *end = range.start;
    range
}
