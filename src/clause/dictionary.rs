//! Numbers the distinct hints of some lines, so that costly work is done once for each.

const SLOT_BITS: u32 = 16;

pub(crate) struct Dictionary {
    /// The first `len` are the hints, in the order in which they first came.
    hints: Vec<u64>,
    len: usize,
    /// A guess at a hint's number, by hash. `hints` confirms it, so the slots need no clearing,
    /// and a collision only numbers a hint twice.
    slots: Box<[u16; 1 << SLOT_BITS]>,
}

#[inline]
fn slot(hint: u64) -> usize {
    (hint.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - SLOT_BITS)) as usize
}

impl Dictionary {
    pub fn new() -> Self {
        Self { hints: Vec::new(), len: 0, slots: vec![0; 1 << SLOT_BITS].try_into().expect("the length is right") }
    }

    /// By number.
    pub fn hints(&self) -> &[u64] {
        &self.hints[..self.len]
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Appends the number of each of `hints` to `numbers`.
    pub fn number(&mut self, hints: &[u64], numbers: &mut Vec<u32>) {
        if self.hints.len() < self.len + hints.len() {
            self.hints.resize(2 * (self.len + hints.len()), 0);
        }
        let start = numbers.len();
        numbers.resize(start + hints.len(), 0);
        let (known, slots, mut len) = (&mut self.hints[..], &mut *self.slots, self.len);
        for (&hint, number) in hints.iter().zip(&mut numbers[start..]) {
            let slot = &mut slots[slot(hint)];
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
    pub fn forget(&mut self, hint: u64) {
        let known = self.hints.get_mut(usize::from(self.slots[slot(hint)]));
        known.filter(|known| **known == hint).into_iter().for_each(|known| *known = 0);
    }
}
