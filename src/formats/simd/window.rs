//! Compares up to 64 bytes at once. Each answer has one bit for each byte, the first byte's lowest.

use wide::i8x16;

/// `LEN` is a multiple of 16.
#[derive(Clone, Copy)]
pub(in crate::formats) struct Window<'a, const LEN: usize>(pub &'a [u8; LEN]);

impl<const LEN: usize> Window<'_, LEN> {
    #[inline(always)]
    fn bits(self, test: impl Fn(i8x16) -> i8x16) -> u64 {
        let lanes = self.0.as_chunks::<16>().0.iter().map(|&lane| test(bytemuck::cast(lane)).to_bitmask());
        lanes.enumerate().fold(0, |bits, (index, lane)| bits | u64::from(lane) << (16 * index))
    }

    #[inline(always)]
    pub fn equal_to(self, byte: u8) -> u64 {
        self.bits(|lane| lane.simd_eq(i8x16::splat(byte as i8)))
    }

    #[inline(always)]
    pub fn digits(self) -> u64 {
        self.bits(|lane| lane.simd_gt(i8x16::splat(b'/' as i8)) & lane.simd_lt(i8x16::splat(b':' as i8)))
    }

    /// The bytes from 0x80 up, after which a binary number goes on.
    #[inline(always)]
    pub fn continuing(self) -> u64 {
        self.bits(|lane| lane)
    }
}

/// The index of the first zero. Most lists are too short to pay for a call to `memchr`.
#[inline(always)]
pub(in crate::formats) fn first_zero(bytes: &[u8]) -> Option<usize> {
    match bytes.first_chunk::<64>().map_or(0, |start| Window(start).equal_to(0)) {
        0 => memchr::memchr(0, bytes),
        zeros => Some(zeros.trailing_zeros() as usize),
    }
}
