//! Tells what a path holds that is given as a formula's refutation.

use std::path::Path;

use crate::cluster::Cluster;
use crate::error::Result;
use crate::partials::files_of_run;
use crate::storage::is_standard_stream;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum InputKind {
    Proof,
    Run,
    Cubes,
}

impl InputKind {
    /// By what all ranks see together.
    pub fn agree(cluster: &Cluster, path: &Path) -> Result<Self> {
        let is_folder = path.is_dir() && !is_standard_stream(path);
        let own = (is_folder, is_folder && !files_of_run(path)?.is_empty());
        Ok(match cluster.all_reduce(own, |one, other| (one.0 | other.0, one.1 | other.1))? {
            (false, _) => Self::Proof,
            (true, true) => Self::Run,
            (true, false) => Self::Cubes,
        })
    }
}
