//! What all ranks know of a job of a campaign.

use std::path::Path;
use std::time::Duration;

use super::selection::{Sample, Slice};
use crate::clause::{Clauses, Cnf};
use crate::cluster::Cluster;
use crate::cubes::folder::CubeName;
use crate::cubes::folder::journal::CheckerId;
use crate::cubes::solver_command::SolverCommand;
use crate::error::Result;
use crate::options::{DeletionRule, Resources};
use crate::solve::Deadline;
use crate::storage::Scratch;

pub(crate) struct Plan<'a> {
    pub cluster: &'a Cluster,
    pub cnf: &'a Cnf,
    /// The given cubes.
    pub cubes: &'a Clauses,
    pub folder: &'a Path,
    /// Whether the folder outlasts the job.
    pub is_kept: bool,
    pub resources: &'a Resources,
    pub scratch: &'a Scratch,
    pub threads: usize,
    pub deadline: Deadline,
    /// Whether cubes that leave a gap are an error, or merely no answer.
    pub refuses_gap: bool,
    /// Without one, the embedded solver runs.
    pub solver: Option<SolverCommand<'a>>,
    pub deletion_rule: DeletionRule,
    /// Whether to refute what the cubes leave open.
    pub solves_cover: bool,
    pub cube_limit: Option<Duration>,
    /// On how many variables a cube is split once it is given up.
    pub resplit: Option<u32>,
    pub slice: Slice,
    /// With one, the job takes only those cubes of its slice that are in it.
    pub sample: Option<Sample>,
    pub discards: bool,
    pub checker: Option<&'a dyn VerifiedChecker>,
}

impl Plan<'_> {
    /// Whether a rank has failed or found a model, or the job's time is over.
    pub(super) fn should_stop(&self) -> bool {
        self.deadline.has_passed() || self.cluster.should_stop()
    }

    pub(super) fn takes(&self, cube: &CubeName) -> bool {
        self.slice.has(cube) && self.sample.as_ref().is_none_or(|sample| sample.has(cube))
    }

    /// A plain job leaves plain files, which any LRAT checker reads.
    pub(super) fn compresses(&self) -> bool {
        self.solver.is_some() || self.cube_limit.is_some() || self.resplit.is_some() || !self.slice.is_whole()
    }
}

/// An outside checker, which gives the receipts.
pub(crate) trait VerifiedChecker: Sync {
    fn id(&self) -> CheckerId;

    /// Succeeds only if the checker confirms the binary LRAT `proof` of `formula`, which holds `cnf`. The error is a
    /// rejection only if the proof is at fault.
    fn confirm_refutation(&self, cnf: &Cnf, formula: &Path, proof: &Path) -> Result<()>;

    fn knows_rat(&self) -> Result<bool>;
}
