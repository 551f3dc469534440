//! The clauses that solvers exchange: the shortest new ones, within a bounded volume.

use std::hash::BuildHasher;
use std::time::Duration;

use rustc_hash::{FxBuildHasher, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::clause::{ClauseId, Lit};

pub(super) const LONGEST_SHARED: usize = 30;

/// CaDiCaL never forgets an added clause, so a flood of imports would slow it down.
const LITERALS_PER_SECOND: f64 = 8000.0;
/// After this many seconds the rate falls, so that the imports grow only with the root of the time.
const SECONDS_AT_FULL_RATE: f64 = 10.0;
/// The bounds on the literals in one exchange.
const VOLUMES: std::ops::RangeInclusive<f64> = 100.0..=50_000.0;

/// Past this many hashes of shared clauses, all are forgotten.
const MAX_REMEMBERED: usize = 1 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct SharedClause {
    /// The literals in ascending order, so that equal clauses compare equal.
    pub lits: Vec<Lit>,
    /// The clause's aligned ID, by which importers name it.
    pub id: ClauseId,
}

impl SharedClause {
    pub fn new(id: ClauseId, mut lits: Vec<Lit>) -> Self {
        lits.sort_unstable();
        Self { lits, id }
    }
}

/// What every rank knows of the exchanges so far.
pub(super) struct Sharing {
    /// The most literals in one exchange of the whole portfolio.
    volume: usize,
    solvers: u64,
    /// Hashes of the clauses shared before. A collision only holds a clause back.
    remembered: FxHashSet<u64>,
}

impl Sharing {
    pub fn new(solvers: u64) -> Self {
        Self { volume: 0, solvers, remembered: FxHashSet::default() }
    }

    /// For an exchange after a `pause`, when the search has taken `elapsed` in all.
    pub fn set_volume(&mut self, pause: Duration, elapsed: Duration) {
        let rate = LITERALS_PER_SECOND * (SECONDS_AT_FULL_RATE / elapsed.as_secs_f64()).sqrt().min(1.0);
        let volume = rate * pause.as_secs_f64() * (self.solvers as f64).log2();
        self.volume = volume.clamp(*VOLUMES.start(), *VOLUMES.end()) as usize;
    }

    /// The best of `clauses` that fit the volume, each once. Units are free: they only shrink a formula.
    pub fn select(&self, mut clauses: Vec<SharedClause>) -> Vec<SharedClause> {
        clauses.retain(|clause| !self.remembered.contains(&FxBuildHasher.hash_one(&clause.lits)));
        clauses.sort_by_cached_key(|clause| (clause.lits.len(), FxBuildHasher.hash_one(&clause.lits), clause.id));
        clauses.dedup_by(|one, other| one.lits == other.lits);
        let mut volume = 0;
        clauses.retain(|clause| {
            volume += if clause.lits.len() > 1 { clause.lits.len() } else { 0 };
            volume <= self.volume
        });
        clauses
    }

    pub fn remember(&mut self, clauses: &[SharedClause]) {
        if self.remembered.len() > MAX_REMEMBERED {
            self.remembered.clear();
        }
        self.remembered.extend(clauses.iter().map(|clause| FxBuildHasher.hash_one(&clause.lits)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shares_the_shortest_clauses_once_and_within_the_volume() {
        let mut sharing = Sharing { volume: 5, ..Sharing::new(2) };
        let lists: [&[i64]; 5] = [&[1, 2, 3, 4], &[1, 2], &[-3], &[1, 2], &[-1, -2, -4]];
        let clauses = || {
            ClauseId::all().zip(lists).map(|(id, list)| SharedClause { lits: crate::clause::lits(list), id }).collect()
        };
        let ids = |selected: &[SharedClause]| selected.iter().map(|clause| clause.id.get()).collect::<Vec<_>>();
        let first = sharing.select(clauses());
        assert_eq!(ids(&first), [3, 2, 5]);
        sharing.remember(&first);
        assert_eq!(ids(&sharing.select(clauses())), [1]);
    }
}
