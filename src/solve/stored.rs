//! The run that `solve` finds in its folder, and the marks by which it knows an unfinished one of its own.
//!
//! A run's files have the same form as Mallob's, so they cannot tell whose they are. Each rank puts a mark
//! in place before its files, and takes it away only when all ranks' files of a refutation are there.

use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::partials::{UNFINISHED, files_of_run};
use crate::storage::{Output, View};

/// Where ranks see different things, the last of these counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Stored {
    Nothing,
    /// Left by a search of `solve` that refuted nothing.
    Unfinished,
    /// Any other run. Only a check can tell whether it refutes the formula.
    Other,
}

impl Stored {
    /// Decides by what all ranks see together. A run is an error unless the search `resumes`.
    ///
    /// Collective.
    pub fn agree(cluster: &Cluster, folder: &Path, resumes: bool) -> Result<Self> {
        let files = files_of_run(folder)?;
        if let Some(file) = files.first()
            && !resumes
        {
            return Err(Error::malformed(format!(
                "{} holds a run already ({}): choose another folder, or give `options.resume`",
                folder.display(),
                file.display()
            )));
        }
        let own = if files.is_empty() {
            Self::Nothing
        } else if !marks(folder)?.is_empty() && files.iter().all(|file| file.parent() == Some(folder)) {
            Self::Unfinished
        } else {
            Self::Other
        };
        cluster.all_reduce(own, Self::max)
    }

    /// Empties the folder for a new search.
    ///
    /// Collective.
    pub fn clear(self, cluster: &Cluster, folder: &Path) -> Result<()> {
        assert!(self != Self::Other, "another's run is never replaced");
        if self == Self::Unfinished {
            if cluster.is_root() {
                tracing::info!("replacing the unfinished run in {}", folder.display());
            }
            let notes = ["final-epoch.txt", "global-start-of-success-epoch.txt"].map(|name| folder.join(name));
            for file in files_of_run(folder)?.iter().chain(&notes) {
                remove(file)?;
            }
            // The marks go last, in case this job is killed too.
            cluster.barrier()?;
        }
        for mark in marks(folder)? {
            remove(&mark)?;
        }
        cluster.barrier()
    }
}

/// Puts a rank's `files` in place.
///
/// Collective.
pub(super) fn store(cluster: &Cluster, folder: &Path, files: Vec<Output>, is_refutation: bool) -> Result<()> {
    let path = folder.join(format!("{UNFINISHED}{}", cluster.rank()));
    let mut mark = Output::create(&path)?;
    mark.write(b"This run refutes nothing. `proofloom solve --resume` replaces it.\n")?;
    Output::commit_all([mark].into_iter().chain(files))?;
    cluster.barrier()?;
    if is_refutation { remove(&path) } else { Ok(()) }
}

fn marks(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = View::default().list(folder).map_err(|error| Error::io("read", folder.display(), &error))?;
    let is_mark = |name: &str| name.strip_prefix(UNFINISHED).is_some_and(|rank| rank.parse::<usize>().is_ok());
    Ok(entries.keys().filter(|name| name.to_str().is_some_and(is_mark)).map(|name| folder.join(name)).collect())
}

/// Another rank may have been first.
fn remove(path: &Path) -> Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(Error::io("remove", path.display(), &error)),
        _ => Ok(()),
    }
}
