//! What `solve` and `conquer` do alike, before and after their search.

use std::path::{Path, PathBuf};

use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::options::{Answer, Resources};
use crate::storage::{Temporary, is_standard_stream, report_leftovers};

/// A rank's folder for its solvers' proofs.
pub(super) struct Partials {
    pub path: PathBuf,
    in_scratch: Option<Temporary>,
}

impl Partials {
    /// Makes the `chosen` folder, or for an empty path one in scratch space that goes with this.
    ///
    /// What would fail only after the search is tried now: the root runs `try_outputs`, and each rank tries the
    /// scratch space that the `output` will need.
    pub fn create(
        cluster: &Cluster,
        chosen: &Path,
        resources: &Resources,
        output: Option<&Path>,
        try_outputs: impl FnOnce() -> Result<()>,
    ) -> Result<Self> {
        if cluster.is_root() && !chosen.as_os_str().is_empty() {
            report_leftovers(chosen);
        }
        Self::create_shared(cluster, chosen, resources, output, try_outputs)
    }

    /// As [`Self::create`], for a folder in which temporary files may well be those of other jobs.
    pub fn create_shared(
        cluster: &Cluster,
        chosen: &Path,
        resources: &Resources,
        output: Option<&Path>,
        try_outputs: impl FnOnce() -> Result<()>,
    ) -> Result<Self> {
        let is_kept = !chosen.as_os_str().is_empty();
        // The folder comes first, since an output may lie in it.
        if is_kept {
            std::fs::create_dir_all(chosen).map_err(|error| Error::io("create", chosen.display(), &error))?;
            Temporary::expect_others_in(chosen);
        }
        if cluster.is_root() {
            try_outputs()?;
        }
        let scratch = cluster.scratch(resources, output);
        if output.is_some() || resources.scratch.is_some() {
            scratch.file()?;
        }
        if is_kept {
            return Ok(Self { path: chosen.to_owned(), in_scratch: None });
        }
        let folder = scratch.folder()?;
        Ok(Self { path: folder.path().to_owned(), in_scratch: Some(folder) })
    }

    pub fn is_kept(&self) -> bool {
        self.in_scratch.is_none()
    }
}

/// An older file of the output's name could be taken for a proof of this formula.
pub(super) fn warn_of_older_output(cluster: &Cluster, answer: &Answer, output: Option<&Path>) {
    if let Some(path) = output
        && *answer != Answer::Unsatisfiable
        && cluster.is_root()
        && !is_standard_stream(path)
        && path.is_file()
    {
        tracing::warn!("there is no proof to write, so the older {} was left as it is", path.display());
    }
}

/// The `s` line of an answer, without its `s`.
pub(super) fn verdict_of(answer: &Answer) -> &'static str {
    match answer {
        Answer::Satisfiable(_) => "SATISFIABLE",
        Answer::Unsatisfiable => "UNSATISFIABLE",
        Answer::Unknown => "UNKNOWN",
    }
}
