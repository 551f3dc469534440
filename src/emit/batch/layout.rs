//! The bytes of a batch, which are the same in memory, between ranks and in scratch files.
//!
//! | Section | Items | Order |
//! |---|---|---|
//! | Header | One [`Header`] | |
//! | Antecedents | An [`AntecedentCode`] each | As the lemmas introduce them |
//! | Last uses | A [`LastUseCode`] for each antecedent | The same |
//! | Lemmas | A [`LemmaRecord`] each | Last lemma first |
//! | Hints | A [`NarrowIndex`] or a [`WideIndex`] each | Lemma by lemma, each in its own order |
//! | Literals | Varints, as in a binary proof | The same |
//! | Witnesses | A [`WitnessRecord`] and its varints, for each lemma that has one | Last lemma first |
//!
//! All numbers are little-endian and unaligned, so a batch can be read wherever it lies.

use std::ops::Range;

use bytemuck::{Pod, Zeroable};

use crate::clause::{ClauseId, Hint};

/// A little-endian number that needs no alignment.
macro_rules! unaligned {
    ($name:ident, $number:ty) => {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(transparent)]
        pub(crate) struct $name([u8; size_of::<$number>()]);

        impl $name {
            #[inline(always)]
            pub fn new(number: usize) -> Self {
                debug_assert!(<$number>::try_from(number).is_ok());
                Self((number as $number).to_le_bytes())
            }

            #[inline(always)]
            pub fn get(self) -> usize {
                <$number>::from_le_bytes(self.0) as usize
            }
        }
    };
}

unaligned!(Le16, u16);
unaligned!(Le32, u32);

/// A hint's index counts the direct inputs first, and the antecedents after them.
pub(crate) type NarrowIndex = Le16;
pub(crate) type WideIndex = Le32;

/// A [`LastUse`](super::antecedent::LastUse) as a number.
pub(super) type LastUseCode = u8;

/// The hint of an antecedent.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub(super) struct AntecedentCode([u8; 8]);

impl AntecedentCode {
    #[inline(always)]
    pub fn new(hint: Hint) -> Self {
        Self(hint.code().to_le_bytes())
    }

    #[inline(always)]
    pub fn hint(self) -> Hint {
        Hint::from_code(u64::from_le_bytes(self.0))
    }
}

/// A lemma's ID, and its share of each section.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct LemmaRecord {
    id: [u8; 8],
    pub lit_bytes: Le32,
    pub hint_count: Le32,
    pub introduced_count: Le32,
}

impl LemmaRecord {
    #[inline(always)]
    pub fn new(id: ClauseId, lit_bytes: usize, hint_count: usize, introduced_count: usize) -> Self {
        Self {
            id: id.get().to_le_bytes(),
            lit_bytes: Le32::new(lit_bytes),
            hint_count: Le32::new(hint_count),
            introduced_count: Le32::new(introduced_count),
        }
    }

    #[inline(always)]
    pub fn id(&self) -> ClauseId {
        ClauseId::new(u64::from_le_bytes(self.id))
    }
}

/// Stands before the fields that a proof has after the literals of this lemma.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct WitnessRecord {
    /// The index of its [`LemmaRecord`].
    pub lemma: Le32,
    pub bytes: Le32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Header {
    pub epoch: Le32,
    /// The code of a [`BatchKind`](super::key::BatchKind).
    pub kind: Le32,
    pub antecedent_count: Le32,
    pub lemma_count: Le32,
    pub hint_count: Le32,
    pub lit_bytes: Le32,
    pub witness_bytes: Le32,
    /// The number of input clauses if the batch has direct inputs, and else 0.
    pub direct_input_count: Le32,
}

/// The methods that are named for a section tell its range of bytes in the batch.
impl Header {
    /// The header of the batch that `bytes` start with.
    #[inline(always)]
    pub fn of(bytes: &[u8]) -> &Self {
        bytemuck::from_bytes(&bytes[..size_of::<Self>()])
    }

    #[inline(always)]
    pub fn has_narrow_hints(&self) -> bool {
        self.direct_input_count.get() + self.antecedent_count.get() <= 1 << (8 * size_of::<NarrowIndex>())
    }

    #[inline(always)]
    pub fn antecedents(&self) -> Range<usize> {
        section::<AntecedentCode>(size_of::<Self>(), self.antecedent_count)
    }

    #[inline(always)]
    pub fn last_uses(&self) -> Range<usize> {
        section::<LastUseCode>(self.antecedents().end, self.antecedent_count)
    }

    #[inline(always)]
    pub fn lemmas(&self) -> Range<usize> {
        section::<LemmaRecord>(self.last_uses().end, self.lemma_count)
    }

    #[inline(always)]
    pub fn hints(&self) -> Range<usize> {
        if self.has_narrow_hints() {
            section::<NarrowIndex>(self.lemmas().end, self.hint_count)
        } else {
            section::<WideIndex>(self.lemmas().end, self.hint_count)
        }
    }

    #[inline(always)]
    pub fn lits(&self) -> Range<usize> {
        section::<u8>(self.hints().end, self.lit_bytes)
    }

    #[inline(always)]
    pub fn witnesses(&self) -> Range<usize> {
        section::<u8>(self.lits().end, self.witness_bytes)
    }

    /// The length of the whole batch.
    #[inline(always)]
    pub fn batch_bytes(&self) -> usize {
        self.witnesses().end
    }
}

#[inline(always)]
fn section<Item>(start: usize, count: Le32) -> Range<usize> {
    start..start + size_of::<Item>() * count.get()
}
