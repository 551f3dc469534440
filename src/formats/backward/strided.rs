//! Additions that follow one another directly, with evenly spaced IDs.
//!
//! Most of a partial proof is like that. Each ID is then known before it is read, so one comparison
//! confirms it, and a needed lemma is found by its index without a look at those between. Without this,
//! `assemble` takes 11 to 21% longer.

use crate::clause::{ClauseId, Hint};
use crate::formats::framing::{self, Kind};
use crate::formats::proof::step::EncodedStep;
use crate::formats::varint;

/// In the first eight bytes of an addition, the bits that can hold the digits of its ID.
const DIGITS: u64 = 0x7f7f_7f7f_7f7f_7f00;

/// The IDs that a caller expects, from the largest down.
#[derive(Clone, Copy)]
pub(crate) struct Expected {
    pub first: ClauseId,
    pub stride: u64,
    /// The maximum number of IDs that are wanted. All of them must be positive.
    pub count: u64,
}

/// A series of such additions. Index 0 is the last one in the file.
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
    /// The longest series that ends at the last of `zeros`. They are all that `bytes` has from the first of them on.
    #[inline(never)]
    pub(super) fn find(bytes: &'a [u8], base: u64, zeros: &'a [u32], expected: Expected) -> Self {
        let first_code = Hint::of(expected.first).code();
        let stride_code = Hint::of(ClauseId::new(expected.stride)).code();
        let fits_a_word = (first_code | stride_code) >> varint::CELL_BITS == 0;
        if !fits_a_word || zeros.is_empty() {
            return Self { bytes, base, zeros: &[], expected, head_len: 0 };
        }
        let head_len = 1 + varint::cell_len(varint::cell(first_code));
        let head_mask = u64::MAX >> (64 - 8 * head_len);
        let mut head = head_word(first_code);
        let stride = head_word(stride_code);

        // Each addition has a zero before its head and one before its hints.
        let (_, pairs) = zeros[..zeros.len() - 1].as_rchunks();
        let pairs = &pairs[pairs.len().saturating_sub(expected.count as usize)..];
        let mut rest = pairs;
        while let [earlier @ .., [zero_before_head, zero_before_hints]] = rest {
            let start = *zero_before_head as usize + 1;
            let hints = *zero_before_hints as usize + 1;
            if start + 8 > bytes.len() || hints >= bytes.len() || hints < 2 {
                break;
            }
            let word = u64::from_le_bytes(bytes[start..start + 8].as_chunks().0[0]);
            let last_of_head = bytes[hints - 2];
            let first_of_hints = bytes[hints];
            // Anything unusual is left to the reader's closer look.
            if word & head_mask != head
                || !varint::is_last_byte(last_of_head)
                || framing::may_be_whole_step(first_of_hints)
            {
                break;
            }
            head = subtract_ids(head, stride);
            rest = earlier;
        }
        let len = pairs.len() - rest.len();
        Self { bytes, base, zeros: &zeros[zeros.len() - 1 - 2 * len..], expected, head_len }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.zeros.len() / 2
    }

    #[inline]
    pub fn addition(&self, index: usize) -> EncodedStep<'a> {
        let first_zero = 2 * (self.len() - 1 - index);
        let start = self.zeros[first_zero] as usize + 1;
        let lits_end = self.zeros[first_zero + 1] as usize;
        let hints_end = self.zeros[first_zero + 2] as usize;
        EncodedStep {
            kind: Kind::Add,
            id: self.expected.first - index as u64 * self.expected.stride,
            lits: &self.bytes[start + self.head_len..lits_end],
            hints: &self.bytes[lits_end + 1..hints_end],
            position: self.base + start as u64,
        }
    }
}

/// The tag of an addition and the varint of its ID's `code`, as a little-endian word.
#[inline]
fn head_word(code: u64) -> u64 {
    u64::from(framing::ADD) | u64::from_le_bytes(varint::cell(code)) << 8
}

/// The `head_word` of the difference of two codes, computed without decoding them.
///
/// With the continuation bits cleared, a borrow passes through them from one digit to the next. The result
/// keeps the length of `minuend`. If the difference is shorter, it thus ends with a zero byte, and is the head
/// of no addition: the series ends there.
#[inline]
fn subtract_ids(minuend: u64, subtrahend: u64) -> u64 {
    let digits = (minuend & DIGITS).wrapping_sub(subtrahend & DIGITS) & DIGITS;
    digits | (minuend & !DIGITS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn subtracting_encoded_ids_gives_the_encoded_difference_or_no_id() {
        let mut random = fastrand::Rng::with_seed(1);
        let len = |code| varint::cell_len(varint::cell(code));
        let mut shorter = 0;
        for _ in 0..20_000 {
            let minuend = random.u64(..1 << varint::CELL_BITS) >> random.u32(..varint::CELL_BITS);
            let subtrahend = random.u64(..=minuend) >> random.u32(..8);
            let found = subtract_ids(head_word(minuend), head_word(subtrahend));
            if len(minuend - subtrahend) == len(minuend) {
                assert_eq!(found, head_word(minuend - subtrahend), "{minuend} - {subtrahend}");
            } else {
                assert_eq!(found.to_le_bytes()[len(minuend)], 0, "{minuend} - {subtrahend}");
                shorter += 1;
            }
        }
        assert!(shorter > 100);
    }
}
