//! Finds the large numbers in a binary proof without decoding the others. Without this, `assemble` takes 37%
//! longer on a run that has no tables.

use wide::i8x16;

use super::window::Window;
use crate::formats::varint;
use crate::processor::with_avx2;

/// The numbers that start in this many bytes of a window have their first seven bytes in it too.
const STEP: usize = 56;
/// A window, and what is loaded for the numbers in it.
const REACH: usize = 64 + 16;

/// A filter that rules out most codes up to a bound by their length and their two highest digits. Only the
/// others are decoded.
#[derive(Clone, Copy)]
pub(crate) struct LargeVarintScan {
    bound: u64,
    /// How many digits of seven bits the bound has, from 2 to 7.
    digits: usize,
    /// Three shifts that find `digits - 1` continuation bits in a row, by doubling.
    shifts: [usize; 3],
    /// The bound's highest digit.
    highest: i8,
    /// The digit below the highest, with the mark that another follows.
    second: i8,
}

impl LargeVarintScan {
    pub fn above(bound: u64) -> Self {
        let coarse = bound.min((1 << varint::CELL_BITS) - 1);
        let digits = (coarse | 1 << 7).ilog2() as usize / 7 + 1;
        let [highest, second] = [1, 2].map(|from_top| (coarse >> (7 * (digits - from_top)) & 0x7f) as i8);
        let shifts = [1, 2, 4].map(|len: usize| (digits - 1).saturating_sub(len).min(len));
        Self { bound, digits, shifts, highest, second: second | i8::MIN }
    }

    /// Where the first number starts that is above the bound and `is_wanted`, or that cannot be decoded.
    /// `bytes` starts with a number.
    #[inline(always)]
    pub fn find(self, bytes: &[u8], mut is_wanted: impl FnMut(u64) -> bool) -> Option<usize> {
        with_avx2(
            #[inline(always)]
            || {
                let mut base = 0;
                // 1 if the byte at `base` is in the middle of a number.
                let mut continued = 0;
                // The filter looks at two digits, so a bound of one digit is left to the plain loop.
                while self.bound >> 7 > 0
                    && let Some(reach) = bytes[base..].first_chunk::<REACH>()
                {
                    let continuing = Window::<64>(reach.first_chunk().expect("it has a window")).continuing();
                    let starts = !(continuing << 1 | continued) & ((1 << STEP) - 1);
                    let mut found = starts & self.may_be_above(reach, continuing);
                    while found != 0 {
                        let start = found.trailing_zeros() as usize;
                        if varint::first(&reach[start..]).is_none_or(|(code, _)| (code > self.bound) & is_wanted(code))
                        {
                            return Some(base + start);
                        }
                        found &= found - 1;
                    }
                    base += STEP;
                    continued = continuing >> (STEP - 1) & 1;
                }
                while base < bytes.len() && base > 0 && !varint::is_last_byte(bytes[base - 1]) {
                    base += 1;
                }
                self.find_one_by_one(&bytes[base..], is_wanted).map(|start| base + start)
            },
        )
    }

    /// For each byte of the window, whether a number that started there might be above the bound.
    #[inline(always)]
    fn may_be_above(self, reach: &[u8; REACH], continuing: u64) -> u64 {
        let mut has_enough_digits = continuing;
        for shift in self.shifts {
            has_enough_digits &= has_enough_digits >> shift;
        }
        let has_more_digits = continuing >> (self.digits - 1);
        let load =
            |start: usize| -> i8x16 { bytemuck::cast(*reach[start..].first_chunk::<16>().expect("it is in reach")) };
        let mut is_high = 0;
        for index in 0..4 {
            // The remainder changes nothing, but lets the compiler drop the bounds checks.
            let second_digits = 16 * index + (self.digits - 2) % 8;
            // A comparison gives -1 for true. So after a smaller second digit, the highest must be larger.
            let least = i8x16::splat(self.highest - 1) - load(second_digits).simd_lt(i8x16::splat(self.second));
            is_high |= u64::from(load(second_digits + 1).simd_gt(least).to_bitmask()) << (16 * index);
        }
        has_enough_digits & (has_more_digits | is_high)
    }

    #[inline(always)]
    fn find_one_by_one(self, bytes: &[u8], mut is_wanted: impl FnMut(u64) -> bool) -> Option<usize> {
        let mut start = 0;
        while start < bytes.len() {
            match varint::first(&bytes[start..]) {
                Some((code, len)) if !((code > self.bound) & is_wanted(code)) => start += len,
                _ => return Some(start),
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_what_decoding_every_number_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let bound = random.u64(..) >> random.u32(1..64);
            let mut bytes = Vec::new();
            for _ in 0..random.usize(..150) {
                let distance = random.u64(..=bound) >> random.u32(..20);
                let code = match random.u8(..40) {
                    0 => bound + distance,
                    1 => random.u64(..) >> random.u32(..64),
                    _ => bound - distance,
                };
                varint::push(&mut bytes, code);
            }
            let scan = LargeVarintScan::above(bound);
            let is_wanted = |code: u64| code.is_multiple_of(3);
            assert_eq!(scan.find(&bytes, is_wanted), scan.find_one_by_one(&bytes, is_wanted), "{bound}");
        }
    }
}
