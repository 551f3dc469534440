//! Writes batches as LRAT. One thread at a time renumbers antecedents; all threads encode.

use super::batch::{Batch, LastUse};
use super::builder::BATCH_BYTES;
use super::numbering::Numbering;
use super::source::Source;
use super::spelling::{Pen, Speller, cell_of, number_cell};
use super::style::{Style, corrupt_literals};
use crate::clause::{Buffer, ClauseId, Hint, Lit};
use crate::cluster::Cluster;
use crate::error::Result;
use crate::formats::varint;
use crate::formats::writer::{Encoding, Marks};
use crate::processor::at_full_speed;

pub(super) fn write(
    style: &Style,
    cluster: &Cluster,
    threads: usize,
    source: &mut impl Source,
    mut sink: impl FnMut(&[u8]) -> Result<()> + Send,
) -> Result<u64> {
    let unused: Vec<Hint> = style.unused_inputs().map(Hint::of).collect();
    if !unused.is_empty() {
        let mut bytes = Vec::new();
        style.encoding.lrat_deletion(&mut bytes, ClauseId::new(style.input_count), &unused);
        sink(&bytes)?;
    }
    let (mut numbering, mut lemma_count) = (Numbering::new(style.input_count, style.stride), 0);
    let load = |chunk: &mut Chunk| {
        chunk.batches.clear();
        chunk.named.clear();
        let mut bytes = 0;
        while bytes < BATCH_BYTES / 2 {
            let Some(batch) = source.next()? else { break };
            bytes += batch.bytes().len();
            let (first_id, start) = (numbering.next, chunk.named.len());
            lemma_count += batch.lemma_count() as u64;
            chunk.named.extend(batch.named());
            if !style.keeps_ids {
                numbering.renumber(&batch, &mut chunk.named[start..])?;
            }
            chunk.batches.push(Numbered { batch, first_id });
        }
        Ok(bytes > 0)
    };
    let mut chunks: Vec<Chunk> = (0..threads).map(|_| Chunk::default()).collect();
    cluster.pipeline(&mut chunks, load, |chunk| chunk.encode(style), |chunk| sink(chunk.out.items()))?;
    Ok(lemma_count)
}

/// What one thread encodes at a time.
#[derive(Default)]
struct Chunk {
    batches: Vec<Numbered>,
    /// The new hints for all their antecedents.
    named: Vec<Hint>,
    out: Buffer<u8>,
    buffers: Buffers,
}

struct Numbered {
    batch: Batch,
    /// The new ID of its first lemma.
    first_id: ClauseId,
}

#[derive(Default)]
struct Buffers {
    speller: Speller,
    lits: Vec<Lit>,
    text_lits: Vec<u8>,
    number: Vec<u8>,
    /// The indices of the antecedents that are deleted.
    deleted: Vec<usize>,
}

impl Chunk {
    fn encode(&mut self, style: &Style) -> Result<()> {
        self.out.clear();
        let mut remaining = &self.named[..];
        for &Numbered { ref batch, first_id } in &self.batches {
            let named;
            (named, remaining) = remaining.split_at(batch.antecedent_count());
            let last_id =
                if style.keeps_ids { batch.lemma_ids().max() } else { Some(first_id + batch.lemma_count() as u64) };
            let id_bits = Hint::candidate(last_id.unwrap_or_default().max(ClauseId::new(style.input_count))).code();
            let largest = Hint::from_code(named.iter().fold(id_bits, |bits, hint| bits | hint.code()));
            self.buffers.number.clear();
            style.encoding.number(&mut self.buffers.number, largest);
            let encoder = Encoder { style, batch, first_id, named, largest };
            let (buffers, out) = (&mut self.buffers, &mut self.out);
            match buffers.number.len() {
                ..8 => at_full_speed(
                    #[inline(always)]
                    || encoder.lemmas::<8>(buffers, out),
                )?,
                8..16 => encoder.lemmas::<16>(buffers, out)?,
                16.. => encoder.lemmas::<32>(buffers, out)?,
            }
        }
        Ok(())
    }
}

struct Encoder<'a> {
    style: &'a Style<'a>,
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
    fn lemmas<const WIDTH: usize>(&self, buffers: &mut Buffers, out: &mut Buffer<u8>) -> Result<()> {
        let (Self { style, batch, named, .. }, encoding) = (self, self.style.encoding);
        let Buffers { speller, lits: decoded, text_lits, number, deleted } = buffers;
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
