//! What a backward pass starts from, and what it gives out.

use std::path::Path;

use crate::clause::{ClauseId, Clauses, CompactHint, Lit, Var};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::{Dialect, ProofReader};
use crate::options::{DeletionRule, Resources};
use crate::report::{Progress, Unit};
use crate::storage::{Scratch, is_standard_stream};

/// What a backward pass starts from.
#[derive(Clone, Copy)]
pub(crate) struct TrimContext<'a> {
    pub cluster: &'a Cluster,
    pub formula: &'a Clauses,
    /// The largest variable in the formula.
    pub variables: Var,
    /// Unit clauses that follow the formula's.
    pub cube: &'a [Lit],
    /// What the proof must give, unless that is the empty clause.
    pub goals: Option<Goals<'a>>,
    pub deletion_rule: DeletionRule,
    /// Check and give out unneeded lemmas too.
    pub keeps_all: bool,
    /// Derive each used input clause that repeats a literal once more without the repeat, and use
    /// that. cake_lpr does not see that such a clause is unit.
    pub restates_repeats: bool,
    pub shows_progress: bool,
    pub threads: usize,
    /// For DRAT: whether the other ranks are in `with_help_of_other_ranks`.
    pub has_other_ranks: bool,
    /// For DRAT: whether the proof may come slowly, so that the thread that reads it leaves its core free.
    pub is_piped: bool,
    /// For DRAT: the budget in bytes, and where the rest of the proof waits. By default that is `$TMPDIR`.
    pub memory: u64,
    pub scratch: Option<&'a Path>,
}

/// Clauses that must be live at the end of a derivation. A proof that refutes the formula serves as well.
#[derive(Clone, Copy)]
pub(crate) struct Goals<'a> {
    pub clauses: &'a Clauses,
    /// Is called at the end of a proof that is no refutation, before any lemma is given out. It gets each goal's ID,
    /// or `None` for a tautology and for a goal that is not live. Its error ends the pass.
    pub on_end: &'a (dyn Fn(&[Option<ClauseId>]) -> Result<()> + Sync),
}

impl<'a> TrimContext<'a> {
    pub fn new(cluster: &'a Cluster, formula: &'a Clauses) -> Self {
        let variables = formula.max_variable();
        Self {
            cluster,
            formula,
            variables,
            cube: &[],
            goals: None,
            deletion_rule: DeletionRule::default(),
            keeps_all: false,
            restates_repeats: false,
            shows_progress: false,
            threads: 1,
            has_other_ranks: false,
            is_piped: false,
            memory: Resources::default().memory,
            scratch: None,
        }
    }

    /// For one of the proofs that a rank's threads check side by side.
    pub fn sharing(self, resources: &'a Resources) -> Self {
        let memory = resources.memory / self.cluster.threads(resources) as u64;
        Self { memory, scratch: resources.scratch.as_deref(), ..self }
    }

    /// For a job's only `proof`, which the other ranks help to check if it is DRAT.
    pub fn on_all_ranks(self, proof: &Path, reader: &ProofReader, resources: &Resources, scratch: &'a Scratch) -> Self {
        let is_drat = reader.dialect() == Dialect::Drat;
        Self {
            shows_progress: true,
            threads: if is_drat { self.cluster.threads(resources) } else { self.cluster.threads_alone(resources) },
            has_other_ranks: self.cluster.size() > 1,
            is_piped: is_standard_stream(proof) || !proof.is_file(),
            memory: resources.memory,
            scratch: Some(scratch.path()),
            ..self
        }
    }

    pub fn progress(&self, lemmas: u64) -> Progress {
        if self.shows_progress {
            Progress::new(self.cluster, "checking", lemmas, Unit::Count("lemmas"))
        } else {
            Progress::hidden()
        }
    }
}

/// The ID that follows `count` clauses held in memory.
pub(crate) fn next_id(count: usize) -> Result<ClauseId> {
    let id = ClauseId::from_index(count);
    let limit = CompactHint::LARGEST_ID;
    if id > limit {
        return Err(Error::malformed(format!("the formula and the proof are past the limit of {limit} clauses")));
    }
    Ok(id)
}
