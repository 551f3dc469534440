//! Decodes lists of short varints with AVX2, where the processor has it.
//!
//! The safe twin is `varint::decode_one_by_one`. With that alone, `assemble` takes 9 to 32% longer, and `check`
//! 3 to 11%.

/// Replaces `codes` by those in `bytes`. Answers false, leaving anything in `codes`, where it
/// does not apply: no AVX2, an unfinished number or one past four bytes.
#[inline]
pub(in crate::formats) fn decode<T: bytemuck::Pod>(bytes: &[u8], codes: &mut Vec<T>) -> bool {
    #[cfg(target_arch = "x86_64")]
    if crate::processor::has_avx2() {
        // SAFETY: the processor has both features that the function is compiled for.
        return unsafe { avx2::decode(bytes, codes) };
    }
    let _ = (bytes, codes);
    false
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::*;

    /// For each mask of eight bits, the positions of its ones, a byte each.
    static POSITIONS: [u64; 256] = {
        let mut table = [0; 256];
        let mut mask = 0;
        while mask < 256 {
            let mut bit = 8;
            while bit > 0 {
                bit -= 1;
                if mask >> bit & 1 == 1 {
                    table[mask] = table[mask] << 8 | bit;
                }
            }
            mask += 1;
        }
        table
    };

    /// For each of the upper eight bytes of `window`, the number that would end there.
    #[inline]
    #[target_feature(enable = "avx2")]
    fn numbers_ending_at_each_byte(window: __m128i) -> __m256i {
        // Lane `i` gets the four bytes that end with byte `8 + i`.
        let last_four = _mm256_add_epi32(
            _mm256_set1_epi32(0x0807_0605),
            _mm256_mullo_epi32(_mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7), _mm256_set1_epi32(0x0101_0101)),
        );
        let lanes = _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(window), last_four);
        let digits = _mm256_and_si256(lanes, _mm256_set1_epi8(0x7f));
        // Two multiply-adds join the digits, with the weights 1 and 2^7, and then 1 and 2^14.
        let pairs = _mm256_maddubs_epi16(_mm256_set1_epi16(0x8001_u16 as i16), digits);
        let all_four = _mm256_madd_epi16(pairs, _mm256_set1_epi32(0x4000_0001));
        // Bytes up to the last earlier end belong to other numbers.
        let earlier_ends = _mm256_andnot_si256(lanes, _mm256_set1_epi32(0x0080_8080));
        let above = |bound| _mm256_cmpgt_epi32(earlier_ends, _mm256_set1_epi32(bound));
        let minus_foreign = _mm256_add_epi32(_mm256_add_epi32(above(0), above(0xff)), above(0xffff));
        // Each such byte costs a shift by seven bits, and 7n is -n - 8(-n).
        _mm256_srlv_epi32(all_four, _mm256_sub_epi32(minus_foreign, _mm256_slli_epi32::<3>(minus_foreign)))
    }

    /// The last eight of `bytes`. Where there are fewer, zeros come before them.
    #[inline]
    fn last_word(bytes: &[u8]) -> u64 {
        let at = |index: usize, value: u64| value << (8 * (8 - bytes.len() + index));
        if let Some(word) = bytes.last_chunk() {
            u64::from_le_bytes(*word)
        } else if let Some(&first) = bytes.first_chunk()
            && let Some(&last) = bytes.last_chunk()
        {
            // The two loads may overlap, which does no harm.
            at(0, u32::from_le_bytes(first).into()) | u64::from(u32::from_le_bytes(last)) << 32
        } else if let Some(last) = bytes.len().checked_sub(1) {
            at(0, bytes[0].into()) | at(last / 2, bytes[last / 2].into()) | at(last, bytes[last].into())
        } else {
            0
        }
    }

    #[inline]
    #[target_feature(enable = "avx2,popcnt")]
    pub fn decode<T: bytemuck::Pod>(bytes: &[u8], codes: &mut Vec<T>) -> bool {
        const { assert!(matches!(size_of::<T>(), 4 | 8)) };
        let last = last_word(bytes);
        let is_unfinished = last >> 63 == 1;
        if is_unfinished {
            return false;
        }
        codes.clear();
        codes.reserve(bytes.len() + 8);
        let start = codes.as_mut_ptr();
        let mut count = 0;
        let mut previous = 0;
        // Decodes the numbers that end in those bytes of two words that are `present`, and answers false if one
        // is too long. Both words are loaded before either is stored: a processor without speculative memory
        // disambiguation starts no load until it knows the addresses of all earlier stores.
        let mut take = |[low, high]: [u64; 2], present: u32| {
            // Each word comes with the one before it, in which a number may have started.
            let early = _mm_set_epi64x(low as i64, previous as i64);
            let late = _mm_set_epi64x(high as i64, low as i64);
            previous = high;
            let continues = _mm_movemask_epi8(early) as u32 | (_mm_movemask_epi8(late) as u32) << 8;
            let ends = !(continues >> 8) & present;
            // A left-pack: the lanes in which a number ends move to the front.
            let pack = |window: __m128i, ends: u8| {
                let order = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(POSITIONS[usize::from(ends)] as i64));
                (_mm256_permutevar8x32_epi32(numbers_ending_at_each_byte(window), order), ends.count_ones() as usize)
            };
            let mut store = |(packed, len): (__m256i, usize)| {
                // SAFETY: each end is a byte of its own, so `count` is at most the number of
                // bytes, and eight more than that were reserved.
                unsafe {
                    let out = start.add(count).cast::<__m256i>();
                    if size_of::<T>() == 4 {
                        _mm256_storeu_si256(out, packed);
                    } else {
                        _mm256_storeu_si256(out, _mm256_cvtepu32_epi64(_mm256_castsi256_si128(packed)));
                        _mm256_storeu_si256(out.add(1), _mm256_cvtepu32_epi64(_mm256_extracti128_si256::<1>(packed)));
                    }
                }
                count += len;
            };
            if present > 0xff {
                let early = pack(early, ends as u8);
                let late = pack(late, (ends >> 8) as u8);
                store(early);
                store(late);
            } else {
                store(pack(early, ends as u8));
            }
            // Four bytes in a row that continue are a number of five or more.
            let twice = continues & continues >> 1;
            twice & twice >> 2 == 0
        };
        let (words, tail) = bytes.as_chunks();
        let (pairs, odd) = words.as_chunks();
        for &[low, high] in pairs {
            if !take([u64::from_le_bytes(low), u64::from_le_bytes(high)], 0xffff) {
                return false;
            }
        }
        let tail_word = last >> 8 >> (56 - 8 * tail.len());
        let rest = match odd.first() {
            Some(&word) => [u64::from_le_bytes(word), tail_word],
            None => [tail_word, 0],
        };
        if !take(rest, (1 << (bytes.len() % 16)) - 1) {
            return false;
        }
        // SAFETY: the stores above wrote the first `count` elements, and any bits are a `Pod`.
        unsafe { codes.set_len(count) };
        true
    }
}
