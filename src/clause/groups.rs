//! The hints of a RAT, PR or SR step: first those common to all candidates, then a *group* for each candidate.

use std::ops::Range;

use super::id::{ClauseId, Hint};

/// A step's hints, split at its candidates.
pub(crate) struct GroupedHints<'a> {
    /// The hints before the first candidate.
    pub common: &'a [Hint],
    all: &'a [Hint],
    /// Each candidate and where its hints are among `all`, by ascending ID.
    groups: Vec<(ClauseId, Range<usize>)>,
}

impl<'a> GroupedHints<'a> {
    pub fn new(hints: &'a [Hint]) -> Self {
        let common_len = hints.iter().position(|hint| hint.is_candidate()).unwrap_or(hints.len());
        let (common, rest) = hints.split_at(common_len);
        let mut groups = Vec::new();
        let mut start = common_len;
        for group in rest.chunk_by(|_, next| !next.is_candidate()) {
            groups.push((group[0].id(), start + 1..start + group.len()));
            start += group.len();
        }
        groups.sort_by_key(|&(candidate, _)| candidate);
        Self { common, all: hints, groups }
    }

    /// The index of a candidate's group among [`Self::candidates`]. Of several groups, the last counts.
    #[inline]
    pub fn index_of(&self, candidate: ClauseId) -> Option<usize> {
        let last = self.groups.partition_point(|&(listed, _)| listed <= candidate).checked_sub(1)?;
        (self.groups[last].0 == candidate).then_some(last)
    }

    /// Where a candidate's hints are among the step's. A candidate that is not listed has none.
    #[inline]
    pub fn places_of(&self, candidate: ClauseId) -> Range<usize> {
        self.index_of(candidate).map_or(0..0, |index| self.groups[index].1.clone())
    }

    #[inline]
    pub fn of(&self, candidate: ClauseId) -> &'a [Hint] {
        &self.all[self.places_of(candidate)]
    }

    /// The same as [`Self::of`], for candidates that mostly ascend. It tries the group `next` first, and moves that on.
    /// This saves 7% of the check of a proof with thousands of groups in a step.
    #[inline]
    pub fn of_next(&self, candidate: ClauseId, next: &mut usize) -> &'a [Hint] {
        let is_of_candidate = |index: usize| self.groups.get(index).is_some_and(|group| group.0 == candidate);
        let is_next = is_of_candidate(*next) && !is_of_candidate(*next + 1);
        let Some(index) = is_next.then_some(*next).or_else(|| self.index_of(candidate)) else { return &[] };
        *next = index + 1;
        &self.all[self.groups[index].1.clone()]
    }

    /// The candidates that are listed, in ascending order.
    pub fn candidates(&self) -> impl ExactSizeIterator<Item = ClauseId> {
        self.groups.iter().map(|&(candidate, _)| candidate)
    }
}

/// Collects groups in any order, to write them by ascending candidate.
#[derive(Default)]
pub(crate) struct GroupBuilder {
    hints: Vec<Hint>,
    groups: Vec<(ClauseId, Range<usize>)>,
}

impl GroupBuilder {
    #[inline]
    pub fn push(&mut self, candidate: ClauseId, hints: &[Hint]) {
        debug_assert!(!hints.iter().any(|hint| hint.is_candidate()));
        let start = self.hints.len();
        self.hints.extend_from_slice(hints);
        self.groups.push((candidate, start..self.hints.len()));
    }

    pub fn append_to(mut self, hints: &mut Vec<Hint>) {
        // The groups come in a few ascending runs, which the stable sort merges.
        self.groups.sort_by_key(|&(candidate, _)| candidate);
        debug_assert!(self.groups.is_sorted_by(|one, next| one.0 < next.0), "a candidate has one group");
        hints.reserve(self.groups.len() + self.hints.len());
        for (candidate, places) in self.groups {
            hints.push(Hint::candidate(candidate));
            hints.extend_from_slice(&self.hints[places]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::varint;

    fn hints(numbers: &[i64]) -> Vec<Hint> {
        numbers.iter().map(|&number| Hint::from_code(varint::code(number))).collect()
    }

    #[test]
    fn groups_are_found_in_any_order_and_written_in_ascending_order() {
        let given = hints(&[1, -7, 2, 3, -4, -6, 9, -6, 5]);
        let grouped = GroupedHints::new(&given);
        assert_eq!(grouped.common, hints(&[1]));
        assert_eq!([4, 5].map(|id| grouped.index_of(ClauseId::new(id))), [Some(0), None]);
        let mut next = 0;
        for id in [4, 5, 6, 7, 7, 4, 6].map(ClauseId::new) {
            assert_eq!(grouped.of_next(id, &mut next), grouped.of(id));
        }
        let mut builder = GroupBuilder::default();
        for id in [7, 4, 6].map(ClauseId::new) {
            builder.push(id, grouped.of(id));
        }
        let mut written = Vec::new();
        builder.append_to(&mut written);
        assert_eq!(written, hints(&[-4, -6, 5, -7, 2, 3]));
    }
}
