//! Writes batches as LRAT. One thread at a time renumbers antecedents; all threads encode.

use super::batch::{Batch, LastUse};
use super::builder::BATCH_BYTES;
use super::numbering::Numbering;
use super::source::Source;
use super::spelling::Speller;
use super::style::{Style, corrupt_literals};
use crate::clause::{ClauseId, Hint, Lit};
use crate::cluster::Cluster;
use crate::error::Result;
use crate::formats::varint;
use crate::formats::writer::Encoding;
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
    cluster.pipeline(&mut chunks, load, |chunk| chunk.encode(style), |chunk| sink(&chunk.out))?;
    Ok(lemma_count)
}

/// What one thread encodes at a time.
#[derive(Default)]
struct Chunk {
    batches: Vec<Numbered>,
    /// The new hints for all their antecedents.
    named: Vec<Hint>,
    out: Vec<u8>,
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
    /// The indices of the antecedents that the lemmas still to be written use for the last time.
    last_uses: Vec<usize>,
    deleted: Vec<Hint>,
}

impl Chunk {
    fn encode(&mut self, style: &Style) -> Result<()> {
        self.out.clear();
        let mut remaining = &self.named[..];
        for Numbered { batch, first_id } in &self.batches {
            let named;
            (named, remaining) = remaining.split_at(batch.antecedent_count());
            let mut longest = Vec::new();
            style.encoding.number(
                &mut longest,
                Hint::from_code(
                    named.iter().fold(Hint::candidate(ClauseId::new(batch.unlisted() as u64)).code(), |bits, hint| {
                        bits | hint.code()
                    }),
                ),
            );
            let mut encoder = Encoder { style, batch, named, buffers: &mut self.buffers, out: &mut self.out };
            match longest.len() {
                ..8 => at_full_speed(
                    #[inline(always)]
                    || encoder.lemmas::<8>(*first_id),
                )?,
                8..16 => encoder.lemmas::<16>(*first_id)?,
                16.. => encoder.lemmas::<32>(*first_id)?,
            }
        }
        Ok(())
    }
}

struct Encoder<'a> {
    style: &'a Style<'a>,
    batch: &'a Batch,
    named: &'a [Hint],
    buffers: &'a mut Buffers,
    out: &'a mut Vec<u8>,
}

impl Encoder<'_> {
    #[inline(always)]
    fn lemmas<const WIDTH: usize>(&mut self, first_id: ClauseId) -> Result<()> {
        let (style, encoding) = (self.style, self.style.encoding);
        let Buffers { speller, lits: decoded, last_uses, deleted } = self.buffers;
        speller.prepare::<WIDTH>(self.batch, self.named, encoding);
        let all_lits = self.batch.lits();
        self.batch.select(LastUse::Yes, last_uses);
        for (lemma, new_id) in self.batch.lemmas().zip(first_id.through(ClauseId::MAX)) {
            let id = if style.keeps_ids { lemma.id } else { new_id };
            let lits = &all_lits[lemma.lits];
            encoding.start_lrat_addition(self.out, id);
            match encoding {
                Encoding::Binary => self.out.extend_from_slice(lits),
                Encoding::Text => {
                    varint::decode(lits, decoded).ok_or_else(|| corrupt_literals(lemma.id))?;
                    decoded.iter().for_each(|&lit| encoding.number(self.out, lit));
                }
            }
            encoding.end_literals(self.out);
            self.out.extend_from_slice(speller.spell::<WIDTH>(self.batch, lemma.hints));
            encoding.end_step(self.out);
            deleted.clear();
            let own = last_uses.iter().rposition(|&index| index < lemma.introduced.start).map_or(0, |other| other + 1);
            let last_used = last_uses.drain(own..).map(|index| self.named[index].id());
            deleted.extend(last_used.filter(|&id| style.shows_deletion_of(id)).map(Hint::of));
            // The empty clause is the last step.
            if !deleted.is_empty() && !lits.is_empty() {
                encoding.lrat_deletion(self.out, id, deleted);
            }
        }
        Ok(())
    }
}
