//! The hints of a RAT step: first those common to all candidates, then a group for each candidate.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::id::{ClauseId, Hint};

/// A RAT candidate, and the hints that refute the resolvent with it.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct RatGroup {
    pub candidate: ClauseId,
    pub hints: Vec<Hint>,
}

pub(crate) fn append_groups(hints: &mut Vec<Hint>, groups: Vec<RatGroup>) {
    for group in groups {
        hints.push(Hint::candidate(group.candidate));
        hints.extend(group.hints);
    }
}

/// A step's hints, split at its RAT candidates.
pub(crate) struct RatHints<'a> {
    /// The hints before the first candidate.
    pub common: &'a [Hint],
    all: &'a [Hint],
    /// For each candidate, where its hints are among `all`.
    groups: FxHashMap<ClauseId, Range<usize>>,
}

impl<'a> RatHints<'a> {
    pub fn new(hints: &'a [Hint]) -> Self {
        let common_len = hints.iter().position(|hint| hint.is_candidate()).unwrap_or(hints.len());
        let (common, rest) = hints.split_at(common_len);
        let mut groups = FxHashMap::default();
        let mut start = common_len;
        for group in rest.chunk_by(|_, next| !next.is_candidate()) {
            groups.insert(group[0].id(), start + 1..start + group.len());
            start += group.len();
        }
        Self { common, all: hints, groups }
    }

    /// Where a candidate's hints are among the step's. A candidate that is not listed has none.
    pub fn places_of(&self, candidate: ClauseId) -> Range<usize> {
        self.groups.get(&candidate).cloned().unwrap_or_default()
    }

    pub fn of(&self, candidate: ClauseId) -> &'a [Hint] {
        &self.all[self.places_of(candidate)]
    }

    pub fn lists(&self, candidate: ClauseId) -> bool {
        self.groups.contains_key(&candidate)
    }

    pub fn has_candidates(&self) -> bool {
        !self.groups.is_empty()
    }
}
