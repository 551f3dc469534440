//! A run of lemmas, last to first, in the form in which they travel and wait on disk.
//!
//! Hints repeat heavily, so a batch lists each hinted clause once, as an *antecedent*, and its hints
//! are indices into that list. Deletions and renumbering then cost something for each antecedent,
//! and a hint costs one look-up in a small table. The list is in the order in which the lemmas
//! bring the clauses up, so the deletions after a lemma are among the antecedents that it introduced.
//!
//! A large formula's own clauses hardly repeat within a batch, and are neither deleted nor renumbered.
//! They can stay *unlisted*: the indices then count those clauses first, and the antecedents after.

use std::ops::Range;

use bytes::BytesMut;
use serde::{Deserialize, Serialize};

use crate::clause::{ClauseId, Hint};
use crate::collections::{Buffer, select};
use crate::error::Result;
use crate::storage::{Extent, ScratchFile, into_bytes_mut};

/// Whether the lemma that introduces an antecedent is the last one to use it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub(crate) enum LastUse {
    No,
    Yes,
    /// Only the root sees all later lemmas.
    Unknown,
}

/// A clause that the lemmas of a batch name.
#[derive(Clone, Copy)]
pub(crate) struct Antecedent {
    pub hint: Hint,
    pub last_use: LastUse,
}

/// What a batch holds. Within an epoch, batches are merged in descending order of this.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum BatchKind {
    /// Nothing: the epoch has no more batches.
    EndOfEpoch,
    /// Lemmas of one partial proof, by its index in the run.
    Lemmas { solver_index: u32 },
    /// No lemma, but antecedents that this rank no longer uses.
    Retired,
    /// Lemmas without hints, which another rank checks.
    Imported,
}

impl BatchKind {
    const RETIRED: u32 = u32::MAX - 1;
    const IMPORTED: u32 = u32::MAX;

    fn code(self) -> u32 {
        match self {
            Self::EndOfEpoch => 0,
            Self::Lemmas { solver_index } => {
                assert!(solver_index < Self::RETIRED - 1, "lemmas must never pass for imported ones");
                solver_index + 1
            }
            Self::Retired => Self::RETIRED,
            Self::Imported => Self::IMPORTED,
        }
    }

    fn from_code(code: u32) -> Self {
        match code {
            0 => Self::EndOfEpoch,
            Self::RETIRED => Self::Retired,
            Self::IMPORTED => Self::Imported,
            _ => Self::Lemmas { solver_index: code - 1 },
        }
    }
}

/// Batches are merged from the largest key down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Key {
    pub epoch: u32,
    pub kind: BatchKind,
}

impl Key {
    /// For the batches of a proof that needs no merging.
    pub const LONE: Self = Self::of_lemmas(0, 0);

    pub const fn of_lemmas(epoch: usize, solver_index: usize) -> Self {
        Self { epoch: epoch as u32, kind: BatchKind::Lemmas { solver_index: solver_index as u32 } }
    }
}

/// Seven `u32`: epoch, kind, and the numbers of antecedents, lemmas, hints, bytes of literals and unlisted
/// clauses. Then the antecedents as `u64` codes, their last uses, the lemmas, the hints and the literals.
pub(crate) struct Batch(BytesMut);

impl Default for Batch {
    /// A batch without lemmas.
    fn default() -> Self {
        Sections::default().take(Key::LONE)
    }
}

const HEADER_BYTES: usize = 28;

/// An ID as `u64`, then the numbers of literal bytes, hints and new antecedents as `u32`.
pub(super) const LEMMA_BYTES: usize = 20;

/// Up to so many indices, a hint takes two bytes, and else four.
const NARROW_INDICES: usize = 1 << 16;

/// Where a lemma's parts are in its batch.
pub(crate) struct PackedLemma {
    pub id: ClauseId,
    pub lits: Range<usize>,
    pub hints: Range<usize>,
    pub introduced: Range<usize>,
}

/// The clause that a hint names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum HintTarget {
    /// An input clause that the batch does not list, by its index in the formula.
    DirectInput(usize),
    /// One of the batch's antecedents, by its index.
    Antecedent(usize),
}

/// The hints of a batch's lemmas, back to back.
#[derive(Clone, Copy)]
pub(crate) struct Hints<'a> {
    pub(in crate::emit) indices: HintIndices<'a>,
    direct_input_count: usize,
}

/// Each index counts the direct input clauses first, and the antecedents after them.
#[derive(Clone, Copy)]
pub(in crate::emit) enum HintIndices<'a> {
    Narrow(&'a [[u8; 2]]),
    Wide(&'a [[u8; 4]]),
}

impl HintIndices<'_> {
    #[inline]
    pub fn get(self, at: usize) -> usize {
        match self {
            Self::Narrow(indices) => u16::from_le_bytes(indices[at]).into(),
            Self::Wide(indices) => u32::from_le_bytes(indices[at]) as usize,
        }
    }
}

impl Hints<'_> {
    #[inline(always)]
    fn target(self, index: usize) -> HintTarget {
        match index.checked_sub(self.direct_input_count) {
            Some(antecedent) => HintTarget::Antecedent(antecedent),
            None => HintTarget::DirectInput(index),
        }
    }

    #[inline]
    pub fn get(self, at: usize) -> HintTarget {
        self.target(self.indices.get(at))
    }

    /// Fills `out` with what `look_up` gives for each hint in `range`. It asks for their width only once.
    #[inline(always)]
    pub fn gather<T>(self, range: Range<usize>, out: &mut [T], mut look_up: impl FnMut(HintTarget) -> T) {
        debug_assert_eq!(range.len(), out.len());
        match self.indices {
            HintIndices::Narrow(indices) => {
                for (item, &index) in out.iter_mut().zip(&indices[range]) {
                    *item = look_up(self.target(u16::from_le_bytes(index).into()));
                }
            }
            HintIndices::Wide(indices) => {
                for (item, &index) in out.iter_mut().zip(&indices[range]) {
                    *item = look_up(self.target(u32::from_le_bytes(index) as usize));
                }
            }
        }
    }
}

/// The sections of a batch, while it is built.
#[derive(Default)]
pub(super) struct Sections {
    pub antecedents: Vec<[u8; 8]>,
    pub last_uses: Vec<u8>,
    pub lemmas: Vec<[u8; LEMMA_BYTES]>,
    pub hints: Buffer<u32>,
    pub lits: Vec<u8>,
    pub unlisted: usize,
}

impl Sections {
    #[inline(always)]
    pub fn push_lemma(&mut self, id: ClauseId, lit_bytes: usize, hints: usize, introduced: usize) {
        let mut lemma = [0; LEMMA_BYTES];
        lemma[..8].copy_from_slice(&id.get().to_le_bytes());
        for (field, count) in lemma[8..].as_chunks_mut().0.iter_mut().zip([lit_bytes, hints, introduced]) {
            *field = (count as u32).to_le_bytes();
        }
        self.lemmas.push(lemma);
    }

    #[inline(always)]
    pub fn bytes(&self) -> usize {
        size(self.counts())
    }

    fn counts(&self) -> [usize; 5] {
        [self.antecedents.len(), self.lemmas.len(), self.hints.len(), self.lits.len(), self.unlisted]
    }

    pub fn take(&mut self, key: Key) -> Batch {
        let mut bytes = Vec::with_capacity(self.bytes());
        let counts = self.counts().map(|count| count as u32);
        bytes.extend([key.epoch, key.kind.code()].into_iter().chain(counts).flat_map(u32::to_le_bytes));
        bytes.extend_from_slice(self.antecedents.as_flattened());
        bytes.extend_from_slice(&self.last_uses);
        bytes.extend_from_slice(self.lemmas.as_flattened());
        if self.unlisted + self.antecedents.len() <= NARROW_INDICES {
            let start = bytes.len();
            bytes.resize(start + 2 * self.hints.len(), 0);
            for (place, &index) in bytes[start..].as_chunks_mut().0.iter_mut().zip(self.hints.items()) {
                *place = (index as u16).to_le_bytes();
            }
        } else {
            bytes.extend(self.hints.items().iter().flat_map(|index| index.to_le_bytes()));
        }
        bytes.extend_from_slice(&self.lits);
        self.antecedents.clear();
        self.last_uses.clear();
        self.lemmas.clear();
        self.hints.clear();
        self.lits.clear();
        Batch(into_bytes_mut(bytes))
    }
}

fn size([antecedents, lemmas, hints, lit_bytes, unlisted]: [usize; 5]) -> usize {
    HEADER_BYTES
        + 9 * antecedents
        + LEMMA_BYTES * lemmas
        + hints * if unlisted + antecedents <= NARROW_INDICES { 2 } else { 4 }
        + lit_bytes
}

fn hint(bytes: &[u8; 8]) -> Hint {
    Hint::from_code(u64::from_le_bytes(*bytes))
}

#[inline(always)]
fn lemma_id(record: &[u8; LEMMA_BYTES]) -> ClauseId {
    ClauseId::new(u64::from_le_bytes(record.as_chunks().0[0]))
}

#[inline(always)]
fn word(bytes: &[u8], index: usize) -> usize {
    u32::from_le_bytes(bytes.as_chunks().0[index]) as usize
}

impl Batch {
    pub fn end_of(epoch: u32) -> Self {
        Sections::default().take(Key { epoch, kind: BatchKind::EndOfEpoch })
    }

    /// Lemmas without hints, from their IDs and encoded literals.
    pub fn of_clauses<'a>(key: Key, clauses: impl Iterator<Item = (ClauseId, &'a [u8])>) -> Self {
        let mut sections = Sections::default();
        for (id, lits) in clauses {
            sections.lits.extend_from_slice(lits);
            sections.push_lemma(id, lits.len(), 0, 0);
        }
        sections.take(key)
    }

    /// Antecedents without a lemma, whose last uses are unknown.
    pub fn naming(key: Key, ids: impl Iterator<Item = ClauseId>) -> Self {
        let antecedents: Vec<_> = ids.map(|id| Hint::of(id).code().to_le_bytes()).collect();
        let last_uses = vec![LastUse::Unknown as u8; antecedents.len()];
        Sections { antecedents, last_uses, ..Sections::default() }.take(key)
    }

    /// The batches that stand back to back in `bytes`.
    pub fn split_all(bytes: Vec<u8>) -> Vec<Self> {
        Self::split_shared(into_bytes_mut(bytes))
    }

    /// The same for a part of some memory, which stays for as long as any batch does.
    pub(super) fn split_shared(mut bytes: BytesMut) -> Vec<Self> {
        let next = || {
            let len = (!bytes.is_empty()).then(|| size([2, 3, 4, 5, 6].map(|index| word(&bytes, index))))?;
            Some(Self(if len == bytes.len() { std::mem::take(&mut bytes) } else { bytes.split_to(len) }))
        };
        std::iter::from_fn(next).collect()
    }

    pub fn read(file: &ScratchFile, extent: Extent) -> Result<Self> {
        let mut bytes = Vec::new();
        file.read(extent, &mut bytes)?;
        Ok(Self(into_bytes_mut(bytes)))
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.0.into()
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0
    }

    pub fn key(&self) -> Key {
        Key { epoch: word(&self.0, 0) as u32, kind: BatchKind::from_code(word(&self.0, 1) as u32) }
    }

    pub fn ends_epoch(&self) -> bool {
        self.key().kind == BatchKind::EndOfEpoch
    }

    pub fn antecedent_count(&self) -> usize {
        word(&self.0, 2)
    }

    pub fn lemma_count(&self) -> usize {
        word(&self.0, 3)
    }

    /// How many input clauses come before the antecedents.
    pub fn direct_input_count(&self) -> usize {
        word(&self.0, 6)
    }

    /// The hint of each antecedent.
    pub fn antecedent_hints(&self) -> impl DoubleEndedIterator<Item = Hint> + ExactSizeIterator {
        self.0[HEADER_BYTES..][..8 * self.antecedent_count()].as_chunks().0.iter().map(hint)
    }

    fn last_uses(&self) -> &[u8] {
        &self.0[HEADER_BYTES + 8 * self.antecedent_count()..][..self.antecedent_count()]
    }

    #[inline(always)]
    pub fn antecedent(&self, index: usize) -> Antecedent {
        let last_use = [LastUse::No, LastUse::Yes, LastUse::Unknown][usize::from(self.last_uses()[index])];
        Antecedent { hint: hint(&self.0[HEADER_BYTES..].as_chunks().0[index]), last_use }
    }

    /// The clauses that no lemma after this one uses.
    pub fn last_used_by(&self, lemma: &PackedLemma) -> impl Iterator<Item = ClauseId> {
        let introduced = lemma.introduced.clone().map(|index| self.antecedent(index));
        introduced.filter(|antecedent| antecedent.last_use == LastUse::Yes).map(|antecedent| antecedent.hint.id())
    }

    /// The IDs of the antecedents at `places`.
    #[inline(always)]
    pub fn ids_at(&self, places: &[usize]) -> impl Iterator<Item = ClauseId> {
        let antecedents = self.0[HEADER_BYTES..].as_chunks().0;
        places.iter().map(|&place| hint(&antecedents[place]).id())
    }

    /// Gives the antecedents at `places` the last uses that `decide` tells from their IDs.
    #[inline(always)]
    pub fn revise(&mut self, places: &[usize], mut decide: impl FnMut(ClauseId) -> LastUse) {
        let count = self.antecedent_count();
        let (antecedents, last_uses) = self.0[HEADER_BYTES..][..9 * count].split_at_mut(8 * count);
        for &place in places {
            last_uses[place] = decide(hint(&antecedents.as_chunks().0[place]).id()) as u8;
        }
    }

    pub fn set_hint(&mut self, index: usize, hint: Hint) {
        self.0[HEADER_BYTES..].as_chunks_mut().0[index] = hint.code().to_le_bytes();
    }

    /// This batch with only the `kept` lemmas, which are given first to last, or `None` without any.
    ///
    /// The deletions after a dropped lemma move to the next kept one. `postponed` carries them from batch to
    /// batch, in the order that they would have within one, so that no output depends on where batches end.
    pub fn keeping(mut self, kept: &[PackedLemma], postponed: &mut Vec<Hint>) -> Option<Self> {
        if kept.len() == self.lemma_count() && postponed.is_empty() {
            return Some(self);
        }
        let mut trailing = Vec::new();
        for index in 0..kept.last().map_or(self.antecedent_count(), |last| last.introduced.start) {
            if let Antecedent { hint, last_use: LastUse::Yes } = self.antecedent(index) {
                trailing.push(hint);
                self.set_last_use(index, LastUse::No);
            }
        }
        if kept.is_empty() {
            postponed.splice(..0, trailing);
            return None;
        }
        let earlier = std::mem::replace(postponed, trailing);
        let mut sections = Sections { unlisted: self.direct_input_count(), ..Sections::default() };
        sections
            .antecedents
            .extend(self.antecedent_hints().chain(earlier.iter().copied()).map(|hint| hint.code().to_le_bytes()));
        sections.last_uses.extend_from_slice(self.last_uses());
        sections.last_uses.resize(sections.antecedents.len(), LastUse::Yes as u8);
        let (hints, mut start) = (self.hints().indices, 0);
        for (index, lemma) in kept.iter().enumerate().rev() {
            let end = index.checked_sub(1).map_or(sections.antecedents.len(), |before| kept[before].introduced.start);
            for (index, at) in sections.hints.append(lemma.hints.len()).iter_mut().zip(lemma.hints.clone()) {
                *index = hints.get(at) as u32;
            }
            sections.lits.extend_from_slice(&self.lits()[lemma.lits.clone()]);
            sections.push_lemma(lemma.id, lemma.lits.len(), lemma.hints.len(), end - start);
            start = end;
        }
        Some(sections.take(self.key()))
    }

    pub fn set_last_use(&mut self, index: usize, last_use: LastUse) {
        let start = HEADER_BYTES + 8 * self.antecedent_count();
        self.0[start + index] = last_use as u8;
    }

    /// Replaces `places` by the indices of the antecedents with this `last_use`.
    pub fn select(&self, last_use: LastUse, places: &mut Vec<usize>) {
        select(self.last_uses(), |&other| other == last_use as u8, places);
    }

    fn lemmas_start(&self) -> usize {
        HEADER_BYTES + 9 * self.antecedent_count()
    }

    pub fn lits(&self) -> &[u8] {
        &self.0[self.0.len() - word(&self.0, 5)..]
    }

    #[inline]
    pub fn hints(&self) -> Hints<'_> {
        let bytes = &self.0[self.lemmas_start() + LEMMA_BYTES * self.lemma_count()..self.0.len() - self.lits().len()];
        let direct_input_count = self.direct_input_count();
        let indices = if direct_input_count + self.antecedent_count() <= NARROW_INDICES {
            HintIndices::Narrow(bytes.as_chunks().0)
        } else {
            HintIndices::Wide(bytes.as_chunks().0)
        };
        Hints { indices, direct_input_count }
    }

    pub fn hint_count(&self) -> usize {
        word(&self.0, 4)
    }

    pub fn hints_of(&self, lemma: &PackedLemma) -> impl Iterator<Item = Hint> {
        let hints = self.hints();
        lemma.hints.clone().map(move |at| match hints.get(at) {
            HintTarget::Antecedent(index) => self.antecedent(index).hint,
            HintTarget::DirectInput(index) => Hint::of(ClauseId::from_index(index)),
        })
    }

    #[inline(always)]
    fn lemma_records(&self) -> &[[u8; LEMMA_BYTES]] {
        &self.0[self.lemmas_start()..].as_chunks().0[..self.lemma_count()]
    }

    /// In the order of `lemmas`.
    #[inline(always)]
    pub fn lemma_ids(&self) -> impl Iterator<Item = ClauseId> {
        self.lemma_records().iter().rev().map(lemma_id)
    }

    /// First to last, which is the reverse of how they were added.
    pub fn lemmas(&self) -> impl Iterator<Item = PackedLemma> {
        let mut ends = [self.lits().len(), self.hint_count(), self.antecedent_count()];
        self.lemma_records().iter().rev().map(move |lemma| {
            let [lits, hints, introduced] = [0, 1, 2].map(|field| {
                let end = ends[field];
                ends[field] -= word(lemma, 2 + field);
                ends[field]..end
            });
            PackedLemma { id: lemma_id(lemma), lits, hints, introduced }
        })
    }
}
