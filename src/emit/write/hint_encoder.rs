//! Spells out the numbers of a batch. Each is copied as a *cell* of fixed width, whose last bits say
//! how many of its bytes count. That needs no branch for a number.

use std::ops::Range;

use crate::clause::{ClauseId, Hint};
use crate::collections::{Buffer, select};
use crate::emit::batch::{Batch, HintIndices};
use crate::formats::varint;
use crate::formats::writer::Encoding;

/// Writes into a slice that has room for a whole cell at every place, and for three more at its end.
pub(super) struct Pen<'a, const WIDTH: usize> {
    bytes: &'a mut [u8],
    pub len: usize,
}

impl<'a, const WIDTH: usize> Pen<'a, WIDTH> {
    #[inline(always)]
    pub fn new(bytes: &'a mut [u8]) -> Self {
        Self { bytes, len: 0 }
    }

    #[inline(always)]
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.bytes[self.len..][..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }

    #[inline(always)]
    pub fn cell(&mut self, cell: [u8; WIDTH]) {
        self.bytes[self.len..][..WIDTH].copy_from_slice(&cell);
        self.len += len_of(cell);
    }

    #[inline(always)]
    fn cells<T: Copy>(&mut self, items: &[T], cell: impl Fn(T) -> [u8; WIDTH]) {
        // Four loads come before their stores: some processors start none while a store's address is open.
        let (fours, rest) = items.as_chunks();
        for &[a, b, c, d] in fours {
            let (room, mut len) = (&mut self.bytes[self.len..][..4 * WIDTH], 0);
            for cell in [cell(a), cell(b), cell(c), cell(d)] {
                room[len..len + WIDTH].copy_from_slice(&cell);
                len += len_of(cell);
            }
            self.len += len;
        }
        rest.iter().for_each(|&item| self.cell(cell(item)));
    }
}

#[derive(Default)]
pub(super) struct Speller {
    antecedent_cells: Buffer<u8>,
    /// Where some clauses are unlisted, the cell of each hint.
    hint_cells: Buffer<u8>,
    listed: Vec<usize>,
    number: Vec<u8>,
}

/// The cells for the hints of one batch.
pub(super) struct Spelling<'a, const WIDTH: usize> {
    cells: &'a [[u8; WIDTH]],
    /// Without them, the cells are those of the hints in their order.
    indices: Option<HintIndices<'a>>,
}

impl Speller {
    /// `named` has the new hint for each antecedent of `batch`. None is above `largest`, which is shorter than `WIDTH`.
    #[inline(always)]
    pub fn prepare<'a, const WIDTH: usize>(
        &'a mut self,
        batch: &'a Batch,
        named: &[Hint],
        largest: Hint,
        encoding: Encoding,
    ) -> Spelling<'a, WIDTH> {
        let (unlisted, hints) = (batch.direct_input_count(), batch.hints().indices);
        let antecedent_cells = refilled::<WIDTH>(&mut self.antecedent_cells, named.len());
        if encoding == Encoding::Binary && largest.code() >> varint::SHORT_CELL_BITS == 0 {
            for (place, hint) in antecedent_cells.iter_mut().zip(named) {
                *place = widened(varint::short_cell(hint.code() as u32));
            }
        } else {
            for (place, &hint) in antecedent_cells.iter_mut().zip(named) {
                *place = number_cell(hint, encoding, &mut self.number);
            }
        }
        if unlisted == 0 {
            return Spelling { cells: antecedent_cells, indices: Some(hints) };
        }
        let cells = refilled::<WIDTH>(&mut self.hint_cells, batch.hint_count());
        match hints {
            HintIndices::Wide(indices) if encoding == Encoding::Binary => {
                for (place, &index) in cells.iter_mut().zip(indices) {
                    *place = widened(varint::short_cell(2 * index.get() as u32 + 2));
                }
                select(indices, |&index| index.get() >= unlisted, &mut self.listed);
                for &at in &self.listed {
                    cells[at] = antecedent_cells[indices[at].get() - unlisted];
                }
            }
            _ => {
                for (at, place) in cells.iter_mut().enumerate() {
                    *place = match hints.get(at).checked_sub(unlisted) {
                        Some(index) => antecedent_cells[index],
                        None => number_cell(Hint::of(ClauseId::from_index(hints.get(at))), encoding, &mut self.number),
                    };
                }
            }
        }
        Spelling { cells, indices: None }
    }
}

impl<const WIDTH: usize> Spelling<'_, WIDTH> {
    /// Writes the hints at `places` of the batch.
    #[inline(always)]
    pub fn write(&self, places: Range<usize>, pen: &mut Pen<WIDTH>) {
        let cells = self.cells;
        match self.indices {
            None => pen.cells(&cells[places], |cell| cell),
            Some(HintIndices::Narrow(all)) => pen.cells(&all[places], |index| cells[index.get()]),
            Some(HintIndices::Wide(all)) => pen.cells(&all[places], |index| cells[index.get()]),
        }
    }
}

#[inline(always)]
fn refilled<const WIDTH: usize>(cells: &mut Buffer<u8>, count: usize) -> &mut [[u8; WIDTH]] {
    cells.clear();
    cells.append(count * WIDTH).as_chunks_mut().0
}

#[inline(always)]
pub(super) fn cell_of<const WIDTH: usize>(bytes: &[u8]) -> [u8; WIDTH] {
    let mut cell = [0; WIDTH];
    cell[..bytes.len()].copy_from_slice(bytes);
    cell[WIDTH - 1] = (bytes.len() * (256 / WIDTH)) as u8;
    cell
}

#[inline(always)]
pub(super) fn number_cell<const WIDTH: usize>(hint: Hint, encoding: Encoding, buffer: &mut Vec<u8>) -> [u8; WIDTH] {
    if WIDTH == 8 && encoding == Encoding::Binary {
        return widened(varint::cell(hint.code()));
    }
    buffer.clear();
    encoding.number(buffer, hint);
    cell_of(buffer)
}

#[inline(always)]
fn widened<const WIDTH: usize>(narrow: [u8; 8]) -> [u8; WIDTH] {
    let mut cell = [0; WIDTH];
    cell[..8].copy_from_slice(&narrow);
    if WIDTH > 8 {
        cell[WIDTH - 1] = narrow[7] / (WIDTH / 8) as u8;
    }
    cell
}

/// The length is in the top bits, so the compiler sees that it is below `WIDTH`, and checks no bounds.
#[inline(always)]
fn len_of<const WIDTH: usize>(cell: [u8; WIDTH]) -> usize {
    (u64::from_le_bytes(cell.as_chunks().0[WIDTH / 8 - 1]) >> (64 - WIDTH.ilog2())) as usize
}
