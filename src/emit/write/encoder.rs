//! Encodes the lemmas of a batch, and the deletions after them, as LRAT.

use std::sync::Arc;

use super::format::{OutputFormat, corrupt_literals};
use super::hint_encoder::HintEncoder;
use super::padded::{Cursor, NARROWEST, Padded, pad, pad_number};
use crate::clause::{ClauseId, Hint, Lit};
use crate::collections::Buffer;
use crate::emit::batch::Batch;
use crate::error::Result;
use crate::formats::varint;
use crate::formats::writer::Encoding;
use crate::processor::with_avx2;

/// The widths to which tokens are padded, besides the narrowest.
const MEDIUM: usize = 2 * NARROWEST;
const WIDEST: usize = 4 * NARROWEST;

// The longest token is the largest ID as a RAT candidate in text: a sign, its digits and a space.
const _: () = assert!("- ".len() + (ClauseId::MAX.get().ilog10() as usize + 1) < WIDEST);

/// The buffers that one thread reuses from batch to batch.
#[derive(Default)]
pub(crate) struct BatchEncoder {
    hint_encoder: HintEncoder,
    lits: Vec<Lit>,
    with_witness: Vec<u8>,
    text_lits: Vec<u8>,
    number: Vec<u8>,
    /// The indices of the antecedents whose deletion is written.
    deleted: Vec<usize>,
}

/// A batch with its new IDs.
#[derive(Clone, Copy)]
pub(crate) struct Renumbered<'a> {
    pub batch: &'a Batch,
    /// The new ID of the first lemma, unless the format keeps IDs.
    pub first_id: ClauseId,
    /// The new hint for each antecedent.
    pub new_hints: &'a [Hint],
    /// The indices of the antecedents that are deleted after their use, in ascending order.
    pub last_used: &'a [usize],
}

/// The tokens of a lemma's two steps, apart from literals, hints and deleted clauses. Each is written at
/// most once, so the size of this struct is the room that they need.
struct Framing<const WIDTH: usize> {
    addition: Padded<WIDTH>,
    id: Padded<WIDTH>,
    end_of_literals: Padded<WIDTH>,
    end_of_addition: Padded<WIDTH>,
    /// In text, a deletion starts with the last ID that was added.
    last_id: Option<Padded<WIDTH>>,
    deletion: Padded<WIDTH>,
    end_of_deletion: Padded<WIDTH>,
}

impl BatchEncoder {
    /// An encoder of binary LRAT that gives each direct input the ID at its index, which must be below those of
    /// the lemmas.
    pub fn renaming_inputs(input_ids: Arc<[u32]>) -> Self {
        Self { hint_encoder: HintEncoder::renaming_inputs(input_ids), ..Self::default() }
    }

    /// Appends the steps of a batch to `out`.
    pub fn encode(&mut self, format: &OutputFormat, renumbered: &Renumbered, out: &mut Buffer<u8>) -> Result<()> {
        let &Renumbered { batch, first_id, new_hints, last_used, .. } = renumbered;
        assert_eq!(new_hints.len(), batch.antecedent_count());
        debug_assert!(last_used.is_sorted());
        last_used.clone_into(&mut self.deleted);
        self.deleted.retain(|&index| format.shows_deletion_of(new_hints[index].id()));

        let largest = bound_on_hints(format, batch, first_id, new_hints);
        self.number.clear();
        format.encoding.number(&mut self.number, largest);
        match self.number.len() {
            ..NARROWEST => with_avx2(
                #[inline(always)]
                || self.encode_steps::<NARROWEST>(format, renumbered, largest, out),
            ),
            NARROWEST..MEDIUM => self.encode_steps::<MEDIUM>(format, renumbered, largest, out),
            MEDIUM.. => self.encode_steps::<WIDEST>(format, renumbered, largest, out),
        }
    }

    /// No ID or hint that is written has a larger code or a longer token than `largest`.
    #[inline(always)]
    fn encode_steps<const WIDTH: usize>(
        &mut self,
        format: &OutputFormat,
        renumbered: &Renumbered,
        largest: Hint,
        out: &mut Buffer<u8>,
    ) -> Result<()> {
        let &Renumbered { batch, first_id, new_hints, .. } = renumbered;
        let encoding = format.encoding;
        let hints = self.hint_encoder.encode::<WIDTH>(batch, new_hints, largest, encoding);
        let marks = encoding.marks();
        let mut framing = Framing::<WIDTH> {
            addition: pad(marks.addition),
            id: pad(&[]),
            end_of_literals: pad(marks.end_of_literals),
            end_of_addition: pad(marks.end_of_step),
            last_id: None,
            deletion: pad(marks.deletion),
            end_of_deletion: pad(marks.end_of_step),
        };
        let all_lits = batch.lits();
        let mut later_deleted = &self.deleted[..];
        let mut witnesses = batch.has_witnesses().then(|| batch.witnesses());
        for (lemma, new_id) in batch.lemmas().zip(first_id.get()..) {
            let id = if format.keeps_ids { lemma.id } else { ClauseId::new(new_id) };
            framing.id = pad_number(Hint::of(id), encoding, &mut self.number);
            let mut lits = &all_lits[lemma.lits];
            if let Some(witness @ [_, ..]) = witnesses.as_mut().and_then(Iterator::next) {
                self.with_witness = [lits, witness].concat();
                lits = &self.with_witness;
            }
            if encoding == Encoding::Text {
                varint::decode(lits, &mut self.lits).ok_or_else(|| corrupt_literals(lemma.id))?;
                self.text_lits.clear();
                for &lit in &self.lits {
                    encoding.number(&mut self.text_lits, lit);
                }
                lits = &self.text_lits;
                framing.last_id = Some(framing.id);
            }
            let deleted = take_from_end(&mut later_deleted, lemma.introduced.start);

            let start = out.len();
            let room = size_of_val(&framing) + lits.len() + WIDTH * (lemma.hints.len() + deleted.len());
            let mut cursor = Cursor::new(out.append(room));
            cursor.write(framing.addition);
            cursor.write(framing.id);
            cursor.write_bytes(lits);
            cursor.write(framing.end_of_literals);
            hints.write(lemma.hints, &mut cursor);
            cursor.write(framing.end_of_addition);
            // No deletion follows the empty clause, which is the last step.
            if !deleted.is_empty() && !lits.is_empty() {
                if let Some(last_id) = framing.last_id {
                    cursor.write(last_id);
                }
                cursor.write(framing.deletion);
                for &index in deleted {
                    cursor.write(pad_number(Hint::of(new_hints[index].id()), encoding, &mut self.number));
                }
                cursor.write(framing.end_of_deletion);
            }
            let len = cursor.finish();
            out.truncate(start + len);
        }
        Ok(())
    }
}

/// A hint whose code is at least that of every ID and hint that is written. A bitwise or is such a bound,
/// and quicker than the maximum. It is a RAT candidate, since in text those are longer by their sign.
fn bound_on_hints(format: &OutputFormat, batch: &Batch, first_id: ClauseId, new_hints: &[Hint]) -> Hint {
    let last_lemma = if format.keeps_ids {
        batch.lemma_ids().max().unwrap_or(ClauseId::NONE)
    } else {
        first_id + batch.lemma_count() as u64
    };
    let last_direct_input = ClauseId::new(batch.direct_input_count() as u64);
    let mut bits = Hint::candidate(last_lemma.max(last_direct_input)).code();
    for hint in new_hints {
        bits |= hint.code();
    }
    Hint::from_code(bits)
}

/// Splits the indices from `lowest` up off the end of an ascending list.
#[inline(always)]
fn take_from_end<'a>(indices: &mut &'a [usize], lowest: usize) -> &'a [usize] {
    let mut split = indices.len();
    while split > 0 && indices[split - 1] >= lowest {
        split -= 1;
    }
    let (lower, taken) = indices.split_at(split);
    *indices = lower;
    taken
}
