//! What a backward pass starts from, and what it gives out.

use crate::clause::{Clauses, Lit};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::report::{Progress, Unit};

/// What a backward pass starts from.
#[derive(Clone, Copy)]
pub(crate) struct Trimming<'a> {
    pub cluster: &'a Cluster,
    pub formula: &'a Clauses,
    /// The largest variable in the formula.
    pub variables: u32,
    /// Unit clauses that follow the formula's.
    pub cube: &'a [Lit],
    pub strict_deletions: bool,
    /// Check and give out unneeded lemmas too.
    pub keeps_all: bool,
    /// Derive each used input clause that repeats a literal once more without the repeat, and use
    /// that. cake_lpr does not see that such a clause is unit.
    pub restates_repeats: bool,
    pub shows_progress: bool,
    /// For LRAT. DRAT is checked on one.
    pub threads: usize,
}

impl<'a> Trimming<'a> {
    pub fn new(cluster: &'a Cluster, formula: &'a Clauses) -> Self {
        let variables = formula.max_variable();
        Self {
            cluster,
            formula,
            variables,
            cube: &[],
            strict_deletions: false,
            keeps_all: false,
            restates_repeats: false,
            shows_progress: false,
            threads: 1,
        }
    }

    pub(super) fn progress(&self, lemmas: u64) -> Progress {
        if self.shows_progress {
            Progress::new(self.cluster, "checking", lemmas, Unit::Count("lemmas"))
        } else {
            Progress::hidden()
        }
    }
}

/// A checked and tidy step. IDs count the input clauses, then the lemmas, from 1.
pub(crate) struct Lemma<'a> {
    pub id: u64,
    pub lits: &'a [Lit],
    pub hints: &'a [u64],
    pub is_rat: bool,
}

pub(crate) type Sink<'a> = &'a mut (dyn FnMut(Lemma) -> Result<()> + Send);

/// The ID that follows `count` clauses held in memory. Its code must fit in 32 bits.
pub(super) fn next_id(count: usize) -> Result<u32> {
    const LIMIT: usize = i32::MAX as usize - 1;
    if count >= LIMIT {
        return Err(Error::malformed(format!("the formula and the proof are past the limit of {LIMIT} clauses")));
    }
    Ok(count as u32 + 1)
}
