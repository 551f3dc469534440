//! Counts the variables in a proof prefix.

use crate::clause::{ClauseId, Lit};
use crate::error::Result;
use crate::solve::{Derived, Observer};

/// Counts variables in the first clauses of a proof.
#[derive(Clone)]
pub(super) struct Prefix {
    /// By variable. A solver's own, beyond the formula's, are not counted.
    pub counts: Vec<u64>,
    /// How many clauses are still wanted.
    pub missing: u64,
}

impl Prefix {
    pub fn add(&mut self, lits: &[Lit]) {
        if self.missing > 0 {
            self.missing -= 1;
            for &lit in lits {
                self.counts.get_mut(lit.var().index()).into_iter().for_each(|count| *count += 1);
            }
        }
    }
}

impl Observer for Prefix {
    const WANTS_HINTS: bool = false;

    fn derived(&mut self, lemma: Derived) -> Result<ClauseId> {
        self.add(lemma.lits);
        Ok(ClauseId::NONE)
    }
}
