//! Encodes the lemmas of a batch, and the deletions after them, as LRAT.

use super::format::{OutputFormat, corrupt_literals};
use super::hint_encoder::{Pen, Speller, cell_of, number_cell};
use crate::clause::{ClauseId, Hint, Lit};
use crate::collections::Buffer;
use crate::emit::batch::{Batch, LastUse};
use crate::error::Result;
use crate::formats::varint;
use crate::formats::writer::{Encoding, Marks};
use crate::processor::with_avx2;

/// What a thread reuses from batch to batch.
#[derive(Default)]
pub(crate) struct BatchEncoder {
    speller: Speller,
    lits: Vec<Lit>,
    text_lits: Vec<u8>,
    number: Vec<u8>,
    /// The indices of the antecedents that are deleted.
    deleted: Vec<usize>,
}

impl BatchEncoder {
    /// Appends the steps of `batch` to `out`. `new_hints` has the new hint for each antecedent, and `first_id`
    /// is the new ID of the first lemma.
    pub fn encode(
        &mut self,
        style: &OutputFormat,
        batch: &Batch,
        first_id: ClauseId,
        new_hints: &[Hint],
        out: &mut Buffer<u8>,
    ) -> Result<()> {
        let last_id =
            if style.keeps_ids { batch.lemma_ids().max() } else { Some(first_id + batch.lemma_count() as u64) };
        let id_bits = Hint::candidate(last_id.unwrap_or_default().max(ClauseId::new(style.input_count))).code();
        let largest = Hint::from_code(new_hints.iter().fold(id_bits, |bits, hint| bits | hint.code()));
        self.number.clear();
        style.encoding.number(&mut self.number, largest);
        let encoder = Encoder { style, batch, first_id, named: new_hints, largest };
        match self.number.len() {
            ..8 => with_avx2(
                #[inline(always)]
                || encoder.lemmas::<8>(self, out),
            ),
            8..16 => encoder.lemmas::<16>(self, out),
            16.. => encoder.lemmas::<32>(self, out),
        }
    }
}

struct Encoder<'a> {
    style: &'a OutputFormat<'a>,
    batch: &'a Batch,
    first_id: ClauseId,
    named: &'a [Hint],
    /// No ID or hint is larger.
    largest: Hint,
}

impl Encoder<'_> {
    /// The cells that a lemma's steps take apart from hints and deleted clauses, with a pen's three to spare.
    const OTHER_CELLS: usize = 10;

    #[inline(always)]
    fn lemmas<const WIDTH: usize>(&self, buffers: &mut BatchEncoder, out: &mut Buffer<u8>) -> Result<()> {
        let (Self { style, batch, named, .. }, encoding) = (self, self.style.encoding);
        let BatchEncoder { speller, lits: decoded, text_lits, number, deleted } = buffers;
        let spelling = speller.prepare::<WIDTH>(batch, named, self.largest, encoding);
        let Marks { addition, deletion, end_of_literals, end_of_step } = encoding.marks();
        let [addition, deletion, end_of_literals, end_of_step] =
            [addition, deletion, end_of_literals, end_of_step].map(cell_of);
        batch.select(LastUse::Yes, deleted);
        deleted.retain(|&index| style.shows_deletion_of(named[index].id()));
        let (all_lits, mut deleted) = (batch.lits(), &deleted[..]);
        for (lemma, new_id) in batch.lemmas().zip(self.first_id.get()..) {
            let id = if style.keeps_ids { lemma.id } else { ClauseId::new(new_id) };
            let id = number_cell(Hint::of(id), encoding, number);
            let mut lits = &all_lits[lemma.lits];
            if encoding == Encoding::Text {
                varint::decode(lits, decoded).ok_or_else(|| corrupt_literals(lemma.id))?;
                text_lits.clear();
                decoded.iter().for_each(|&lit| encoding.number(text_lits, lit));
                lits = text_lits;
            }
            let own;
            let others = deleted.iter().rposition(|&index| index < lemma.introduced.start).map_or(0, |last| last + 1);
            (deleted, own) = deleted.split_at(others);

            let start = out.len();
            let mut pen =
                Pen::new(out.append(lits.len() + WIDTH * (lemma.hints.len() + own.len() + Self::OTHER_CELLS)));
            pen.cell(addition);
            pen.cell(id);
            pen.bytes(lits);
            pen.cell(end_of_literals);
            spelling.write(lemma.hints, &mut pen);
            pen.cell(end_of_step);
            // The empty clause is the last step.
            if !own.is_empty() && !lits.is_empty() {
                if encoding == Encoding::Text {
                    pen.cell(id);
                }
                pen.cell(deletion);
                for &index in own {
                    pen.cell(number_cell(Hint::of(named[index].id()), encoding, number));
                }
                pen.cell(end_of_step);
            }
            let len = pen.len;
            out.truncate(start + len);
        }
        Ok(())
    }
}
