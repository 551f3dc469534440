//! Two small tables that notice repeated hints, so that costly work is done once for each.

use super::id::{ClauseId, Hint};

const SLOT_BITS: u32 = 16;

/// Numbers the distinct hints of some lemmas.
pub(crate) struct Dictionary {
    /// The first `len` are the hints, in the order in which they first came.
    hints: Vec<Hint>,
    len: usize,
    /// A guess at a hint's number, by hash. `hints` confirms it, so the slots need no clearing,
    /// and a collision only numbers a hint twice.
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
    pub fn number(&mut self, hints: &[Hint], numbers: &mut Vec<u32>) {
        if self.hints.len() < self.len + hints.len() {
            self.hints.resize(2 * (self.len + hints.len()), Hint::default());
        }
        let start = numbers.len();
        numbers.resize(start + hints.len(), 0);
        let (known, slots, mut len) = (&mut self.hints[..], &mut *self.slots, self.len);
        for (&hint, number) in hints.iter().zip(&mut numbers[start..]) {
            let slot = &mut slots[slot(hint.code())];
            let guess = usize::from(*slot);
            *number = if guess < len && known[guess] == hint {
                guess as u32
            } else {
                (known[len], *slot) = (hint, len as u16);
                len += 1;
                len as u32 - 1
            };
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

    /// Answers false only if `id` was inserted before.
    #[inline]
    pub fn insert(&mut self, id: ClauseId) -> bool {
        std::mem::replace(&mut self.0[slot(id.get())], id) != id
    }
}
