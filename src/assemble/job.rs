//! What an assembly is asked for, and what all threads of a rank then share.

use std::path::{Path, PathBuf};

use super::budget::Budget;
use crate::cluster::Cluster;
use crate::options::{Assembly, Resources};
use crate::partials::{Epochs, Run};
use crate::storage::Scratch;

pub(crate) struct Request<'a> {
    /// Only the root reads it.
    pub formula: &'a Path,
    pub partials: &'a [PathBuf],
    pub assembly: &'a Assembly,
    pub resources: &'a Resources,
}

pub(super) struct Job<'a> {
    pub cluster: &'a Cluster,
    pub assembly: &'a Assembly,
    pub run: Run,
    pub epochs: Epochs,
    /// The number of input clauses.
    pub input_count: u64,
    pub budget: Budget,
    pub scratch: Scratch,
}

impl Job<'_> {
    /// RAT steps are allowed only in the run of a lone solver: others' clauses would spoil them.
    pub fn has_lone_solver(&self) -> bool {
        self.run.partials.len() == 1
    }
}
