//! A clause as the database holds it: an entry of 16 bytes, and for a long clause some blocks of literals.
//!
//! Entries and blocks are filled up with `Lit::PADDING`, which is always false. So a loop over their literals
//! has a fixed length, and needs no branch.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::index::{NO_SLOT, Slot};
use crate::clause::Lit;

/// Most clauses have up to this number of literals, which then are in their entry.
pub(super) const SHORT_LEN: usize = 3;

pub(super) const BLOCK_LEN: usize = 4;

pub(super) type LitBlock = [Lit; BLOCK_LEN];

/// What the words of a long clause's entry hold.
const MARK: usize = 0;
const FIRST_BLOCK: usize = 1;
const BLOCK_COUNT: usize = 2;

/// The mark of a long clause. It is the code of no literal, since there is no variable 0.
const LONG_MARK: u32 = 1;

#[derive(Clone, Copy, Default)]
pub(super) struct Entry {
    /// The codes of a short clause's literals, or else `MARK`, `FIRST_BLOCK` and `BLOCK_COUNT`.
    pub words: [u32; SHORT_LEN],
    /// The clause is live for the lemmas after its own slot and before this one.
    pub deleted_at: Slot,
}

impl Entry {
    /// The entry for the clause `lits`. A long one is appended to `blocks`.
    #[inline]
    pub fn pack(lits: &[Lit], blocks: &mut Vec<LitBlock>) -> Self {
        debug_assert!(lits.iter().all(|lit| lit.var().get() > 0), "no literal looks like padding or the mark");
        if lits.len() <= SHORT_LEN {
            return Self { words: std::array::from_fn(|index| padded(lits, index).code()), deleted_at: NO_SLOT };
        }
        let first_block = blocks.len();
        blocks.extend(lits.chunks(BLOCK_LEN).map(|block| std::array::from_fn(|index| padded(block, index))));
        let block_count = blocks.len() - first_block;
        Self { words: [LONG_MARK, first_block as u32, block_count as u32], deleted_at: NO_SLOT }
    }

    #[inline]
    pub fn is_long(self) -> bool {
        self.words[MARK] == LONG_MARK
    }

    /// The padded literals, unless the clause is long.
    #[inline]
    pub fn short_lits(self) -> Option<[Lit; SHORT_LEN]> {
        if self.is_long() { None } else { Some(self.words.map(Lit::from_code)) }
    }

    /// The indices of a long clause's blocks.
    #[inline]
    pub fn blocks(self) -> Range<usize> {
        debug_assert!(self.is_long());
        let first = self.words[FIRST_BLOCK] as usize;
        first..first + self.words[BLOCK_COUNT] as usize
    }

    /// The entry of the same clause if its blocks were `distance` further on, modulo 2^32.
    #[inline]
    pub fn shifted(mut self, distance: u32) -> Self {
        let distance = if self.is_long() { distance } else { 0 };
        self.words[FIRST_BLOCK] = self.words[FIRST_BLOCK].wrapping_add(distance);
        self
    }
}

/// `lits[index]`, or padding past their end. Lengths vary too much for a branch, so it always loads some literal.
#[inline]
fn padded(lits: &[Lit], index: usize) -> Lit {
    let last = lits.len().wrapping_sub(1);
    let lit = lits.get(index.min(last)).copied().unwrap_or(Lit::PADDING);
    select_unpredictable(index < lits.len(), lit, Lit::PADDING)
}

/// The lemmas of one chunk, ready to be copied into the database.
#[derive(Default)]
pub(super) struct PackedLemmas {
    pub entries: Vec<Entry>,
    pub blocks: Vec<LitBlock>,
}
