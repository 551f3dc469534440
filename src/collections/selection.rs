//! Picks items out of a list without a branch for each, which the processor could not predict.

use wide::i8x16;

use crate::processor::with_avx2;

/// This many items are decided at once, with one bit of a mask for each.
const GROUP_LEN: usize = u64::BITS as usize;
const LANES: usize = size_of::<i8x16>();

/// One bit for each of at most 64 `items`, which is set if it is wanted. The first item has the lowest bit.
///
/// The answers are gathered with SIMD. One by one, encoding takes a third longer where most hints are input clauses.
#[inline(always)]
pub(crate) fn bits_where<T>(items: &[T], is_wanted: impl Fn(&T) -> bool) -> u64 {
    debug_assert!(items.len() <= GROUP_LEN);
    if items.len() < LANES {
        return items.iter().rfold(0, |bits, item| (bits << 1) | u64::from(is_wanted(item)));
    }
    let mut answers = [0; GROUP_LEN];
    for (answer, item) in answers.iter_mut().zip(items) {
        *answer = -i8::from(is_wanted(item));
    }
    let vectors: [i8x16; GROUP_LEN / LANES] = bytemuck::cast(answers);
    vectors.iter().rfold(0, |bits, vector| (bits << LANES) | u64::from(vector.to_bitmask()))
}

/// The indices of the ones in `bits`, from the lowest up.
#[inline(always)]
pub(crate) fn ones(mut bits: u64) -> impl ExactSizeIterator<Item = usize> {
    (0..bits.count_ones()).map(move |_| {
        let index = bits.trailing_zeros() as usize;
        bits &= bits - 1;
        index
    })
}

/// Replaces `indices` by the indices of the `items` that are wanted.
#[inline]
pub(crate) fn select<T>(items: &[T], is_wanted: impl Fn(&T) -> bool, indices: &mut Vec<usize>) {
    indices.clear();
    with_avx2(
        #[inline(always)]
        || {
            for (group, items) in items.chunks(GROUP_LEN).enumerate() {
                indices.extend(ones(bits_where(items, &is_wanted)).map(|index| GROUP_LEN * group + index));
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn selects_what_a_filter_does() {
        let items: Vec<usize> = (0..200).collect();
        let mut indices = vec![7];
        select(&items, |item| item % 7 < 2 || *item > 120, &mut indices);
        assert!(indices.into_iter().eq(items.into_iter().filter(|item| item % 7 < 2 || *item > 120)));
    }
}
