//! What the pass over a cascade starts from, and what it counts.

use std::path::Path;

use crate::clause::Clauses;
use crate::cluster::{Cluster, Role};
use crate::options::{DeletionRule, Resources};
use crate::report::RankCounts;
use crate::storage::Scratch;

pub(crate) struct Cascade<'a> {
    pub cluster: &'a Cluster,
    pub folder: &'a Path,
    /// The formula that the first step starts from, and its name.
    pub formula: Role<&'a Clauses>,
    pub formula_path: &'a Path,
    pub deletion_rule: DeletionRule,
    /// Whether one thread finds the hints of a step, so that they are the same in every job.
    pub is_reproducible: bool,
    pub resources: &'a Resources,
    pub scratch: &'a Scratch,
}

/// What the steps that count add up to.
#[derive(Default)]
pub(crate) struct Totals {
    pub lines_read: u64,
    pub lines_kept: u64,
    /// Whether a needed lemma has a witness.
    pub has_witness: bool,
    /// Each rank's share in the check of a run.
    pub by_rank: Vec<RankCounts>,
}
