//! Picks items out of a list without a branch for each, which the processor could not predict.

use wide::i8x16;

use crate::processor::with_avx2;

/// One bit for each of at most 64 answers, the first one's lowest.
#[inline(always)]
pub(crate) fn bits_of(answers: impl DoubleEndedIterator<Item = bool>) -> u64 {
    answers.rfold(0, |bits, answer| bits << 1 | u64::from(answer))
}

/// One bit for each of at most 64 `items`, which is set if it is wanted.
#[inline(always)]
pub(crate) fn bits_where<T>(items: &[T], is_wanted: impl Fn(&T) -> bool) -> u64 {
    if items.len() < 16 {
        return bits_of(items.iter().map(is_wanted));
    }
    let mut answers = [0; 64];
    for (answer, item) in answers.iter_mut().zip(items) {
        *answer = -i8::from(is_wanted(item));
    }
    let lanes: [i8x16; 4] = bytemuck::cast(answers);
    lanes.iter().rfold(0, |bits, lane| bits << 16 | u64::from(lane.to_bitmask()))
}

/// The positions of the ones in `bits`, from the lowest up.
#[inline(always)]
pub(crate) fn ones(mut bits: u64) -> impl ExactSizeIterator<Item = usize> {
    (0..bits.count_ones()).map(move |_| {
        let position = bits.trailing_zeros() as usize;
        bits &= bits - 1;
        position
    })
}

/// Replaces `places` by the indices of the `items` that are wanted.
#[inline]
pub(crate) fn select<T>(items: &[T], is_wanted: impl Fn(&T) -> bool, places: &mut Vec<usize>) {
    places.clear();
    with_avx2(
        #[inline(always)]
        || {
            for (group, items) in items.chunks(64).enumerate() {
                places.extend(ones(bits_where(items, &is_wanted)).map(|index| 64 * group + index));
            }
        },
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn selects_what_a_filter_does() {
        let (items, mut places): (Vec<usize>, _) = ((0..200).collect(), vec![7]);
        select(&items, |item| item % 7 < 2 || *item > 120, &mut places);
        assert!(places.into_iter().eq(items.into_iter().filter(|item| item % 7 < 2 || *item > 120)));
    }
}
