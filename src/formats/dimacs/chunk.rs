//! Parses DIMACS clauses that are nothing but numbers and white space, 64 bytes at a time.

use crate::clause::{Clauses, Lit, Var};
use crate::collections::ones;
use crate::formats::simd::window::Window;
use crate::processor::with_avx2;

/// The spaces before a text, so that the bytes before any number's end can be read as one word.
const MARGIN: usize = 16;

/// This many bytes are classified at once, with one bit of a word for each.
const WINDOW: usize = 64;

/// What a reader wants of the plain clauses.
#[derive(Clone, Copy, Default)]
pub(super) struct Demand {
    /// No variable may be larger.
    pub allowed: Var,
    /// Whether the number of clauses is enough, so that no literal need be computed. Without this,
    /// `assemble` takes 3 to 9% longer.
    pub only_counts: bool,
}

/// Some lines of a formula.
#[derive(Default)]
pub(super) struct DimacsChunk {
    /// The text, between `MARGIN` spaces and at least one more that fills the last window.
    padded: Vec<u8>,
    len: usize,
    /// The clauses, unless they are only counted.
    pub clauses: Clauses,
    pub clause_count: u64,
    /// How many lines end in the text.
    pub lines: u64,
    /// Whether the text was all understood. If not, the clauses and counts mean nothing.
    pub is_plain: bool,
}

impl DimacsChunk {
    /// `text` starts with the white space after a clause, and ends with the 0 of another.
    pub fn load(&mut self, text: &[u8]) {
        self.padded.clear();
        self.padded.resize(MARGIN, b' ');
        self.padded.extend_from_slice(text);
        self.padded.resize(MARGIN + (text.len() + 1).next_multiple_of(WINDOW), b' ');
        self.len = text.len();
    }

    pub fn text(&self) -> &[u8] {
        &self.padded[MARGIN..][..self.len]
    }

    /// The chunk is plain if the full parser would read the same, with no variable that is not allowed.
    pub fn parse(&mut self, demand: Demand) {
        with_avx2(
            #[inline(always)]
            || self.parse_windows(demand),
        );
    }

    #[inline(always)]
    fn parse_windows(&mut self, Demand { allowed, only_counts }: Demand) {
        self.clauses.clear();
        let mut before = ByteClasses::default();
        let mut irregular = 0;
        let mut largest = 0;
        let mut lines = 0;
        let mut clause_count = 0;
        for (index, bytes) in self.padded[MARGIN..].as_chunks::<WINDOW>().0.iter().enumerate() {
            let window = Window(bytes);
            let digit = window.digits();
            let zero = window.equal_to(b'0');
            let newline = window.equal_to(b'\n');
            let classes = ByteClasses {
                digit,
                minus: window.equal_to(b'-'),
                carriage_return: window.equal_to(b'\r'),
                leading_zero: zero & !shifted(digit, before.digit),
            };
            let after = classes.shifted(before);
            before = classes;
            let space = window.equal_to(b' ') | window.equal_to(b'\t') | newline | classes.carriage_return;
            let foreign_byte = !(digit | classes.minus | space);
            let minus_inside_number = classes.minus & after.digit;
            let minus_without_variable = after.minus & (!digit | zero);
            let lone_carriage_return = after.carriage_return & !newline;
            let zero_before_digit = after.leading_zero & digit;
            irregular |=
                foreign_byte | minus_inside_number | minus_without_variable | lone_carriage_return | zero_before_digit;
            lines += u64::from(newline.count_ones());
            clause_count += u64::from(after.leading_zero.count_ones());
            if only_counts {
                continue;
            }

            let literal_ends = after.digit & !digit & !after.leading_zero;
            let text: &[u8; MARGIN + WINDOW] =
                self.padded[WINDOW * index..].first_chunk().expect("the window is in the text");
            let lits = ones(literal_ends).map(|end| {
                let (number, is_negative) = last_number(text[end % WINDOW..].first_chunk().expect("so is its margin"));
                largest = largest.max(number);
                Lit::from_code((number as u32) << 1 | u32::from(is_negative))
            });
            // A clause ends after as many literals as end before its zero.
            let ends = ones(after.leading_zero).map(|end| (literal_ends & ((1 << end) - 1)).count_ones() as usize);
            self.clauses.extend_flat(lits, ends);
        }
        self.lines = lines;
        self.clause_count = clause_count;
        let is_too_large =
            if only_counts { has_number_above(&self.padded, allowed) } else { largest > allowed.get().into() };
        self.is_plain = irregular == 0 && !is_too_large;
    }
}

/// Compares digits, which is faster than to compute the values. `padded` is a chunk's text, and is otherwise plain.
#[inline(always)]
fn has_number_above(padded: &[u8], allowed: Var) -> bool {
    const LANES: usize = 64;
    let mut found = [0i8; LANES];
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(allowed.get()).as_bytes();
    // Each lane looks at the bytes that end with its own.
    for end in (MARGIN..padded.len()).step_by(LANES) {
        let bytes_before = |distance: usize| -> &[i8; LANES] {
            bytemuck::cast_ref(
                padded[end - distance..].first_chunk::<LANES>().expect("the margin is longer than a variable"),
            )
        };
        let mut is_above = [0i8; LANES];
        // Only digits are as high as `0`, so the lowest byte tells whether all are digits.
        let mut lowest = [i8::MAX; LANES];
        for (distance, &digit) in digits.iter().rev().enumerate() {
            let bytes = bytes_before(distance);
            for lane in 0..LANES {
                // True is -1, so that an equal digit keeps the answer of those after it.
                is_above[lane] = -i8::from(bytes[lane] > (digit as i8).wrapping_add(is_above[lane]));
                lowest[lane] = lowest[lane].min(bytes[lane]);
            }
        }
        let further = bytes_before(digits.len());
        for lane in 0..LANES {
            let is_digit = |byte: i8| -i8::from(byte >= b'0' as i8);
            found[lane] |= is_digit(lowest[lane]) & (is_above[lane] | is_digit(further[lane]));
        }
    }
    found != [0; LANES]
}

/// Which bytes of a window are of each kind.
#[derive(Clone, Copy, Default)]
struct ByteClasses {
    digit: u64,
    minus: u64,
    carriage_return: u64,
    /// A 0 that follows no digit.
    leading_zero: u64,
}

impl ByteClasses {
    /// Which bytes follow one of each kind. `before` are the classes of the previous window.
    #[inline(always)]
    fn shifted(self, before: Self) -> Self {
        Self {
            digit: shifted(self.digit, before.digit),
            minus: shifted(self.minus, before.minus),
            carriage_return: shifted(self.carriage_return, before.carriage_return),
            leading_zero: shifted(self.leading_zero, before.leading_zero),
        }
    }
}

#[inline(always)]
fn shifted(bits: u64, before: u64) -> u64 {
    bits << 1 | before >> 63
}

/// The value of the digits that `text` ends with, and whether a minus comes before them. Up to seven digits
/// are converted within one word (SWAR): first to pairs, then to fours.
#[inline(always)]
fn last_number(text: &[u8; MARGIN]) -> (u64, bool) {
    let word = u64::from_le_bytes(text.as_chunks().0[1]);
    // Of the bytes in a plain text, only digits have this bit.
    let others = !word & 0x1010_1010_1010_1010;
    if others == 0 {
        return long_number(text);
    }
    let digit_bits = others.leading_zeros() & 56;
    let digits = word & !(u64::MAX >> digit_bits) & 0x0f0f_0f0f_0f0f_0f0f;
    let pairs = (digits.wrapping_mul(10) + (digits >> 8)) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs.wrapping_mul(100) + (pairs >> 16)) & 0x0000_ffff_0000_ffff;
    let number = (quads.wrapping_mul(10_000) + (quads >> 32)) & 0xffff_ffff;
    let byte_before = (word << digit_bits >> 56) as u8;
    (number, byte_before == b'-')
}

/// A number that fills `text` is past every limit, whatever comes before.
fn long_number(text: &[u8; MARGIN]) -> (u64, bool) {
    let Some(before) = text.iter().rposition(|byte| !byte.is_ascii_digit()) else { return (u64::MAX, false) };
    let mut number = 0;
    for digit in &text[before + 1..] {
        number = number * 10 + u64::from(digit - b'0');
    }
    (number, text[before] == b'-')
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::lits;

    /// Counting alone must come to the same.
    fn parsed(text: &str, allowed: Var) -> DimacsChunk {
        let [counted, parsed] = [true, false].map(|only_counts| {
            let mut chunk = DimacsChunk::default();
            chunk.load(text.as_bytes());
            chunk.parse(Demand { allowed, only_counts });
            chunk
        });
        assert_eq!(counted.is_plain, parsed.is_plain, "{text:?}");
        assert!(!parsed.is_plain || counted.clause_count == parsed.clauses.len() as u64);
        parsed
    }

    #[test]
    fn only_variables_up_to_the_allowed_one_are_plain() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let allowed = random.u32(..=Var::MAX.get()) >> random.u32(..31);
            let variable = (i64::from(allowed) + (random.i64(-999_999..999_999) >> random.u32(..21))).max(1);
            let text = format!("{}{}{variable} 0", " ".repeat(random.usize(1..70)), ["", "-"][random.usize(..2)]);
            assert_eq!(parsed(&text, Var::new(allowed)).is_plain, variable <= allowed.into());
        }
    }

    #[test]
    fn numbers_of_every_length_have_their_values_at_every_offset_in_a_window() {
        for (digits, spaces) in (1..=20).flat_map(|digits| (1..=64).map(move |spaces| (digits, spaces))) {
            let number = &"20785634190000000001"[..digits];
            let chunk = parsed(&format!("{}{number} -{number} 0", " ".repeat(spaces)), Var::MAX);
            assert_eq!(chunk.is_plain, digits <= 10);
            if chunk.is_plain {
                let number: i64 = number.parse().unwrap();
                assert_eq!(chunk.clauses, [lits(&[number, -number])].into_iter().collect());
            }
        }
    }

    #[test]
    fn anything_but_numbers_and_white_space_is_not_plain() {
        for spaces in 0..64 {
            let plain = format!("{}\n1 -2  0\r\n-30\t\n4 0 0", " ".repeat(spaces));
            let chunk = parsed(&plain, Var::new(30));
            assert_eq!(chunk.clauses, [lits(&[1, -2]), lits(&[-30, 4]), lits(&[])].into_iter().collect());
            assert!(chunk.is_plain && chunk.lines == 3);
            for odd in ["31", "-0", "5-6", "0x", "- 5", "--5", "c 5", "\r5", "+5", "05", "00", "é", "5:"] {
                assert!(!parsed(&format!("{plain}\n{odd} 0"), Var::new(30)).is_plain, "{odd:?}");
            }
        }
    }
}
