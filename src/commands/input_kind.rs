//! Tells what a path holds that is given as a formula's refutation.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::cascade::is_cascade;
use crate::certify::is_certificate;
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::partials::files_of_run;
use crate::storage::is_standard_stream;

/// Where ranks see different kinds, the last of these counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum InputKind {
    Proof,
    Cubes,
    Run,
    Cascade,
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
        } else if is_cascade(path) {
            Self::Cascade
        } else if files_of_run(path)?.is_empty() {
            Self::Cubes
        } else {
            Self::Run
        };
        cluster.all_reduce(own, Ord::max)
    }
}

/// The folder of a cascade, if that is all that the `paths` of some rank hold.
///
/// Collective.
pub(super) fn cascade_among<'a>(cluster: &Cluster, paths: &'a [PathBuf]) -> Result<Option<&'a Path>> {
    let is_seen = matches!(paths, [folder] if is_cascade(folder));
    match (cluster.all_reduce(is_seen, |one, other| one | other)?, paths) {
        (false, _) => Ok(None),
        (true, [folder]) => Ok(Some(folder)),
        (true, _) => Err(Error::malformed("a cascade is one folder, but a rank was given other paths too, or none")),
    }
}
