//! Finds the zero bytes that cut a binary proof into lists. With `memchr` in place of AVX2, `assemble` takes
//! 7 to 10% longer.

/// This many windows of 64 bytes are searched at a time.
#[cfg(target_arch = "x86_64")]
const WINDOWS: usize = 128;

/// Appends the indices of all zeros, where that of the first byte is `first`.
pub(in crate::formats) fn append_zeros(bytes: &[u8], first: u32, zeros: &mut Vec<u32>) {
    #[cfg(target_arch = "x86_64")]
    if crate::processor::has_avx2() {
        let (windows, rest) = bytes.as_chunks();
        for (group, first) in windows.chunks(WINDOWS).zip((first..).step_by(64 * WINDOWS)) {
            // SAFETY: the processor has every feature that the function is compiled for.
            unsafe { append_with_avx2(group, first, zeros) };
        }
        return append_one_by_one(rest, first + (bytes.len() - rest.len()) as u32, zeros);
    }
    append_one_by_one(bytes, first, zeros);
}

/// The safe twin of `append_with_avx2`.
fn append_one_by_one(bytes: &[u8], first: u32, zeros: &mut Vec<u32>) {
    zeros.extend(memchr::memchr_iter(0, bytes).map(|index| first + index as u32));
}

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2,bmi1,popcnt")]
fn append_with_avx2(windows: &[[u8; 64]], first: u32, zeros: &mut Vec<u32>) {
    use std::arch::x86_64::*;
    const PREFETCH_DISTANCE: usize = 1024;

    // The windows without a zero are dropped first, by a branchless compaction: a branch would be mispredicted.
    let mut found = [(0, 0); WINDOWS];
    let mut count = 0;
    for (window, start) in windows.iter().zip((0u32..).map(|index| first.wrapping_add(64 * index))) {
        _mm_prefetch::<_MM_HINT_T0>(window.as_ptr().wrapping_add(PREFETCH_DISTANCE).cast());
        let halves: [__m256i; 2] = bytemuck::cast(*window);
        let bits_of = |half| u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(half, _mm256_setzero_si256())) as u32);
        let bits = bits_of(halves[0]) | bits_of(halves[1]) << 32;
        found[count % WINDOWS] = (bits, start);
        count += usize::from(bits != 0);
    }
    zeros.reserve(64 * count);
    let out = zeros.as_mut_ptr();
    let mut len = zeros.len();
    for &(mut bits, start) in &found[..count] {
        let mut next = len;
        len += bits.count_ones() as usize;
        // The number of zeros is unpredictable, so four are written at a time, and the next window overwrites
        // what was too much.
        loop {
            for _ in 0..4 {
                // SAFETY: a window writes at most 64 elements after those of the windows before, and
                // 64 were reserved for each. The write is volatile to keep it from being vectorised.
                unsafe { out.add(next).write_volatile(start + bits.trailing_zeros()) };
                bits = _blsr_u64(bits);
                next += 1;
            }
            if bits == 0 {
                break;
            }
        }
    }
    // SAFETY: each window has written the elements that its zeros take.
    unsafe { zeros.set_len(len) };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_what_the_safe_twin_finds() {
        let mut random = fastrand::Rng::with_seed(1);
        for (len, rarity) in (0..300).chain([9000]).flat_map(|len| [1, 2, 9, 200].map(|rarity| (len, rarity))) {
            let bytes: Vec<u8> = (0..len).map(|_| random.u8(..rarity)).collect();
            let mut fast = vec![7];
            let mut plain = vec![7];
            append_zeros(&bytes, 1000, &mut fast);
            append_one_by_one(&bytes, 1000, &mut plain);
            assert_eq!(fast, plain);
        }
    }
}
