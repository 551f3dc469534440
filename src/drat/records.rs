//! Records with named fields, in lists of words that can wait on a disk or go to another rank.

use bytemuck::Pod;

pub(super) fn push(words: &mut Vec<u32>, record: impl Pod) {
    push_all(words, &[record]);
}

pub(super) fn push_all(words: &mut Vec<u32>, records: &[impl Pod]) {
    words.extend_from_slice(bytemuck::cast_slice(records));
}

/// Takes `count` records off the front of `words`.
pub(super) fn take_first<'a, T: Pod>(words: &mut &'a [u32], count: usize) -> &'a [T] {
    bytemuck::cast_slice(words.split_off(..count * words_of::<T>()).expect("the records were pushed"))
}

/// Takes `count` records off the end of `words`.
pub(super) fn take_last<'a, T: Pod>(words: &mut &'a [u32], count: usize) -> &'a [T] {
    let start = words.len() - count * words_of::<T>();
    bytemuck::cast_slice(words.split_off(start..).expect("the records were pushed"))
}

fn words_of<T>() -> usize {
    const { assert!(align_of::<T>() == align_of::<u32>(), "a record consists of whole words") };
    size_of::<T>() / size_of::<u32>()
}
