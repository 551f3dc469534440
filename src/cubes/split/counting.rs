//! Counts the variables in a proof prefix.

use crate::clause::{ClauseId, Lit};
use crate::error::Result;
use crate::solve::{Derived, Observer};

/// Counts variables in the first clauses of a proof.
#[derive(Clone)]
pub(super) struct Prefix {
    /// The occurrences of each variable. Those that a solver adds to the formula's are not counted.
    pub counts: Vec<u64>,
    /// How many clauses are still wanted.
    pub missing: u64,
}

impl Prefix {
    pub fn add(&mut self, lits: &[Lit]) {
        if self.missing == 0 {
            return;
        }
        self.missing -= 1;
        for &lit in lits {
            if let Some(count) = self.counts.get_mut(lit.var().index()) {
                *count += 1;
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
