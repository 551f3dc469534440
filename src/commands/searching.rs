//! What `solve` and `conquer` do alike, before and after their search.

use std::path::{Path, PathBuf};

use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::options::{Answer, Resources};
use crate::storage::{Output, Temporary, is_standard_stream, report_leftovers};

/// A rank's folder for its solvers' proofs.
pub(super) struct Partials {
    pub path: PathBuf,
    in_scratch: Option<Temporary>,
}

impl Partials {
    /// Makes the `chosen` folder, or for an empty path one in scratch space that goes with this.
    /// Scratch space that the `output` will need is tried now, not after the search.
    pub fn create(cluster: &Cluster, chosen: &Path, resources: &Resources, output: Option<&Path>) -> Result<Self> {
        let (is_kept, scratch) = (!chosen.as_os_str().is_empty(), cluster.scratch(resources, output));
        // The output may lie in this folder.
        if is_kept {
            std::fs::create_dir_all(chosen).map_err(|error| Error::io("create", chosen.display(), &error))?;
        }
        if cluster.is_root() {
            output.map_or(Ok(()), Output::probe)?;
            is_kept.then(|| report_leftovers(chosen));
        }
        if output.is_some() || resources.scratch.is_some() {
            scratch.file()?;
        }
        let in_scratch = (!is_kept).then(|| scratch.folder()).transpose()?;
        let path = in_scratch.as_ref().map_or(chosen, Temporary::path).to_owned();
        Ok(Self { path, in_scratch })
    }

    pub fn is_kept(&self) -> bool {
        self.in_scratch.is_none()
    }
}

/// An older file of the output's name could be taken for a proof of this formula.
pub(super) fn warn_of_older_output(cluster: &Cluster, answer: &Answer, output: Option<&Path>) {
    let is_older = |path: &&Path| cluster.is_root() && !is_standard_stream(path) && path.is_file();
    if let Some(path) = output.filter(|_| *answer != Answer::Unsatisfiable).filter(is_older) {
        tracing::warn!("there is no proof to write, so the older {} was left as it is", path.display());
    }
}
