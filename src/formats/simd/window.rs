//! Compares up to 64 bytes at once. Each answer has one bit for each byte, the first byte's lowest.

use wide::i8x16;

#[derive(Clone, Copy)]
pub(in crate::formats) struct Window<'a, const LEN: usize>(pub &'a [u8; LEN]);

impl<const LEN: usize> Window<'_, LEN> {
    /// The top bit of each lane of what `test` gives, for 16 bytes at a time.
    #[inline(always)]
    fn bits(self, test: impl Fn(i8x16) -> i8x16) -> u64 {
        const { assert!(LEN.is_multiple_of(16) && LEN <= 64) };
        let mut bits = 0;
        for (index, &bytes) in self.0.as_chunks::<16>().0.iter().enumerate() {
            bits |= u64::from(test(bytemuck::cast(bytes)).to_bitmask()) << (16 * index);
        }
        bits
    }

    #[inline(always)]
    pub fn equal_to(self, byte: u8) -> u64 {
        self.bits(|lanes| lanes.simd_eq(i8x16::splat(byte as i8)))
    }

    #[inline(always)]
    pub fn digits(self) -> u64 {
        self.bits(|lanes| lanes.simd_gt(i8x16::splat(b'/' as i8)) & lanes.simd_lt(i8x16::splat(b':' as i8)))
    }

    /// The bytes from 0x80 up, after which a binary number goes on.
    #[inline(always)]
    pub fn continuing(self) -> u64 {
        self.bits(|lanes| lanes)
    }
}

/// The index of the first zero. Most lists are too short to pay for a call to `memchr`: with that alone,
/// `assemble` takes 6% longer on a run of 1,600 solvers that has no tables.
#[inline(always)]
pub(in crate::formats) fn first_zero(bytes: &[u8]) -> Option<usize> {
    match bytes.first_chunk::<64>().map_or(0, |start| Window(start).equal_to(0)) {
        0 => memchr::memchr(0, bytes),
        zeros => Some(zeros.trailing_zeros() as usize),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_bit_answers_for_its_byte() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..500 {
            let bytes: [u8; 64] = std::array::from_fn(|_| random.u8(..));
            let window = Window(&bytes);
            for (index, byte) in bytes.into_iter().enumerate() {
                let is_set = |bits: u64| bits >> index & 1 == 1;
                assert_eq!(is_set(window.equal_to(bytes[7])), byte == bytes[7]);
                assert_eq!(is_set(window.digits()), byte.is_ascii_digit());
                assert_eq!(is_set(window.continuing()), byte >= 0x80);
            }
            for len in [63, 64] {
                assert_eq!(first_zero(&bytes[..len]), bytes[..len].iter().position(|&byte| byte == 0));
            }
        }
    }
}
