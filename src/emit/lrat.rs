//! Writes batches as LRAT. One thread at a time renumbers antecedents; all threads encode.

use rustc_hash::FxHashMap;

use super::batch::{Batch, Hints, LastUse};
use super::builder::BATCH_BYTES;
use super::source::Source;
use super::style::{Style, corrupt_literals, unknown_clause};
use crate::clause::{ClauseId, Hint, Lit};
use crate::cluster::Cluster;
use crate::error::Result;
use crate::formats::varint;
use crate::formats::writer::Encoding;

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
    let mut numbering = Numbering { style, next: ClauseId::new(style.input_count + 1), live: FxHashMap::default() };
    let load = |chunk: &mut Chunk| {
        chunk.batches.clear();
        chunk.named.clear();
        let mut bytes = 0;
        while bytes < BATCH_BYTES / 2 {
            let Some(batch) = source.next()? else { break };
            bytes += batch.bytes().len();
            let first_id = numbering.next;
            numbering.renumber(&batch, &mut chunk.named)?;
            chunk.batches.push(Numbered { batch, first_id });
        }
        Ok(bytes > 0)
    };
    let mut chunks: Vec<Chunk> = (0..threads).map(|_| Chunk::default()).collect();
    cluster.pipeline(&mut chunks, load, |chunk| chunk.encode(style), |chunk| sink(&chunk.out))?;
    Ok(numbering.next.get() - style.input_count - 1)
}

struct Numbering<'a> {
    style: &'a Style<'a>,
    next: ClauseId,
    /// The new IDs of the derived clauses that are not deleted yet.
    live: FxHashMap<ClauseId, ClauseId>,
}

impl Numbering<'_> {
    /// Appends the hint for each antecedent, with its new ID.
    fn renumber(&mut self, batch: &Batch, named: &mut Vec<Hint>) -> Result<()> {
        let (start, first) = (named.len(), self.next);
        named.extend(batch.named());
        self.next = first + batch.lemma_count() as u64;
        if self.style.keeps_ids {
            return Ok(());
        }
        self.live.extend(batch.lemmas().map(|lemma| lemma.id).zip(first.through(self.next)));
        // An antecedent that is listed twice is deleted at its first place, so that comes last.
        for (hint, &last_use) in named[start..].iter_mut().zip(batch.last_uses()).rev() {
            let id = hint.id();
            if !id.is_input(self.style.input_count) {
                let new =
                    if last_use == LastUse::Yes as u8 { self.live.remove(&id) } else { self.live.get(&id).copied() };
                *hint = hint.with_id(new.ok_or_else(|| unknown_clause(id))?);
            }
        }
        Ok(())
    }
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
    /// Each antecedent as it is written, in a cell of fixed width whose last byte is its length.
    cells: Vec<u8>,
    hints: Vec<u8>,
    lits: Vec<Lit>,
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
            style.encoding.number(&mut longest, Hint::candidate(named.iter().copied().max().unwrap_or_default().id()));
            let mut encoder = Encoder { style, batch, named, buffers: &mut self.buffers, out: &mut self.out };
            match longest.len() {
                ..8 => encoder.lemmas::<8>(*first_id)?,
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
    fn lemmas<const WIDTH: usize>(&mut self, first_id: ClauseId) -> Result<()> {
        let (style, encoding) = (self.style, self.style.encoding);
        let Buffers { cells, hints: written, lits: decoded, deleted } = self.buffers;
        cells.clear();
        for &hint in self.named {
            let start = cells.len();
            encoding.number(cells, hint);
            let len = cells.len() - start;
            cells.extend([0; WIDTH]);
            cells.truncate(start + WIDTH - 1);
            cells.push(len as u8);
        }
        let cells = cells.as_chunks::<WIDTH>().0;
        let (all_lits, all_hints, last_uses) = (self.batch.lits(), self.batch.hints(), self.batch.last_uses());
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
            self.out.extend_from_slice(match all_hints {
                Hints::Narrow(hints) => {
                    spell(&hints[lemma.hints], |hint| u16::from_le_bytes(hint).into(), cells, written)
                }
                Hints::Wide(hints) => {
                    spell(&hints[lemma.hints], |hint| u32::from_le_bytes(hint) as usize, cells, written)
                }
            });
            encoding.end_step(self.out);
            deleted.clear();
            let last_used = lemma
                .introduced
                .filter(|&index| last_uses[index] == LastUse::Yes as u8)
                .map(|index| self.named[index].id());
            deleted.extend(last_used.filter(|&id| style.shows_deletion_of(id)).map(Hint::of));
            // The empty clause is the last step.
            if !deleted.is_empty() && !lits.is_empty() {
                encoding.lrat_deletion(self.out, id, deleted);
            }
        }
        Ok(())
    }
}

/// Copies whole cells and advances by their lengths, which needs no branch for a hint.
#[inline]
fn spell<'a, H: Copy, const WIDTH: usize>(
    hints: &[H],
    index: impl Fn(H) -> usize,
    cells: &[[u8; WIDTH]],
    buffer: &'a mut Vec<u8>,
) -> &'a [u8] {
    if buffer.len() < hints.len() * WIDTH {
        buffer.resize(hints.len() * WIDTH, 0);
    }
    let (buffer, mut len) = (&mut buffer[..], 0);
    let mut write = |cell: [u8; WIDTH]| {
        buffer[len..len + WIDTH].copy_from_slice(&cell);
        len += usize::from(cell[WIDTH - 1]);
    };
    // Four loads come before their stores: some processors start none while a store's address is open.
    let (fours, rest) = hints.as_chunks();
    for &[a, b, c, d] in fours {
        let (a, b, c, d) = (cells[index(a)], cells[index(b)], cells[index(c)], cells[index(d)]);
        write(a);
        write(b);
        write(c);
        write(d);
    }
    rest.iter().for_each(|&hint| write(cells[index(hint)]));
    &buffer[..len]
}
