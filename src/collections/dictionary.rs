//! A direct-mapped cache that notices repeated hints, so that costly work is done once for each.
//!
//! A hint is hashed by a multiplication with an odd number, which loses nothing. The high bits of the hash
//! choose its bucket. The bucket's entry has the other bits as a *tag*, and below them a *stamp*, which counts
//! the entries made so far. So one subtraction compares the tag, tells whether the entry is out of date, and
//! gives the hint's number.

use std::ops::{BitAnd, BitOr, Not};

use wide::{i32x8, u32x8};

use super::selection::ones;
use crate::clause::{CompactHint, Hint};

/// A larger table would not stay in the cache while a proof streams through it.
const BUCKET_BITS: u32 = 15;
const BUCKETS: usize = 1 << BUCKET_BITS;

/// The bits of an entry that hold its stamp. No hint gets this largest stamp, so it marks an empty bucket.
const STAMP_MASK: u32 = (1 << BUCKET_BITS) - 1;

/// This many compact hints are looked up with one SIMD vector, which saves 3 to 6% of `assemble`.
pub(crate) const LANES: usize = 8;

/// This many compact hints are looked up before any is entered, with one bit of a mask for each.
const GROUP_LEN: usize = u64::BITS as usize;

/// Numbers the distinct hints of some lemmas, in the order in which they first come.
///
/// A number stands for one hint only, but a hint may get several numbers: after another has taken its
/// bucket, or if it repeats within one group of `number_compact`.
pub(crate) struct Dictionary {
    /// The entries of the hints that are small enough to be compact. They take half as much of the cache, which
    /// saves 8 to 17% of `assemble`.
    compact_table: Table<u32>,
    /// The entries of the other hints, once the first has come.
    wide_table: Option<Table<u64>>,
    next_stamp: u32,
    /// The entries with a smaller stamp are out of date, so `clear` seldom has to empty the tables.
    first_stamp: u32,
    /// The number that goes with the first stamp.
    first_number: u32,
}

type Table<E> = Box<[E; BUCKETS]>;

/// A tag and a stamp, in as many bits as the hints of its table have.
trait Entry: Copy + Eq + From<u32> + Into<u64> + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self> {
    /// A hint's bucket, and its tag with a stamp of 0.
    fn locate(hint: Hint) -> (usize, Self);
    fn table(dictionary: &mut Dictionary) -> &mut Table<Self>;
    fn wrapping_sub(self, other: Self) -> Self;
}

impl Entry for u32 {
    #[inline(always)]
    fn locate(hint: Hint) -> (usize, Self) {
        let hash = (hint.code() as u32).wrapping_mul(0x9e37_79b9);
        ((hash >> (Self::BITS - BUCKET_BITS)) as usize, hash << BUCKET_BITS)
    }

    #[inline(always)]
    fn table(dictionary: &mut Dictionary) -> &mut Table<Self> {
        &mut dictionary.compact_table
    }

    #[inline(always)]
    fn wrapping_sub(self, other: Self) -> Self {
        u32::wrapping_sub(self, other)
    }
}

impl Entry for u64 {
    #[inline(always)]
    fn locate(hint: Hint) -> (usize, Self) {
        let hash = hint.code().wrapping_mul(0x9e37_79b9_7f4a_7c15);
        ((hash >> (Self::BITS - BUCKET_BITS)) as usize, hash << BUCKET_BITS)
    }

    #[inline(always)]
    fn table(dictionary: &mut Dictionary) -> &mut Table<Self> {
        dictionary.wide_table.get_or_insert_with(empty_table)
    }

    #[inline(always)]
    fn wrapping_sub(self, other: Self) -> Self {
        u64::wrapping_sub(self, other)
    }
}

#[cold]
fn empty_table<E: Entry>() -> Table<E> {
    vec![!E::from(0); BUCKETS].try_into().ok().expect("the length is right")
}

#[inline(always)]
fn is_compact(hint: Hint) -> bool {
    hint.id() <= CompactHint::LARGEST_ID
}

impl Dictionary {
    pub fn new() -> Self {
        Self { compact_table: empty_table(), wide_table: None, next_stamp: 0, first_stamp: 0, first_number: 0 }
    }

    /// Forgets all hints, and numbers from 0 again.
    pub fn clear(&mut self) {
        // Running out of stamps between two calls would forget hints that are still of use.
        if self.next_stamp > STAMP_MASK / 2 {
            self.restart_stamps();
        }
        self.first_stamp = self.next_stamp;
        self.first_number = 0;
    }

    /// The hint's number, and whether that is a new one.
    #[inline(always)]
    pub fn number(&mut self, hint: Hint) -> (u32, bool) {
        if is_compact(hint) { self.number_in::<u32>(hint) } else { self.number_in::<u64>(hint) }
    }

    /// Makes this hint count as new, should it come again.
    #[inline(always)]
    pub fn forget(&mut self, hint: Hint) {
        if is_compact(hint) { self.forget_in::<u32>(hint) } else { self.forget_in::<u64>(hint) }
    }

    /// Fills in the `numbers` of the first `len` of `hints`, and shows `on_new` each hint that gets a new
    /// one. Both lists are padded to whole vectors with any values.
    #[inline(always)]
    pub fn number_compact<E>(
        &mut self,
        hints: &[[CompactHint; LANES]],
        len: usize,
        numbers: &mut [[u32; LANES]],
        mut on_new: impl FnMut(Hint) -> Result<(), E>,
    ) -> Result<(), E> {
        debug_assert!(hints.len() == len.div_ceil(LANES) && numbers.len() >= hints.len());
        let mut remaining = len;
        for (hints, numbers) in hints.chunks(GROUP_LEN / LANES).zip(numbers.chunks_mut(GROUP_LEN / LANES)) {
            // All are looked up before any is entered, which takes no branch and lets the loads overlap.
            let mut are_known = 0u64;
            for (&hints, numbers) in hints.iter().zip(&mut *numbers).rev() {
                are_known = are_known << LANES | u64::from(self.look_up_vector(hints, numbers));
            }
            let hints = hints.as_flattened();
            let numbers = numbers.as_flattened_mut();
            let group_len = remaining.min(GROUP_LEN);
            for index in ones(!are_known & (u64::MAX >> (GROUP_LEN - group_len))) {
                let hint = hints[index].into();
                numbers[index] = self.enter::<u32>(hint);
                on_new(hint)?;
            }
            remaining -= group_len;
        }
        Ok(())
    }

    /// Returns one bit for each hint that is known. The `numbers` of the others mean nothing.
    #[inline(always)]
    fn look_up_vector(&self, hints: [CompactHint; LANES], numbers: &mut [u32; LANES]) -> u32 {
        let mut buckets = [0; LANES];
        let mut tags = [0; LANES];
        for lane in 0..LANES {
            let (bucket, tag) = u32::locate(hints[lane].into());
            buckets[lane] = bucket as u32;
            tags[lane] = tag;
        }
        let mut entries = [0; LANES];
        for lane in 0..LANES {
            entries[lane] = self.compact_table[buckets[lane] as usize];
        }
        let offsets = u32x8::new(entries) - (u32x8::new(tags) | u32x8::splat(self.first_stamp));
        *numbers = (offsets + u32x8::splat(self.first_number)).to_array();
        // AVX2 has no unsigned comparison. The top bit of this says whether an offset is below the count.
        let is_below: i32x8 = bytemuck::cast((offsets - u32x8::splat(self.current_count())) & !offsets);
        is_below.to_bitmask()
    }

    /// How many stamps are not out of date.
    #[inline(always)]
    fn current_count(&self) -> u32 {
        self.next_stamp - self.first_stamp
    }

    #[inline(always)]
    fn number_in<E: Entry>(&mut self, hint: Hint) -> (u32, bool) {
        let (bucket, tag) = E::locate(hint);
        let entry = E::table(self)[bucket];
        // Another tag, or a stamp that is out of date, makes this difference large.
        let offset: u64 = entry.wrapping_sub(tag | E::from(self.first_stamp)).into();
        if offset < u64::from(self.current_count()) {
            (self.first_number + offset as u32, false)
        } else {
            (self.enter::<E>(hint), true)
        }
    }

    /// Gives a hint the next number.
    #[inline(always)]
    fn enter<E: Entry>(&mut self, hint: Hint) -> u32 {
        if self.next_stamp == STAMP_MASK {
            self.restart_stamps();
        }
        let number = self.first_number + self.current_count();
        let (bucket, tag) = E::locate(hint);
        let entry = tag | E::from(self.next_stamp);
        self.next_stamp += 1;
        E::table(self)[bucket] = entry;
        number
    }

    #[inline(always)]
    fn forget_in<E: Entry>(&mut self, hint: Hint) {
        let (bucket, tag) = E::locate(hint);
        let entry = &mut E::table(self)[bucket];
        let has_tag = *entry & !E::from(STAMP_MASK) == tag;
        *entry = *entry | E::from(std::hint::select_unpredictable(has_tag, STAMP_MASK, 0));
    }

    /// Empties the tables, so that stamps can count from 0 again. The numbers go on.
    #[cold]
    fn restart_stamps(&mut self) {
        self.compact_table.fill(u32::MAX);
        if let Some(table) = &mut self.wide_table {
            table.fill(u64::MAX);
        }
        self.first_number += self.current_count();
        self.first_stamp = 0;
        self.next_stamp = 0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MAX_HINTS: usize = 200;

    /// Half of the hints are among a hundred that repeat.
    fn random_hints(random: &mut fastrand::Rng, are_compact: bool) -> [Hint; MAX_HINTS] {
        let rare_codes = if are_compact { 1 << 31 } else { u64::MAX };
        std::array::from_fn(|_| {
            let codes = if random.bool() { 100 } else { rare_codes };
            Hint::from_code(random.u64(..codes))
        })
    }

    #[test]
    fn a_number_stands_for_one_hint_until_the_dictionary_is_cleared() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut dictionary = Dictionary::new();
        for lemma_count in [1, 3, 2000, 1, 40, 40, 40, 900, 2] {
            let mut by_number = Vec::new();
            let mut hint_count = 0;
            for _ in 0..lemma_count {
                let len = random.usize(1..=MAX_HINTS);
                let are_compact = random.bool();
                let hints = random_hints(&mut random, are_compact);
                let mut numbers = [0; MAX_HINTS];
                if are_compact {
                    let compact = hints.map(CompactHint::from);
                    let vectors = &compact.as_chunks().0[..len.div_ceil(LANES)];
                    let on_new = |hint| {
                        by_number.push(hint);
                        Ok::<(), ()>(())
                    };
                    dictionary.number_compact(vectors, len, numbers.as_chunks_mut().0, on_new).unwrap();
                } else {
                    for at in 0..len {
                        let (number, is_new) = dictionary.number(hints[at]);
                        if is_new {
                            by_number.push(hints[at]);
                        }
                        numbers[at] = number;
                    }
                }
                assert!((0..len).all(|at| by_number[numbers[at] as usize] == hints[at]));
                dictionary.forget(hints[0]);
                assert_eq!(dictionary.number(hints[0]), (by_number.len() as u32, true));
                assert_eq!(dictionary.number(hints[0]), (by_number.len() as u32, false));
                by_number.push(hints[0]);
                hint_count += len;
            }
            assert!(lemma_count != 40 || by_number.len() < hint_count * 2 / 3, "repeats go unnoticed");
            dictionary.clear();
        }
    }
}
