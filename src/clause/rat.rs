//! The hints of a RAT step.

use rustc_hash::FxHashMap;

/// Appends each candidate, as a negative hint, and the hints for it.
pub(crate) fn append_groups(hints: &mut Vec<u64>, groups: Vec<(u32, Vec<u64>)>) {
    for (candidate, group) in groups {
        hints.push(u64::from(candidate) << 1 | 1);
        hints.extend(group);
    }
}

/// A step's hints, split at its RAT candidates.
pub(crate) struct RatHints<'a, H> {
    pub common: &'a [H],
    groups: FxHashMap<u64, &'a [H]>,
}

impl<'a, H: Copy + Into<u64>> RatHints<'a, H> {
    pub fn new(hints: &'a [H]) -> Self {
        let is_candidate = |hint: &H| (*hint).into() & 1 == 1;
        let (common, rest) = hints.split_at(hints.iter().position(is_candidate).unwrap_or(hints.len()));
        let groups =
            rest.chunk_by(|_, next| !is_candidate(next)).map(|group| (group[0].into() >> 1, &group[1..])).collect();
        Self { common, groups }
    }

    pub fn of(&self, candidate: u64) -> &'a [H] {
        self.groups.get(&candidate).copied().unwrap_or_default()
    }

    pub fn lists(&self, candidate: u64) -> bool {
        self.groups.contains_key(&candidate)
    }

    pub fn has_candidates(&self) -> bool {
        !self.groups.is_empty()
    }
}
