//! Sorts numbers and drops their repeats.

use super::selection::ones;

/// Dense numbers go through a bitmap, which takes linear time. Sorting took a sixth of the check of a proof with thousands
/// of candidates in a step.
pub(crate) fn sort_distinct(numbers: &mut Vec<u32>) {
    let word_count = numbers.iter().max().map_or(0, |&largest| largest as usize / 64 + 1);
    if word_count > 4 * numbers.len() {
        numbers.sort_unstable();
        numbers.dedup();
        return;
    }
    let mut words = vec![0u64; word_count];
    for number in numbers.drain(..) {
        words[number as usize / 64] |= 1 << (number % 64);
    }
    for (index, word) in words.into_iter().enumerate() {
        numbers.extend(ones(word).map(|bit| (64 * index + bit) as u32));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn dense_and_sparse_numbers_come_out_as_from_a_set() {
        let mut random = fastrand::Rng::with_seed(1);
        for (count, largest) in [(0, 0), (3, 0), (100, 63), (100, 64), (500, 1000), (50, u32::MAX)] {
            let mut numbers: Vec<u32> = (0..count).map(|_| random.u32(..=largest)).collect();
            let expected: BTreeSet<u32> = numbers.iter().copied().collect();
            sort_distinct(&mut numbers);
            assert_eq!(numbers, Vec::from_iter(expected));
        }
    }
}
