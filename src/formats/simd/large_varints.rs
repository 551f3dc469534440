//! Finds the large numbers in a binary proof without decoding the others.

use wide::i8x16;

use super::window::Window;
use crate::formats::varint;
use crate::processor::with_avx2;

/// The numbers that start in so many bytes of a window have their first seven bytes in it too.
const STEP: usize = 56;
/// A window, and what is loaded for the numbers in it.
const REACH: usize = 64 + 16;

/// Tells most codes up to a bound by their length and their two highest digits.
#[derive(Clone, Copy)]
pub(crate) struct LargeVarintScan {
    bound: u64,
    /// How many digits of seven bits the bound has, from 2 to 7.
    digits: usize,
    /// Three steps that lead from one byte that continues to `digits - 1` in a row.
    shifts: [usize; 3],
    highest: i8,
    /// The digit below the highest, with the mark that another follows.
    second: i8,
}

impl LargeVarintScan {
    pub fn above(bound: u64) -> Self {
        let coarse = bound.min((1 << varint::CELL_BITS) - 1);
        let digits = (coarse | 1 << 7).ilog2() as usize / 7 + 1;
        let [highest, second] = [1, 2].map(|place| (coarse >> (7 * (digits - place)) & 0x7f) as i8);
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
                let (mut base, mut continued) = (0, 0);
                // Below this bound, numbers of one byte matter too.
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
                    (base, continued) = (base + STEP, continuing >> (STEP - 1) & 1);
                }
                while base < bytes.len() && base > 0 && bytes[base - 1] >= 0x80 {
                    base += 1;
                }
                self.find_one_by_one(&bytes[base..], is_wanted).map(|start| base + start)
            },
        )
    }

    /// For each byte of the window, whether a number that started there might be above the bound.
    #[inline(always)]
    fn may_be_above(self, reach: &[u8; REACH], continuing: u64) -> u64 {
        let has_enough_digits = self.shifts.iter().fold(continuing, |all, shift| all & all >> shift);
        let has_more_digits = continuing >> (self.digits - 1);
        let lane = |at: usize| -> i8x16 { bytemuck::cast(*reach[at..].first_chunk::<16>().expect("it is in reach")) };
        let is_high = (0..4).fold(0, |bits, index| {
            let at = 16 * index + (self.digits - 2) % 8;
            // A comparison gives -1 for true.
            let least = i8x16::splat(self.highest - 1) - lane(at).simd_lt(i8x16::splat(self.second));
            bits | u64::from(lane(at + 1).simd_gt(least).to_bitmask()) << (16 * index)
        });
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
            let (bound, mut bytes) = (random.u64(..) >> random.u32(1..64), Vec::new());
            for _ in 0..random.usize(..150) {
                let distance = random.u64(..=bound) >> random.u32(..20);
                let code = match random.u8(..40) {
                    0 => bound + distance,
                    1 => random.u64(..) >> random.u32(..64),
                    _ => bound - distance,
                };
                varint::push(&mut bytes, code);
            }
            let (sieve, is_wanted) = (LargeVarintScan::above(bound), |code: u64| code.is_multiple_of(3));
            assert_eq!(sieve.find(&bytes, is_wanted), sieve.find_one_by_one(&bytes, is_wanted), "{bound}");
        }
    }
}
