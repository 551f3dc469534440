//! The hints of a batch, which are indices.

use std::ops::Range;

use super::layout::{NarrowIndex, WideIndex};

/// The clause that a hint names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum HintTarget {
    /// An input clause that the batch does not list, by its index in the formula.
    DirectInput(usize),
    /// One of the batch's antecedents, by its index.
    Antecedent(usize),
}

/// The hints of a batch's lemmas, back to back.
#[derive(Clone, Copy)]
pub(crate) struct Hints<'a> {
    pub(in crate::emit) indices: HintIndices<'a>,
    pub(super) direct_input_count: usize,
}

/// The hints as they are stored. Each index counts the direct inputs first, and the antecedents after them.
#[derive(Clone, Copy)]
pub(in crate::emit) enum HintIndices<'a> {
    Narrow(&'a [NarrowIndex]),
    Wide(&'a [WideIndex]),
}

impl HintIndices<'_> {
    #[inline]
    pub fn get(self, at: usize) -> usize {
        match self {
            Self::Narrow(indices) => indices[at].get(),
            Self::Wide(indices) => indices[at].get(),
        }
    }
}

impl Hints<'_> {
    #[inline(always)]
    fn target(self, index: usize) -> HintTarget {
        match index.checked_sub(self.direct_input_count) {
            Some(antecedent) => HintTarget::Antecedent(antecedent),
            None => HintTarget::DirectInput(index),
        }
    }

    #[inline]
    pub fn get(self, at: usize) -> HintTarget {
        self.target(self.indices.get(at))
    }

    /// Fills `out` with what `look_up` gives for each hint in `range`. It branches on their width only once.
    #[inline(always)]
    pub fn gather<T>(self, range: Range<usize>, out: &mut [T], mut look_up: impl FnMut(HintTarget) -> T) {
        debug_assert_eq!(range.len(), out.len());
        match self.indices {
            HintIndices::Narrow(indices) => {
                for (item, index) in out.iter_mut().zip(&indices[range]) {
                    *item = look_up(self.target(index.get()));
                }
            }
            HintIndices::Wide(indices) => {
                for (item, index) in out.iter_mut().zip(&indices[range]) {
                    *item = look_up(self.target(index.get()));
                }
            }
        }
    }
}
