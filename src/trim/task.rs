//! What a backward pass starts from, and what it gives out.

use crate::clause::{ClauseId, Clauses, CompactHint, Hint, Lit, Var};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::report::{Progress, Unit};

/// What a backward pass starts from.
#[derive(Clone, Copy)]
pub(crate) struct Trimming<'a> {
    pub cluster: &'a Cluster,
    pub formula: &'a Clauses,
    /// The largest variable in the formula.
    pub variables: Var,
    /// Unit clauses that follow the formula's.
    pub cube: &'a [Lit],
    /// In DRAT, honour deletions of unit and reason clauses.
    pub strict_deletions: bool,
    /// Check and give out unneeded lemmas too.
    pub keeps_all: bool,
    /// Derive each used input clause that repeats a literal once more without the repeat, and use
    /// that. cake_lpr does not see that such a clause is unit.
    pub restates_repeats: bool,
    pub shows_progress: bool,
    /// The threads that check LRAT. DRAT is checked on one.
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

/// A checked lemma, all of whose hints its conflict rests on. IDs count the input clauses, then the lemmas, from 1.
pub(crate) struct Lemma<'a> {
    pub id: ClauseId,
    pub lits: &'a [Lit],
    pub hints: &'a [Hint],
    pub is_rat: bool,
}

/// Takes the needed lemmas, last to first.
pub(crate) type Sink<'a> = &'a mut (dyn FnMut(Lemma) -> Result<()> + Send);

/// The ID that follows `count` clauses held in memory.
pub(super) fn next_id(count: usize) -> Result<ClauseId> {
    let id = ClauseId::from_index(count);
    let limit = CompactHint::LARGEST_ID;
    if id > limit {
        return Err(Error::malformed(format!("the formula and the proof are past the limit of {limit} clauses")));
    }
    Ok(id)
}
