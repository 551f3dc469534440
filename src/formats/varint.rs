//! The numbers of binary proofs: LEB128 of the code `2|x| + (x < 0)`.

use bytemuck::Pod;

use crate::clause::{CompactHint, Hint, Lit};
use crate::formats::simd::short_varints;

/// The top bit of each byte, which says that the number goes on.
const CONTINUES: u64 = 0x8080_8080_8080_8080;

/// A code of 64 bits takes this many bytes, of which the last holds one bit.
const MAX_BYTES: usize = 10;

/// Why a list of numbers cannot be decoded.
pub(crate) const MALFORMED: &str = "a number is unfinished or does not fit in 63 bits";

/// What a number of a binary proof stands for. It is just that number in 32 or 64 bits.
pub(crate) trait Coded: Pod {
    fn to_code(self) -> u64;
    /// `None` if the number does not fit.
    fn try_from_code(code: u64) -> Option<Self>;
}

impl Coded for Lit {
    fn to_code(self) -> u64 {
        self.code().into()
    }

    fn try_from_code(code: u64) -> Option<Self> {
        code.try_into().ok().map(Self::from_code)
    }
}

impl Coded for Hint {
    fn to_code(self) -> u64 {
        self.code()
    }

    fn try_from_code(code: u64) -> Option<Self> {
        Some(Self::from_code(code))
    }
}

/// Whether a number ends with this byte.
#[inline(always)]
pub(super) fn is_last_byte(byte: u8) -> bool {
    byte < 0x80
}

pub(crate) fn code(number: i64) -> u64 {
    number.unsigned_abs() << 1 | u64::from(number < 0)
}

pub(crate) fn signed(code: u64) -> i64 {
    let magnitude = (code >> 1) as i64;
    if code & 1 == 1 { -magnitude } else { magnitude }
}

#[inline]
pub(crate) fn push(bytes: &mut Vec<u8>, mut code: u64) {
    while code >= 0x80 {
        bytes.push(code as u8 | 0x80);
        code >>= 7;
    }
    bytes.push(code as u8);
}

/// A *cell* is a varint padded to eight bytes, so that it can be copied without a branch on its length. It holds
/// a code of this many bits.
pub(crate) const CELL_BITS: u32 = 49;

/// The codes of this many bits take up to four bytes.
pub(crate) const SHORT_CELL_BITS: u32 = 28;

/// From this bit on, a cell says how many of its bytes count.
const CELL_LEN_SHIFT: u32 = 61;

/// The cell of a code of up to `CELL_BITS`. It spreads the digits by halves, which is `gather` in reverse.
#[inline]
pub(crate) fn cell(code: u64) -> [u8; 8] {
    debug_assert!(code >> CELL_BITS == 0);
    let quads = code & 0x0fff_ffff | (code >> 28) << 32;
    let pairs = quads & 0x0000_3fff_0000_3fff | (quads & 0x0fff_c000_0fff_c000) << 2;
    let digits = pairs & 0x007f_007f_007f_007f | (pairs & 0x3f80_3f80_3f80_3f80) << 1;
    let len = u64::from((digits | 1).ilog2() / 8 + 1);
    (digits | CONTINUES & ((1 << (8 * (len - 1))) - 1) | len << CELL_LEN_SHIFT).to_le_bytes()
}

/// How many bytes of a `cell` count.
#[inline(always)]
pub(crate) fn cell_len(cell: [u8; 8]) -> usize {
    (u64::from_le_bytes(cell) >> CELL_LEN_SHIFT) as usize
}

/// `cell` for a code of up to `SHORT_CELL_BITS`, in a form that the compiler can apply to many codes at once.
/// Without it, `assemble` takes 4 to 5% longer.
#[inline(always)]
pub(crate) fn short_cell(code: u32) -> [u8; 8] {
    debug_assert!(code >> SHORT_CELL_BITS == 0, "the code {code} would lose its top bits");
    let digits = code & 0x7f | code << 1 & 0x7f00 | code << 2 & 0x7f_0000 | code << 3 & 0x7f00_0000;
    let [second, third, fourth] = [7, 14, 21].map(|bits| u32::from(code >> bits != 0));
    let len = 1 + second + third + fourth;
    (u64::from(digits | second << 7 | third << 15 | fourth << 23) | u64::from(len) << CELL_LEN_SHIFT).to_le_bytes()
}

/// The first code in `bytes`, and how many bytes it takes. `None` if it is unfinished or too large.
#[inline(always)]
pub(crate) fn first(bytes: &[u8]) -> Option<(u64, usize)> {
    if let Some(word) = bytes.first_chunk().map(|word| u64::from_le_bytes(*word)) {
        let ends = !word & CONTINUES;
        if ends != 0 {
            let up_to_first_end = ends ^ (ends - 1);
            return Some((gather(word & up_to_first_end), ends.trailing_zeros() as usize / 8 + 1));
        }
    }
    let last = bytes.iter().take(MAX_BYTES).position(|&byte| is_last_byte(byte))?;
    if last == MAX_BYTES - 1 && bytes[last] > 1 {
        return None;
    }
    let mut code = 0;
    for byte in bytes[..=last].iter().rev() {
        code = code << 7 | u64::from(byte & 0x7f);
    }
    Some((code, last + 1))
}

/// Packs the low seven bits of each byte.
#[inline]
fn gather(word: u64) -> u64 {
    let pairs = word & 0x007f_007f_007f_007f | (word & 0x7f00_7f00_7f00_7f00) >> 1;
    let quads = pairs & 0x0000_3fff_0000_3fff | (pairs & 0x3fff_0000_3fff_0000) >> 2;
    quads & 0x0fff_ffff | (quads & 0x0fff_ffff_0000_0000) >> 4
}

/// Replaces `codes` by those in `bytes`, or answers `None` if one is malformed.
#[inline]
#[must_use]
pub(crate) fn decode(bytes: &[u8], codes: &mut Vec<impl Coded>) -> Option<()> {
    if short_varints::decode(bytes, codes) { Some(()) } else { decode_one_by_one(bytes, codes) }
}

/// Like `decode` where that is quick and all hints are compact. Else it answers false.
#[inline(always)]
pub(crate) fn decode_compact(bytes: &[u8], hints: &mut Vec<CompactHint>) -> bool {
    short_varints::decode(bytes, hints)
}

/// The plain twin of `short_varints::decode`, for numbers of any length.
fn decode_one_by_one<T: Coded>(mut bytes: &[u8], codes: &mut Vec<T>) -> Option<()> {
    codes.clear();
    while !bytes.is_empty() {
        let (code, len) = first(bytes)?;
        codes.push(T::try_from_code(code)?);
        bytes = &bytes[len..];
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;

    use super::*;
    use crate::formats::samples::for_all;

    /// The codes of a list take up to ten bytes, four or three.
    #[test]
    fn lists_decode_to_their_codes() {
        let cases = (vec((any::<u64>(), 0..64u32), 0..60), prop::sample::select(vec![0, 36, 43]));
        for_all(cases, |(codes, least_shift)| {
            let mut bytes = Vec::new();
            let mut expected = Vec::new();
            for (bits, shift) in codes {
                let code = bits >> shift.max(least_shift);
                push(&mut bytes, code);
                expected.push(Hint::from_code(code));
            }
            let mut decoded = vec![Hint::from_code(7)];
            assert!(decode(&bytes, &mut decoded).is_some());
            assert_eq!(decoded, expected);
        });
    }

    #[test]
    fn a_cell_holds_what_a_push_writes() {
        for_all((any::<u64>(), 64 - CELL_BITS..64), |(bits, shift)| {
            let code = bits >> shift;
            let mut bytes = Vec::new();
            push(&mut bytes, code);
            assert_eq!(&cell(code)[..cell_len(cell(code))], bytes);
            if code >> SHORT_CELL_BITS == 0 {
                assert_eq!(short_cell(code as u32), cell(code));
            }
        });
    }

    #[test]
    fn the_vector_decoder_agrees_with_its_safe_twin() {
        for_all(vec(prop_oneof![3 => 0..128u8, 2 => 128..=255u8], 0..70), |bytes| {
            let mut fast = Vec::<Hint>::new();
            if !short_varints::decode(&bytes, &mut fast) {
                return;
            }
            let mut plain = Vec::<Hint>::new();
            assert!(decode_one_by_one(&bytes, &mut plain).is_some());
            assert_eq!(fast, plain);

            let mut narrow = Vec::<Lit>::new();
            assert!(short_varints::decode(&bytes, &mut narrow));
            assert!(narrow.iter().map(|lit| lit.to_code()).eq(plain.iter().map(|hint| hint.code())));
        });
    }

    #[cfg(target_arch = "x86_64")]
    #[test]
    fn the_vector_decoder_applies_where_the_processor_has_it() {
        let bytes = [0x81, 2, 3, 0x84, 0x85, 0x86, 7, 8, 9];
        for len in [0, 2, 3, 7, 9] {
            assert_eq!(short_varints::decode(&bytes[..len], &mut Vec::<Hint>::new()), crate::processor::has_avx2());
        }
    }
}
