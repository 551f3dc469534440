//! A small table that notices repeated hints, so that costly work is done once for each.

use wide::{i32x8, u32x8};

use super::selection::ones;
use crate::clause::{CompactHint, Hint};

/// A larger table would not stay in the cache while a proof streams through it.
const SLOT_BITS: u32 = 15;

/// The bits of a slot that hold its count. No hint gets the largest count, so all ones are an empty slot.
const COUNTS: u32 = (1 << SLOT_BITS) - 1;

/// So many compact hints are looked up at once.
pub(crate) const LANES: usize = 8;

/// Numbers the distinct hints of some lemmas, in the order in which they first come. A collision,
/// like a repeat within a lemma, only numbers a hint twice.
pub(crate) struct Dictionary {
    /// A hint is scrambled without loss. The high bits choose its slot, which holds the low bits
    /// and, below them, a count of the entries since the slots were emptied.
    slots: Vec<u64>,
    /// The same for the hints that are small enough to be compact. Until another comes, `slots` is empty.
    compact_slots: Box<[u32; 1 << SLOT_BITS]>,
    next_count: u32,
    /// The slots with a smaller count are out of date, so that `clear` seldom has to empty them.
    first_count: u32,
    /// The number that goes with the first count.
    first_number: u32,
}

/// The index of a hint's slot, and what that holds above the count.
#[inline(always)]
fn locate(hint: Hint) -> (usize, u64) {
    let scrambled = hint.code().wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((scrambled >> (64 - SLOT_BITS)) as usize, scrambled << SLOT_BITS)
}

#[inline(always)]
fn locate_compact(hint: CompactHint) -> (u32, u32) {
    let scrambled = (Hint::from(hint).code() as u32).wrapping_mul(0x9e37_79b9);
    (scrambled >> (32 - SLOT_BITS), scrambled << SLOT_BITS)
}

impl Dictionary {
    pub fn new() -> Self {
        let compact_slots = vec![u32::MAX; 1 << SLOT_BITS].try_into().expect("the length is right");
        Self { slots: Vec::new(), compact_slots, next_count: 0, first_count: 0, first_number: 0 }
    }

    pub fn clear(&mut self) {
        if self.next_count > COUNTS / 2 {
            self.empty_slots();
        }
        (self.first_count, self.first_number) = (self.next_count, 0);
    }

    #[cold]
    fn empty_slots(&mut self) {
        self.slots.fill(u64::MAX);
        self.compact_slots.fill(u32::MAX);
        self.first_number += self.next_count - self.first_count;
        (self.first_count, self.next_count) = (0, 0);
    }

    /// The next count, and the number that goes with it.
    #[inline(always)]
    fn count(&mut self) -> (u32, u32) {
        if self.next_count == COUNTS {
            self.empty_slots();
        }
        let count = self.next_count;
        self.next_count += 1;
        (count, self.first_number + (count - self.first_count))
    }

    #[inline(always)]
    fn enter_compact(&mut self, hint: CompactHint) -> u32 {
        let ((slot, tag), (count, number)) = (locate_compact(hint), self.count());
        self.compact_slots[slot as usize] = tag | count;
        number
    }

    /// The hint's number, and whether it is new.
    #[inline(always)]
    pub fn number(&mut self, hint: Hint) -> (u32, bool) {
        if hint.id() <= CompactHint::LARGEST_ID {
            let (slot, tag) = locate_compact(hint.into());
            let index = self.compact_slots[slot as usize].wrapping_sub(tag | self.first_count);
            let is_new = index >= self.next_count - self.first_count;
            return (if is_new { self.enter_compact(hint.into()) } else { self.first_number + index }, is_new);
        }
        self.slots.resize(1 << SLOT_BITS, u64::MAX);
        let (slot, tag) = locate(hint);
        let index = self.slots[slot].wrapping_sub(tag | u64::from(self.first_count));
        if index < u64::from(self.next_count - self.first_count) {
            return (self.first_number + index as u32, false);
        }
        let (count, number) = self.count();
        self.slots[slot] = tag | u64::from(count);
        (number, true)
    }

    /// Fills in the `numbers` of the first `len` of `hints`, and shows `on_new` each that gets a new
    /// one. Both lists are filled up to whole groups with anything.
    #[inline(always)]
    pub fn number_compact<E>(
        &mut self,
        hints: &[[CompactHint; LANES]],
        len: usize,
        numbers: &mut [[u32; LANES]],
        mut on_new: impl FnMut(Hint) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut left = len;
        for (hints, numbers) in hints.chunks(64 / LANES).zip(numbers.chunks_mut(64 / LANES)) {
            // All are looked up before any is entered, which takes no branch and lets the loads overlap.
            let (slots, first_count, first_number) = (&*self.compact_slots, self.first_count, self.first_number);
            let (known, mut are_known) = (self.next_count - first_count, 0u64);
            for (&hints, numbers) in hints.iter().zip(&mut *numbers).rev() {
                let (mut places, mut tags) = ([0; LANES], [0; LANES]);
                for lane in 0..LANES {
                    (places[lane], tags[lane]) = locate_compact(hints[lane]);
                }
                let mut found = [0; LANES];
                for lane in 0..LANES {
                    found[lane] = slots[places[lane] as usize];
                }
                let indices = u32x8::new(found) - (u32x8::new(tags) | u32x8::splat(first_count));
                *numbers = (indices + u32x8::splat(first_number)).to_array();
                // The top bit tells whether an index is below `known`.
                let answers: i32x8 = bytemuck::cast((indices - u32x8::splat(known)) & !indices);
                are_known = are_known << LANES | u64::from(answers.to_bitmask());
            }
            let (hints, numbers, present) = (hints.as_flattened(), numbers.as_flattened_mut(), left.min(64));
            for index in ones(!are_known & u64::MAX >> (64 - present)) {
                numbers[index] = self.enter_compact(hints[index]);
                on_new(hints[index].into())?;
            }
            left -= present;
        }
        Ok(())
    }

    /// Makes this hint count as new, should it come again.
    #[inline(always)]
    pub fn forget(&mut self, hint: Hint) {
        if hint.id() <= CompactHint::LARGEST_ID {
            let (slot, tag) = locate_compact(hint.into());
            let slot = &mut self.compact_slots[slot as usize];
            *slot |= std::hint::select_unpredictable(*slot & !COUNTS == tag, COUNTS, 0);
        } else {
            let (slot, tag) = locate(hint);
            if self.slots.get(slot).is_some_and(|slot| slot & !u64::from(COUNTS) == tag) {
                self.slots[slot] = u64::MAX;
            }
        }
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
                let (len, is_compact) = (random.usize(1..=200), random.bool());
                let mut code = || {
                    if random.bool() { random.u64(..100) } else { random.u64(..) >> if is_compact { 33 } else { 0 } }
                };
                let (hints, mut numbers) = ([(); 200].map(|()| Hint::from_code(code())), [0; 200]);
                if is_compact {
                    let (compact, groups) = (hints.map(CompactHint::from), len.div_ceil(LANES));
                    let list = |hint| {
                        listed.push(hint);
                        Ok::<(), ()>(())
                    };
                    dictionary
                        .number_compact(&compact.as_chunks().0[..groups], len, numbers.as_chunks_mut().0, list)
                        .unwrap();
                } else {
                    for (&hint, place) in hints[..len].iter().zip(&mut numbers) {
                        let (number, is_new) = dictionary.number(hint);
                        listed.extend(is_new.then_some(hint));
                        *place = number;
                    }
                }
                assert!((0..len).all(|at| listed[numbers[at] as usize] == hints[at]));
                dictionary.forget(hints[0]);
                assert_eq!(dictionary.number(hints[0]), (listed.len() as u32, true));
                listed.push(hints[0]);
                count += len;
            }
            assert!(lemmas != 40 || listed.len() < count * 2 / 3);
            dictionary.clear();
        }
    }
}
