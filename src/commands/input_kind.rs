//! Tells what a path holds that is given as a formula's refutation.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::certify::is_certificate;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::partials::files_of_run;
use crate::storage::is_standard_stream;

/// Where ranks see different kinds, the last of these counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum InputKind {
    Proof,
    Cubes,
    Run,
    Certificate,
}

impl InputKind {
    /// By what all ranks see together.
    ///
    /// Collective.
    pub fn agree(cluster: &Cluster, path: &Path) -> Result<Self> {
        let own = if !path.is_dir() || is_standard_stream(path) {
            Self::Proof
        } else if is_certificate(path) {
            Self::Certificate
        } else if files_of_run(path)?.is_empty() {
            Self::Cubes
        } else {
            Self::Run
        };
        cluster.all_reduce(own, Ord::max)
    }
}
