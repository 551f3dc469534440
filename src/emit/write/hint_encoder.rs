//! Encodes each antecedent of a batch once, so that writing a hint is one copy from a table.

use std::ops::Range;
use std::sync::Arc;

use super::padded::{Cursor, NARROWEST, Padded, is_short_varint, pad_number, pad_short_varint};
use crate::clause::{ClauseId, Hint};
use crate::collections::{Buffer, select};
use crate::emit::batch::{Batch, HintIndices, HintTarget, MAX_DIRECT_INPUTS};
use crate::formats::writer::Encoding;

const _: () = assert!(is_short_varint(Hint::of(ClauseId::new(MAX_DIRECT_INPUTS)).code()));

/// The buffers that are reused from batch to batch.
#[derive(Default)]
pub(super) struct HintEncoder {
    antecedent_tokens: Buffer<u8>,
    /// For a batch with direct inputs, the token of each hint.
    hint_tokens: Buffer<u8>,
    /// For such a batch, which of its hints name antecedents.
    listed_hints: Vec<usize>,
    number: Vec<u8>,
    /// The new ID of each direct input, unless they keep theirs.
    input_ids: Option<Arc<[u32]>>,
    /// Their tokens, from the first batch that needs them on. Those of that batch's antecedents follow.
    renamed_tokens: Vec<u8>,
}

/// The tokens for the hints of one batch.
pub(super) enum EncodedHints<'a, const WIDTH: usize> {
    ByIndex { tokens: &'a [Padded<WIDTH>], indices: HintIndices<'a> },
    ByHint(&'a [Padded<WIDTH>]),
}

impl HintEncoder {
    pub fn renaming_inputs(input_ids: Arc<[u32]>) -> Self {
        Self { input_ids: Some(input_ids), ..Self::default() }
    }

    /// `new_hints` has the new hint for each antecedent. None is above `largest`, whose token is shorter than `WIDTH`.
    #[inline(always)]
    pub fn encode<'a, const WIDTH: usize>(
        &'a mut self,
        batch: &'a Batch,
        new_hints: &[Hint],
        largest: Hint,
        encoding: Encoding,
    ) -> EncodedHints<'a, WIDTH> {
        let antecedent_tokens = refill::<WIDTH>(&mut self.antecedent_tokens, new_hints.len());
        if encoding == Encoding::Binary && is_short_varint(largest.code()) {
            for (token, hint) in antecedent_tokens.iter_mut().zip(new_hints) {
                *token = pad_short_varint(hint.code() as u32);
            }
        } else {
            for (token, &hint) in antecedent_tokens.iter_mut().zip(new_hints) {
                *token = pad_number(hint, encoding, &mut self.number);
            }
        }
        let hints = batch.hints();
        let direct_input_count = batch.direct_input_count();
        if direct_input_count == 0 {
            return EncodedHints::ByIndex { tokens: antecedent_tokens, indices: hints.indices };
        }

        if let Some(input_ids) = &self.input_ids {
            assert!(WIDTH == NARROWEST && encoding == Encoding::Binary && input_ids.len() == direct_input_count);
            if self.renamed_tokens.is_empty() {
                for &id in input_ids.iter() {
                    let hint = Hint::of(ClauseId::new(id.into()));
                    self.renamed_tokens.extend(pad_number::<WIDTH>(hint, encoding, &mut self.number));
                }
            }
            self.renamed_tokens.truncate(WIDTH * direct_input_count);
            self.renamed_tokens.extend_from_slice(antecedent_tokens.as_flattened());
            return EncodedHints::ByIndex { tokens: self.renamed_tokens.as_chunks().0, indices: hints.indices };
        }

        assert!(direct_input_count as u64 <= MAX_DIRECT_INPUTS);
        let tokens = refill::<WIDTH>(&mut self.hint_tokens, batch.hint_count());
        if let HintIndices::Wide(indices) = hints.indices
            && encoding == Encoding::Binary
        {
            // Every hint is encoded as a direct input, in a loop that vectorises. The listed ones are then overwritten.
            let last_direct_index = direct_input_count as u32 - 1;
            for (token, index) in tokens.iter_mut().zip(indices) {
                let id = (index.get() as u32).min(last_direct_index) + 1;
                *token = pad_short_varint(Hint::of(ClauseId::new(id.into())).code() as u32);
            }
            select(indices, |index| index.get() as u32 > last_direct_index, &mut self.listed_hints);
            for &at in &self.listed_hints {
                tokens[at] = antecedent_tokens[indices[at].get() - direct_input_count];
            }
        } else {
            for (at, token) in tokens.iter_mut().enumerate() {
                *token = match hints.get(at) {
                    HintTarget::Antecedent(index) => antecedent_tokens[index],
                    HintTarget::DirectInput(index) => {
                        pad_number(Hint::of(ClauseId::from_index(index)), encoding, &mut self.number)
                    }
                };
            }
        }
        EncodedHints::ByHint(tokens)
    }
}

impl<const WIDTH: usize> EncodedHints<'_, WIDTH> {
    /// Writes a range of the batch's hints.
    #[inline(always)]
    pub fn write(&self, range: Range<usize>, cursor: &mut Cursor<WIDTH>) {
        match *self {
            Self::ByHint(tokens) => cursor.write_each(&tokens[range], |token| token),
            Self::ByIndex { tokens, indices: HintIndices::Narrow(indices) } => {
                cursor.write_each(&indices[range], |index| tokens[index.get()]);
            }
            Self::ByIndex { tokens, indices: HintIndices::Wide(indices) } => {
                cursor.write_each(&indices[range], |index| tokens[index.get()]);
            }
        }
    }
}

/// Makes `buffer` hold `count` tokens, for the caller to overwrite.
#[inline(always)]
fn refill<const WIDTH: usize>(buffer: &mut Buffer<u8>, count: usize) -> &mut [Padded<WIDTH>] {
    buffer.clear();
    let (tokens, _) = buffer.append(count * WIDTH).as_chunks_mut();
    tokens
}
