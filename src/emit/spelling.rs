//! Spells out the hints of a batch. Each is copied as a *cell* of fixed width, whose last byte says
//! how many of its bytes count. That needs no branch for a hint.

use super::batch::{Batch, Hints};
use crate::clause::{ClauseId, Hint, select};
use crate::formats::varint;
use crate::formats::writer::Encoding;

#[derive(Default)]
pub(super) struct Speller {
    /// The cell of each antecedent, or where some clauses are unlisted, of each hint.
    cells: Vec<u8>,
    antecedent_cells: Vec<u8>,
    listed: Vec<usize>,
    spelt: Vec<u8>,
}

impl Speller {
    /// `named` has the new hint for each antecedent of `batch`. All hints are shorter than `WIDTH`.
    #[inline(always)]
    pub fn prepare<const WIDTH: usize>(&mut self, batch: &Batch, named: &[Hint], encoding: Encoding) {
        let (unlisted, hints) = (batch.unlisted(), batch.hints());
        let cells = if unlisted == 0 { &mut self.cells } else { &mut self.antecedent_cells };
        for (place, &hint) in resized::<WIDTH>(cells, named.len()).iter_mut().zip(named) {
            *place = cell(hint, encoding, &mut self.spelt);
        }
        if unlisted == 0 {
            return;
        }
        let cells = resized::<WIDTH>(&mut self.cells, batch.hint_count());
        let antecedent_cells = self.antecedent_cells.as_chunks().0;
        match hints {
            Hints::Wide(indices) if encoding == Encoding::Binary => {
                for (place, &index) in cells.iter_mut().zip(indices) {
                    *place = widened(varint::short_cell(2 * u32::from_le_bytes(index) + 2));
                }
                select(indices, |&index| u32::from_le_bytes(index) >= unlisted as u32, &mut self.listed);
                for &at in &self.listed {
                    cells[at] = antecedent_cells[u32::from_le_bytes(indices[at]) as usize - unlisted];
                }
            }
            _ => {
                for (at, place) in cells.iter_mut().enumerate() {
                    *place = match hints.get(at).checked_sub(unlisted) {
                        Some(index) => antecedent_cells[index],
                        None => cell(Hint::of(ClauseId::from_index(hints.get(at))), encoding, &mut self.spelt),
                    };
                }
            }
        }
    }

    /// The hints at `places` of the `batch` that was prepared.
    #[inline(always)]
    pub fn spell<const WIDTH: usize>(&mut self, batch: &Batch, places: std::ops::Range<usize>) -> &[u8] {
        let (cells, spelt) = (self.cells.as_chunks::<WIDTH>().0, &mut self.spelt);
        match batch.hints() {
            _ if batch.unlisted() > 0 => join(&cells[places], |cell| cell, spelt),
            Hints::Narrow(indices) => {
                join(&indices[places], |index| cells[usize::from(u16::from_le_bytes(index))], spelt)
            }
            Hints::Wide(indices) => join(&indices[places], |index| cells[u32::from_le_bytes(index) as usize], spelt),
        }
    }
}

fn resized<const WIDTH: usize>(cells: &mut Vec<u8>, count: usize) -> &mut [[u8; WIDTH]] {
    if cells.len() < count * WIDTH {
        cells.resize(count * WIDTH, 0);
    }
    &mut cells.as_chunks_mut().0[..count]
}

#[inline(always)]
fn cell<const WIDTH: usize>(hint: Hint, encoding: Encoding, buffer: &mut Vec<u8>) -> [u8; WIDTH] {
    if WIDTH == 8 && encoding == Encoding::Binary {
        return widened(varint::cell(hint.code()));
    }
    let mut cell = [0; WIDTH];
    buffer.clear();
    encoding.number(buffer, hint);
    cell[..buffer.len()].copy_from_slice(buffer);
    cell[WIDTH - 1] = buffer.len() as u8;
    cell
}

#[inline(always)]
fn widened<const WIDTH: usize>(narrow: [u8; 8]) -> [u8; WIDTH] {
    let mut cell = [0; WIDTH];
    cell[..8].copy_from_slice(&narrow);
    cell[WIDTH - 1] = narrow[7];
    cell
}

#[inline(always)]
fn join<'a, H: Copy, const WIDTH: usize>(
    hints: &[H],
    cell: impl Fn(H) -> [u8; WIDTH],
    buffer: &'a mut Vec<u8>,
) -> &'a [u8] {
    let (buffer, mut len) = (resized::<WIDTH>(buffer, hints.len()).as_flattened_mut(), 0);
    let mut write = |cell: [u8; WIDTH]| {
        buffer[len..len + WIDTH].copy_from_slice(&cell);
        len += usize::from(cell[WIDTH - 1]);
    };
    // Four loads come before their stores: some processors start none while a store's address is open.
    let (fours, rest) = hints.as_chunks();
    for &[a, b, c, d] in fours {
        let (a, b, c, d) = (cell(a), cell(b), cell(c), cell(d));
        write(a);
        write(b);
        write(c);
        write(d);
    }
    rest.iter().for_each(|&hint| write(cell(hint)));
    &buffer[..len]
}
