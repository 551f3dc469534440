//! A small table that notices repeated hints, so that costly work is done once for each.

use super::id::Hint;
use super::selection::ones;

const SLOT_BITS: u32 = 15;

/// Its count is one that no hint gets.
const EMPTY: u64 = u64::MAX;
const COUNTS: u64 = (1 << SLOT_BITS) - 1;

/// Numbers the distinct hints of some lemmas, in the order in which they first come. A collision,
/// like a repeat within a lemma, only numbers a hint twice.
pub(crate) struct Dictionary {
    /// A hint is scrambled without loss. The high bits choose its slot, which holds the low bits
    /// and, below them, a count: the hint's number plus `cleared`.
    slots: Box<[u64; 1 << SLOT_BITS]>,
    /// The slots with a smaller count are out of date, so that `clear` seldom has to empty them.
    cleared: u64,
    len: u32,
}

/// The index of a hint's slot, and what that holds above the count.
#[inline(always)]
fn locate(hint: Hint) -> (usize, u64) {
    let scrambled = hint.code().wrapping_mul(0x9e37_79b9_7f4a_7c15);
    ((scrambled >> (64 - SLOT_BITS)) as usize, scrambled << SLOT_BITS)
}

impl Dictionary {
    pub fn new() -> Self {
        Self { slots: vec![EMPTY; 1 << SLOT_BITS].try_into().expect("the length is right"), cleared: 0, len: 0 }
    }

    pub fn clear(&mut self) {
        self.cleared += u64::from(std::mem::take(&mut self.len));
        if self.cleared > COUNTS / 4 {
            self.slots.fill(EMPTY);
            self.cleared = 0;
        }
    }

    /// The hint's number, and whether that is right. Else the hint is not entered.
    #[inline(always)]
    pub fn look_up(&self, hint: Hint) -> (u32, bool) {
        let (slot, tag) = locate(hint);
        let number = self.slots[slot].wrapping_sub(tag | self.cleared);
        (number as u32, number < COUNTS - self.cleared)
    }

    /// Gives the hint the next number.
    #[inline(always)]
    pub fn enter(&mut self, hint: Hint) -> u32 {
        let (slot, tag) = locate(hint);
        self.slots[slot] = tag | (self.cleared + u64::from(self.len)).min(COUNTS);
        self.len += 1;
        self.len - 1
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
            let mut are_new = 0;
            for (&hint, place) in hints.iter().zip(&mut *numbers).rev() {
                let (number, is_known) = self.look_up(hint);
                (*place, are_new) = (number, 2 * are_new + u64::from(!is_known));
            }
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
                assert!(!dictionary.look_up(hints[99]).1);
                count += hints.len();
            }
            assert!(lemmas != 40 || listed.len() < count * 6 / 10);
            dictionary.clear();
        }
    }
}
