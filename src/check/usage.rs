//! What the backward passes over LRAT and DRAT share: the lines that they give out, and the
//! record of which clauses later lines use.

use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::formats::Lit;

/// A checked and tidy step. IDs count the input clauses, then the lemmas, from 1.
pub(crate) struct Line<'a> {
    pub id: u64,
    pub lits: &'a [Lit],
    pub hints: &'a [u64],
    pub is_rat: bool,
}

pub(crate) type Sink<'a> = &'a mut (dyn FnMut(Line) -> Result<()> + Send);

/// The ID that follows `count` clauses held in memory. Its code must fit in 32 bits.
pub(super) fn next_id(count: usize) -> Result<u32> {
    const LIMIT: usize = i32::MAX as usize - 1;
    if count >= LIMIT {
        return Err(Error::malformed(format!("the formula and the proof are past the limit of {LIMIT} clauses")));
    }
    Ok(count as u32 + 1)
}

/// The clauses that a later line uses. Since all others are deleted in the output, only these are
/// the candidates of a RAT step.
pub(super) struct Usage {
    used: Vec<bool>,
    /// Made when a RAT step first asks.
    occurrences: Option<FxHashMap<Lit, Vec<u32>>>,
}

impl Usage {
    pub fn new(last_id: u32) -> Self {
        Self { used: vec![false; last_id as usize + 1], occurrences: None }
    }

    pub fn contains(&self, id: u32) -> bool {
        self.used[id as usize]
    }

    /// Answers whether the clause is new here.
    #[inline]
    pub fn insert<'a>(&mut self, id: u32, lits: impl FnOnce() -> &'a [Lit]) -> bool {
        if std::mem::replace(&mut self.used[id as usize], true) {
            return false;
        }
        if let Some(occurrences) = &mut self.occurrences {
            lits().iter().for_each(|&lit| occurrences.entry(lit).or_default().push(id));
        }
        true
    }

    /// The used clauses before `lemma` that hold `lit`, but for the sorted `known`. Later calls
    /// must not ask for a later lemma.
    pub fn candidates<'a>(
        &mut self,
        lit: Lit,
        lemma: u32,
        known: &[(u32, Vec<u64>)],
        lits_of: impl Fn(u32) -> &'a [Lit],
    ) -> Vec<u32> {
        let occurrences = self.occurrences.get_or_insert_with(|| {
            let mut occurrences: FxHashMap<Lit, Vec<u32>> = FxHashMap::default();
            for id in (1..lemma).filter(|&id| self.used[id as usize]) {
                lits_of(id).iter().for_each(|&lit| occurrences.entry(lit).or_default().push(id));
            }
            occurrences
        });
        let listed = occurrences.entry(lit).or_default();
        listed.retain(|&id| id < lemma);
        listed.sort_unstable();
        listed.dedup();
        listed.iter().copied().filter(|id| known.binary_search_by_key(id, |(id, _)| *id).is_err()).collect()
    }
}

/// Appends each candidate, as a negative hint, and the hints for it.
pub(super) fn append_groups(hints: &mut Vec<u64>, groups: Vec<(u32, Vec<u64>)>) {
    for (candidate, group) in groups {
        hints.push(u64::from(candidate) << 1 | 1);
        hints.extend(group);
    }
}

/// A step's hints, split at its RAT candidates.
pub(super) struct RatHints<'a, H> {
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
