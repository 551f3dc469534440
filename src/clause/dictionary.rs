//! A small table that notices repeated hints, so that costly work is done once for each.

use super::id::Hint;
use super::selection::ones;

/// A larger table would not stay in the cache while a proof streams through it.
const SLOT_BITS: u32 = 13;

/// Its count is one that no hint gets.
const EMPTY: u64 = u64::MAX;
const COUNTS: u64 = (1 << SLOT_BITS) - 1;

/// Numbers the distinct hints of some lemmas, in the order in which they first come. A collision,
/// like a repeat within a lemma, only numbers a hint twice.
pub(crate) struct Dictionary {
    /// A hint is scrambled without loss. The high bits choose its slot, which holds the low bits
    /// and, below them, a count of the entries since the slots were emptied.
    slots: Box<[u64; 1 << SLOT_BITS]>,
    next_count: u64,
    /// The slots with a smaller count are out of date, so that `clear` seldom has to empty them.
    first_count: u64,
    /// The number that goes with the first count.
    first_number: u32,
}

/// The index of a hint's slot, and what that holds above the count.
#[inline(always)]
fn locate(hint: Hint) -> (usize, u64) {
    let scrambled = hint.code().wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((scrambled >> (64 - SLOT_BITS)) as usize, scrambled << SLOT_BITS)
}

impl Dictionary {
    pub fn new() -> Self {
        let slots = vec![EMPTY; 1 << SLOT_BITS].try_into().expect("the length is right");
        Self { slots, next_count: 0, first_count: 0, first_number: 0 }
    }

    pub fn clear(&mut self) {
        if self.next_count > COUNTS / 4 {
            self.empty_slots();
        }
        (self.first_count, self.first_number) = (self.next_count, 0);
    }

    #[cold]
    fn empty_slots(&mut self) {
        self.slots.fill(EMPTY);
        self.first_number += (self.next_count - self.first_count) as u32;
        (self.first_count, self.next_count) = (0, 0);
    }

    /// Gives a hint's number, and whether that is right. Else the hint is not entered.
    #[inline(always)]
    pub fn finder(&self) -> impl Fn(Hint) -> (u32, bool) {
        let (slots, first_count, first_number) = (&*self.slots, self.first_count, self.first_number);
        let len = self.next_count - first_count;
        #[inline(always)]
        move |hint| {
            let (slot, tag) = locate(hint);
            let index = slots[slot].wrapping_sub(tag | first_count);
            (first_number.wrapping_add(index as u32), index < len)
        }
    }

    /// Gives the hint the next number.
    #[inline(always)]
    pub fn enter(&mut self, hint: Hint) -> u32 {
        if self.next_count == COUNTS {
            self.empty_slots();
        }
        let ((slot, tag), count) = (locate(hint), self.next_count);
        (self.slots[slot], self.next_count) = (tag | count, count + 1);
        self.first_number + (count - self.first_count) as u32
    }

    /// Fills in the `numbers` of `hints`, and shows `on_new` each hint that gets a new one.
    #[inline(always)]
    pub fn number<E>(
        &mut self,
        hints: &[Hint],
        numbers: &mut [u32],
        mut on_new: impl FnMut(Hint) -> Result<(), E>,
    ) -> Result<(), E> {
        for (hints, numbers) in hints.chunks(64).zip(numbers.chunks_mut(64)) {
            // All are looked up before any is entered, which takes no branch and lets the loads overlap.
            let (mut are_new, find) = (0, self.finder());
            for (&hint, place) in hints.iter().zip(&mut *numbers).rev() {
                let (number, is_known) = find(hint);
                (*place, are_new) = (number, 2 * are_new + u64::from(!is_known));
            }
            drop(find);
            for index in ones(are_new) {
                numbers[index] = self.enter(hints[index]);
                on_new(hints[index])?;
            }
        }
        Ok(())
    }

    /// Makes this hint count as new, should it come again.
    #[inline(always)]
    pub fn forget(&mut self, hint: Hint) {
        let (slot, tag) = locate(hint);
        let slot = &mut self.slots[slot];
        *slot |= if *slot & !COUNTS == tag { COUNTS } else { 0 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_stands_for_one_hint_until_the_dictionary_is_cleared() {
        let (mut random, mut dictionary) = (fastrand::Rng::with_seed(1), Dictionary::new());
        for lemmas in [1, 3, 2000, 1, 40, 40, 40, 900, 2] {
            let (mut listed, mut count) = (Vec::new(), 0);
            for _ in 0..lemmas {
                let mut hint = || Hint::from_code(if random.bool() { random.u64(..100) } else { random.u64(..) });
                let (hints, mut numbers) = ([(); 100].map(|()| hint()), [0; 100]);
                let list = |hint| {
                    listed.push(hint);
                    Ok::<(), ()>(())
                };
                dictionary.number(&hints, &mut numbers, list).unwrap();
                assert_eq!(numbers.map(|number| listed[number as usize]), hints);
                dictionary.forget(hints[99]);
                assert!(!dictionary.finder()(hints[99]).1);
                count += hints.len();
            }
            assert!(lemmas != 40 || listed.len() < count * 6 / 10);
            dictionary.clear();
        }
    }
}
