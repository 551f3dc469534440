//! The clauses that solvers exchange: the shortest new ones, within a bounded volume.

use std::hash::BuildHasher;
use std::time::Duration;

use rustc_hash::{FxBuildHasher, FxHashSet};
use serde::{Deserialize, Serialize};

use crate::clause::{ClauseId, Lit};

pub(super) const LONGEST_SHARED: usize = 30;

/// CaDiCaL never forgets an added clause, so many imports would slow it down.
const LITERALS_A_SECOND: f64 = 8000.0;
const VOLUMES: std::ops::RangeInclusive<f64> = 100.0..=50_000.0;

const MOST_REMEMBERED: usize = 1 << 20;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Shared {
    /// The literals in ascending order, so that equal clauses compare equal.
    pub lits: Vec<Lit>,
    /// The clause's aligned ID, by which importers name it.
    pub id: ClauseId,
}

/// What every rank knows of the exchanges so far.
pub(super) struct Sharing {
    /// In literals, for one exchange of the whole portfolio.
    volume: usize,
    /// Hashes of the clauses shared before. A collision only holds a clause back.
    remembered: FxHashSet<u64>,
}

impl Sharing {
    pub fn new(every: Duration, solvers: u64) -> Self {
        let volume = LITERALS_A_SECOND * every.as_secs_f64() * (solvers as f64).log2();
        Self { volume: volume.clamp(*VOLUMES.start(), *VOLUMES.end()) as usize, remembered: FxHashSet::default() }
    }

    /// The best of `clauses` that fit the volume, each once.
    pub fn select(&self, mut clauses: Vec<Shared>) -> Vec<Shared> {
        clauses.retain(|clause| !self.remembered.contains(&FxBuildHasher.hash_one(&clause.lits)));
        clauses.sort_by_cached_key(|clause| (clause.lits.len(), FxBuildHasher.hash_one(&clause.lits), clause.id));
        clauses.dedup_by(|one, other| one.lits == other.lits);
        let mut volume = 0;
        clauses.retain(|clause| {
            volume += clause.lits.len();
            volume <= self.volume
        });
        clauses
    }

    pub fn remember(&mut self, clauses: &[Shared]) {
        if self.remembered.len() > MOST_REMEMBERED {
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
        let mut sharing = Sharing { volume: 6, remembered: FxHashSet::default() };
        let lists: [&[i64]; 5] = [&[1, 2, 3, 4], &[1, 2], &[-3], &[1, 2], &[-1, -2, -4]];
        let clauses =
            || ClauseId::all().zip(lists).map(|(id, list)| Shared { lits: crate::clause::lits(list), id }).collect();
        let ids = |selected: &[Shared]| selected.iter().map(|clause| clause.id.get()).collect::<Vec<_>>();
        let first = sharing.select(clauses());
        assert_eq!(ids(&first), [3, 2, 5]);
        sharing.remember(&first);
        assert_eq!(ids(&sharing.select(clauses())), [1]);
    }
}
