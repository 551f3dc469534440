//! Two small tables that notice repeated hints, so that costly work is done once for each.

use super::id::{ClauseId, Hint};
use super::selection::{bits_of, ones};

const SLOT_BITS: u32 = 16;

/// Numbers the distinct hints of some lemmas.
pub(crate) struct Dictionary {
    /// The first `len` are the hints, in the order in which they first came.
    hints: Vec<Hint>,
    len: usize,
    /// A guess at a hint's number, by hash. `hints` confirms it, so the slots need no clearing,
    /// and a collision, like a repeat within a lemma, only numbers a hint twice.
    slots: Box<[u16; 1 << SLOT_BITS]>,
}

#[inline]
fn slot(number: u64) -> usize {
    (number.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - SLOT_BITS)) as usize
}

impl Dictionary {
    pub fn new() -> Self {
        Self { hints: Vec::new(), len: 0, slots: vec![0; 1 << SLOT_BITS].try_into().expect("the length is right") }
    }

    /// The distinct hints, in the order of their numbers.
    pub fn hints(&self) -> &[Hint] {
        &self.hints[..self.len]
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Appends the number of each of `hints` to `numbers`.
    #[inline(always)]
    pub fn number(&mut self, hints: &[Hint], numbers: &mut Vec<u32>) {
        if self.hints.len() <= self.len + hints.len() {
            self.hints.resize(2 * (self.len + hints.len()) + 1, Hint::default());
        }
        let start = numbers.len();
        numbers.resize(start + hints.len(), 0);
        let (known, slots, mut len) = (&mut self.hints[..], &mut *self.slots, self.len);
        for (hints, numbers) in hints.chunks(64).zip(numbers[start..].chunks_mut(64)) {
            // All are looked up before any is entered, so that the loads need not wait for one another.
            let are_new = bits_of(hints.iter().zip(&mut *numbers).map(|(&hint, number)| {
                let guess = usize::from(slots[slot(hint.code())]);
                *number = guess as u32;
                (guess >= len) | (known[guess.min(len)] != hint)
            }));
            for index in ones(are_new) {
                (known[len], slots[slot(hints[index].code())], numbers[index]) = (hints[index], len as u16, len as u32);
                len += 1;
            }
        }
        self.len = len;
    }

    /// Makes this hint count as new, should it come again.
    #[inline]
    pub fn forget(&mut self, hint: Hint) {
        let known = self.hints.get_mut(usize::from(self.slots[slot(hint.code())]));
        known.filter(|known| **known == hint).into_iter().for_each(|known| *known = Hint::default());
    }
}

/// Remembers most of the IDs that it saw lately, and never one that it did not see.
pub(crate) struct RecentIds(Box<[ClauseId; 1 << SLOT_BITS]>);

impl RecentIds {
    pub fn new() -> Self {
        Self(vec![ClauseId::NONE; 1 << SLOT_BITS].try_into().expect("the length is right"))
    }

    /// Inserts `ids`, and drops from them only such as were inserted before.
    pub fn keep_new(&mut self, ids: &mut Vec<ClauseId>) {
        let mut kept = 0;
        for start in (0..ids.len()).step_by(64) {
            let group = &ids[start..ids.len().min(start + 64)];
            let are_new = bits_of(group.iter().map(|&id| self.0[slot(id.get())] != id));
            for index in ones(are_new) {
                let id = ids[start + index];
                (self.0[slot(id.get())], ids[kept]) = (id, id);
                kept += 1;
            }
        }
        ids.truncate(kept);
    }
}
