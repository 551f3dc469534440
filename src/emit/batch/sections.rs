//! The sections of a batch while it grows, and how they are joined.

use super::antecedent::Antecedent;
use super::key::Key;
use super::layout::{AntecedentCode, Header, LastUseCode, Le32, LemmaRecord, NarrowIndex, WideIndex, WitnessRecord};
use crate::clause::ClauseId;
use crate::collections::Buffer;

/// A lemma is added by pushing the antecedents that it introduces and its hints, and then calling `end_lemma`.
#[derive(Default)]
pub(in crate::emit) struct Sections {
    pub antecedents: AntecedentList,
    /// Each index counts the direct inputs first, and the antecedents after them.
    pub hints: Buffer<u32>,
    pub direct_input_count: usize,
    lemmas: Vec<LemmaRecord>,
    lits: Vec<u8>,
    witnesses: Vec<u8>,
    /// How many hints and antecedents belong to the lemmas that have ended.
    ended_hints: usize,
    ended_antecedents: usize,
}

#[derive(Default)]
pub(in crate::emit) struct AntecedentList {
    hints: Vec<AntecedentCode>,
    last_uses: Vec<LastUseCode>,
    /// Whether a RAT candidate was ever pushed, also for an earlier batch.
    has_seen_candidate: bool,
}

impl AntecedentList {
    #[inline(always)]
    pub fn push(&mut self, antecedent: Antecedent) {
        if antecedent.hint.is_candidate() {
            self.has_seen_candidate = true;
        }
        self.hints.push(AntecedentCode::new(antecedent.hint));
        self.last_uses.push(antecedent.last_use.code());
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.hints.len()
    }

    #[inline(always)]
    pub fn has_seen_candidate(&self) -> bool {
        self.has_seen_candidate
    }
}

impl Sections {
    /// Adds a lemma with the encoded `lits`. It gets the hints and antecedents that were pushed since the last one.
    #[inline(always)]
    pub fn end_lemma(&mut self, id: ClauseId, lits: &[u8]) {
        let hint_count = self.hints.len() - self.ended_hints;
        let introduced_count = self.antecedents.len() - self.ended_antecedents;
        self.lemmas.push(LemmaRecord::new(id, lits.len(), hint_count, introduced_count));
        self.lits.extend_from_slice(lits);
        self.ended_hints = self.hints.len();
        self.ended_antecedents = self.antecedents.len();
    }

    /// Gives the lemma that has ended last the encoded `fields` of a witness.
    pub fn attach_witness(&mut self, fields: &[u8]) {
        let record = WitnessRecord { lemma: Le32::new(self.lemmas.len() - 1), bytes: Le32::new(fields.len()) };
        self.witnesses.extend_from_slice(bytemuck::bytes_of(&record));
        self.witnesses.extend_from_slice(fields);
    }

    #[inline(always)]
    pub fn lemma_count(&self) -> usize {
        self.lemmas.len()
    }

    /// The length that the batch would have now.
    #[inline(always)]
    pub fn batch_bytes(&self) -> usize {
        self.header(Key::LONE).batch_bytes()
    }

    #[inline(always)]
    fn header(&self, key: Key) -> Header {
        Header {
            epoch: Le32::new(key.epoch as usize),
            kind: Le32::new(key.kind.code() as usize),
            antecedent_count: Le32::new(self.antecedents.len()),
            lemma_count: Le32::new(self.lemmas.len()),
            hint_count: Le32::new(self.hints.len()),
            lit_bytes: Le32::new(self.lits.len()),
            witness_bytes: Le32::new(self.witnesses.len()),
            direct_input_count: Le32::new(self.direct_input_count),
        }
    }

    /// Joins the sections into the bytes of a batch, and empties them.
    pub(super) fn join(&mut self, key: Key) -> Vec<u8> {
        let index_count = self.direct_input_count + self.antecedents.len();
        debug_assert!(self.hints.items().iter().all(|&index| (index as usize) < index_count));
        let header = self.header(key);
        let mut bytes = Vec::with_capacity(header.batch_bytes());
        bytes.extend_from_slice(bytemuck::bytes_of(&header));
        bytes.extend_from_slice(bytemuck::cast_slice(&self.antecedents.hints));
        bytes.extend_from_slice(&self.antecedents.last_uses);
        bytes.extend_from_slice(bytemuck::cast_slice(&self.lemmas));
        if header.has_narrow_hints() {
            bytes.resize(header.hints().end, 0);
            let narrow: &mut [NarrowIndex] = bytemuck::cast_slice_mut(&mut bytes[header.hints()]);
            for (narrow, &index) in narrow.iter_mut().zip(self.hints.items()) {
                *narrow = NarrowIndex::new(index as usize);
            }
        } else {
            bytes.extend(
                self.hints.items().iter().flat_map(|index| -> [u8; size_of::<WideIndex>()] { index.to_le_bytes() }),
            );
        }
        bytes.extend_from_slice(&self.lits);
        bytes.extend_from_slice(&self.witnesses);
        assert_eq!(bytes.len(), header.batch_bytes(), "a section is too long for the header");
        self.clear();
        bytes
    }

    fn clear(&mut self) {
        self.antecedents.hints.clear();
        self.antecedents.last_uses.clear();
        self.lemmas.clear();
        self.hints.clear();
        self.lits.clear();
        self.witnesses.clear();
        self.ended_hints = 0;
        self.ended_antecedents = 0;
    }
}
