//! Packs lemmas, last to first, into batches.

use rustc_hash::FxHashMap;

use super::antecedent::{Antecedent, LastUse};
use super::key::Key;
use super::packed::{Batch, PackedLemma};
use super::sections::Sections;
use crate::clause::{ClauseId, CompactHint, Hint};
use crate::collections::{Dictionary, LANES, bits_where, ones};
use crate::error::Result;
use crate::formats::varint;

/// A batch is large enough for hints to repeat, and small enough for the processor's cache.
pub(crate) const BATCH_BYTES: usize = 1 << 18;

/// The clauses of a smaller formula repeat within a batch, so it pays to list them.
const MIN_DIRECT_INPUTS: u64 = 1 << 14;

/// The largest ID whose hint, which is twice the ID, fits the short varint that direct inputs are written with.
pub(in crate::emit) const MAX_DIRECT_INPUTS: u64 = (1 << (varint::SHORT_CELL_BITS - 1)) - 1;

// A hint's index is a `u32`, and must leave room for the antecedents after the direct inputs.
const _: () = assert!(MAX_DIRECT_INPUTS <= u32::MAX as u64 / 2);

/// One lemma in each interval is sampled to decide on direct inputs, with a limited number of its hints.
const SAMPLE_INTERVAL: usize = 16;
const MAX_SAMPLED_HINTS: usize = 1024;

/// Hints are sorted into direct inputs and antecedents in groups, with one bit of a mask for each.
const GROUP_LEN: usize = u64::BITS as usize;

pub(crate) struct BatchBuilder {
    sections: Sections,
    /// Maps the hints, as they were pushed, to the indices of their antecedents.
    dictionary: Dictionary,
    full_bytes: usize,
    sample: InputSample,
    /// Buffers for the decoded hints of the current lemma.
    compact_hints: Vec<CompactHint>,
    wide_hints: Vec<Hint>,
}

/// Counts how many of a batch's hints name input clauses, to choose the next batch's mode.
#[derive(Default)]
struct InputSample {
    /// The number of input clauses if they may be direct, and else 0.
    input_count: u64,
    input_hints: usize,
    other_hints: usize,
}

impl InputSample {
    #[inline(always)]
    fn add(&mut self, hints: &[impl Copy + Into<Hint>]) {
        if self.input_count > 0 {
            let sampled = &hints[..hints.len().min(MAX_SAMPLED_HINTS)];
            let input_hints = sampled.iter().filter(|&&hint| hint.into().id().is_input(self.input_count)).count();
            self.input_hints += input_hints;
            self.other_hints += sampled.len() - input_hints;
        }
    }

    /// The number of direct inputs for the next batch: all if they had over two thirds of the hints, and else none.
    fn choose_direct_inputs(&mut self) -> usize {
        let pays = self.input_hints > 2 * self.other_hints;
        self.input_hints = 0;
        self.other_hints = 0;
        if pays { self.input_count as usize } else { 0 }
    }
}

impl BatchBuilder {
    /// A builder that is full once its batch has `full_bytes`.
    pub fn new(full_bytes: usize) -> Self {
        Self {
            sections: Sections::default(),
            dictionary: Dictionary::new(),
            full_bytes,
            sample: InputSample::default(),
            compact_hints: Vec::new(),
            wide_hints: Vec::new(),
        }
    }

    /// Allows batches in which a formula's `input_count` clauses are direct inputs. Those are never
    /// described, and so never deleted.
    pub fn with_direct_inputs(mut self, input_count: u64) -> Self {
        let is_in_range = (MIN_DIRECT_INPUTS..=MAX_DIRECT_INPUTS).contains(&input_count);
        self.sample.input_count = if is_in_range { input_count } else { 0 };
        self
    }

    /// Adds the lemma before those added so far, with its literals as a binary proof has them.
    ///
    /// `describe` gives the antecedent for each hint that the batch does not know. It may see a clause
    /// more than once, and only the first time may be a last use. After an error, the builder
    /// must not be used again.
    #[inline(always)]
    pub fn push(
        &mut self,
        id: ClauseId,
        lits: &[u8],
        hints: &[Hint],
        describe: impl FnMut(Hint) -> Result<Antecedent>,
    ) -> Result<()> {
        self.start_lemma(hints);
        self.append_one_by_one(hints, describe)?;
        self.sections.end_lemma(id, lits);
        Ok(())
    }

    /// Like `push`, for `hints` as a binary proof has them. Answers false, and adds nothing, if they are malformed.
    #[inline(always)]
    pub fn push_encoded(
        &mut self,
        id: ClauseId,
        lits: &[u8],
        hints: &[u8],
        describe: impl FnMut(Hint) -> Result<Antecedent>,
    ) -> Result<bool> {
        if varint::decode_compact(hints, &mut self.compact_hints) {
            let mut hints = std::mem::take(&mut self.compact_hints);
            self.start_lemma(&hints);
            if self.sections.direct_input_count > 0 {
                self.append_one_by_one(&hints, describe)?;
            } else {
                self.append_in_lanes(&mut hints, describe)?;
            }
            self.sections.end_lemma(id, lits);
            self.compact_hints = hints;
            return Ok(true);
        }
        if varint::decode(hints, &mut self.wide_hints).is_none() {
            return Ok(false);
        }
        let hints = std::mem::take(&mut self.wide_hints);
        self.push(id, lits, &hints, describe)?;
        self.wide_hints = hints;
        Ok(true)
    }

    /// Gives the lemma that was added last a witness, as a binary proof has it after the literals.
    pub fn attach_witness(&mut self, fields: &[u8]) {
        self.sections.attach_witness(fields);
    }

    /// Chooses the mode of a new batch, and samples the lemma if it is its turn.
    #[inline(always)]
    fn start_lemma(&mut self, hints: &[impl Copy + Into<Hint>]) {
        if self.sections.lemma_count().is_multiple_of(SAMPLE_INTERVAL) {
            if self.sections.lemma_count() == 0 {
                self.sections.direct_input_count = self.sample.choose_direct_inputs();
            }
            self.sample.add(hints);
        }
    }

    /// Appends the indices of `hints`, with SIMD look-ups. It pads `hints` to whole vectors.
    #[inline(always)]
    fn append_in_lanes(
        &mut self,
        hints: &mut Vec<CompactHint>,
        mut describe: impl FnMut(Hint) -> Result<Antecedent>,
    ) -> Result<()> {
        debug_assert_eq!(self.sections.direct_input_count, 0);
        let Sections { antecedents, hints: indices, .. } = &mut self.sections;
        let hint_count = hints.len();
        let end = indices.len() + hint_count;
        hints.extend_from_slice(&[CompactHint::default(); LANES - 1]);
        let (vectors, _) = hints.as_chunks();
        let (index_vectors, _) = indices.append(LANES * vectors.len()).as_chunks_mut();
        self.dictionary.number_compact(
            vectors,
            hint_count,
            index_vectors,
            #[inline(always)]
            |hint| describe(hint).map(|antecedent| antecedents.push(antecedent)),
        )?;
        indices.truncate(end);
        Ok(())
    }

    /// Appends the indices of `hints`, with a scalar look-up for each that is no direct input.
    #[inline(always)]
    fn append_one_by_one(
        &mut self,
        hints: &[impl Copy + Into<Hint>],
        mut describe: impl FnMut(Hint) -> Result<Antecedent>,
    ) -> Result<()> {
        let direct_input_count = self.sections.direct_input_count as u32;
        let indices = self.sections.hints.append(hints.len());
        // An index has no room for the mark of a RAT candidate, so a candidate is always listed.
        let is_listed = |hint: Hint| hint.is_candidate() | !hint.id().is_input(direct_input_count.into());
        for (hints, indices) in hints.chunks(GROUP_LEN).zip(indices.chunks_mut(GROUP_LEN)) {
            let mut are_listed = u64::MAX >> (GROUP_LEN - hints.len());
            if direct_input_count > 0 {
                // Every hint gets the index of a direct input, without a branch. The listed ones are then overwritten.
                for (index, &hint) in indices.iter_mut().zip(hints) {
                    *index = (hint.into().id().get() as u32).wrapping_sub(1);
                }
                are_listed = bits_where(hints, |&hint| is_listed(hint.into()));
            }
            for at in ones(are_listed) {
                let (number, is_new) = self.dictionary.number(hints[at].into());
                if is_new {
                    debug_assert_eq!(number as usize, self.sections.antecedents.len());
                    self.sections.antecedents.push(describe(hints[at].into())?);
                }
                indices[at] = direct_input_count + number;
            }
        }
        Ok(())
    }

    /// Adds a lemma of another batch. That batch's lemmas must keep their order.
    pub fn repack(&mut self, batch: &Batch, lemma: &PackedLemma) -> Result<()> {
        assert!(!batch.has_witnesses(), "lemmas with witnesses stay in their batches");
        self.forget_clause(lemma.id);
        // Of a clause that is listed twice, the first entry has the last use. So it is inserted last.
        let mut last_uses = FxHashMap::default();
        last_uses.reserve(lemma.introduced.len());
        for index in lemma.introduced.clone().rev() {
            let antecedent = batch.antecedent(index);
            last_uses.insert(antecedent.hint, antecedent.last_use);
        }
        let hints: Vec<Hint> = batch.hints_of(lemma).collect();
        self.push(lemma.id, &batch.lits()[lemma.lits.clone()], &hints, |hint| {
            // A clause that this lemma did not introduce is used by a later one.
            Ok(Antecedent { hint, last_use: last_uses.remove(&hint).unwrap_or(LastUse::No) })
        })
    }

    /// Makes `describe` see hints to this ID again. Before a lemma, its ID may have been another clause's.
    #[inline(always)]
    pub fn forget_clause(&mut self, id: ClauseId) {
        self.dictionary.forget(Hint::of(id));
        if self.sections.antecedents.has_seen_candidate() {
            self.dictionary.forget(Hint::candidate(id));
        }
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.sections.batch_bytes() >= self.full_bytes
    }

    /// The lemmas added since the last call, if there are any.
    pub fn take(&mut self, key: Key) -> Option<Batch> {
        self.dictionary.clear();
        if self.sections.lemma_count() == 0 {
            return None;
        }
        Some(Batch::take_from(&mut self.sections, key))
    }
}
