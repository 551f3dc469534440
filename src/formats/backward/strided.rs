//! Additions that follow one another directly, with evenly spaced IDs.
//!
//! Most of a partial proof is like that. Each ID is then known before it is read, so one comparison
//! confirms it, and a needed lemma is found by its index without a look at those between.

use crate::clause::{ClauseId, Hint};
use crate::formats::framing::{self, Kind};
use crate::formats::proof::step::EncodedStep;
use crate::formats::varint;

/// The bits of a word that hold an ID's digits, where a tag comes before it.
const DIGITS: u64 = 0x7f7f_7f7f_7f7f_7f00;

/// The IDs that a caller expects, from the largest down.
#[derive(Clone, Copy)]
pub(crate) struct Expected {
    pub first: ClauseId,
    pub stride: u64,
    /// So many IDs are positive.
    pub count: u64,
}

/// Its additions count from the last one in the file.
pub(crate) struct StridedSteps<'a> {
    bytes: &'a [u8],
    /// The file's offset of `bytes`.
    base: u64,
    /// The zero before the first addition in the file, and then two for each.
    zeros: &'a [u32],
    expected: Expected,
    /// The length of the tag and the ID.
    head_len: usize,
}

impl<'a> StridedSteps<'a> {
    /// The longest that ends at the last of `zeros`, which are all that `bytes` has from the first of them on.
    #[inline(never)]
    pub(super) fn find(bytes: &'a [u8], base: u64, zeros: &'a [u32], expected: Expected) -> Self {
        let mut series = Self { bytes, base, zeros: &[], expected, head_len: 0 };
        let [code, step] = [expected.first, ClauseId::new(expected.stride)].map(|id| Hint::of(id).code());
        if (code | step) >> varint::CELL_BITS > 0 || zeros.is_empty() {
            return series;
        }
        let [cell, step] = [code, step].map(|code| u64::from_le_bytes(varint::cell(code)));
        series.head_len = 1 + varint::cell_len(cell.to_le_bytes());
        let (mut head, step) = (u64::from(framing::ADD) | cell << 8, step << 8 & DIGITS);
        let (mask, marks) = (u64::MAX >> (64 - 8 * series.head_len), head & !DIGITS);
        let (_, pairs) = zeros[..zeros.len() - 1].as_rchunks();
        let pairs = &pairs[pairs.len().saturating_sub(expected.count as usize)..];
        let mut rest = pairs;
        while let [earlier @ .., [before, middle]] = rest {
            let (start, hints) = (*before as usize + 1, *middle as usize + 1);
            if start + 8 > bytes.len() || hints >= bytes.len() || hints < 2 {
                break;
            }
            let (word, last, hint) = (bytes[start..start + 8].as_chunks().0[0], bytes[hints - 2], bytes[hints]);
            // Hints that start like a tag may be a step of their own, which takes a closer look.
            if u64::from_le_bytes(word) & mask != head || last >= 0x80 || framing::may_be_whole_step(hint) {
                break;
            }
            // A borrow passes through the cleared top bit of each byte.
            head = (head & DIGITS).wrapping_sub(step) & DIGITS | marks;
            rest = earlier;
        }
        let len = pairs.len() - rest.len();
        Self { zeros: &zeros[zeros.len() - 1 - 2 * len..], ..series }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.zeros.len() / 2
    }

    #[inline(always)]
    pub fn addition(&self, index: usize) -> EncodedStep<'a> {
        let at = 2 * (self.len() - 1 - index);
        let [start, hints, end] =
            [self.zeros[at], self.zeros[at + 1], self.zeros[at + 2]].map(|zero| zero as usize + 1);
        EncodedStep {
            kind: Kind::Add,
            id: self.expected.first - index as u64 * self.expected.stride,
            lits: &self.bytes[start + self.head_len..hints - 1],
            hints: &self.bytes[hints..end - 1],
            position: self.base + start as u64,
        }
    }
}
