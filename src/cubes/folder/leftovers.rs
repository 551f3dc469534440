//! The temporary files that a killed job leaves in the folder, at any depth.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::choice::Folder;

/// A running job writes to its files more often than this.
const STALE_AFTER: Duration = Duration::from_secs(24 * 3600);

impl Folder {
    /// Names the leftovers in the folder at `path`. If other jobs are expected there, only stale files count.
    pub(in crate::cubes) fn leftovers(&self, path: &Path, expects_other_jobs: bool) -> Option<String> {
        let mut found: Vec<PathBuf> = self.temporaries.iter().map(|name| path.join(name)).collect();
        found.retain(|path| !expects_other_jobs || is_stale(path));
        let (first, others) = found.split_first()?;
        let more = if others.is_empty() { String::new() } else { format!(" and {} more like it", others.len()) };
        Some(format!(
            "found {}{more}, which a killed run may have left behind: remove that, unless another job is at work there",
            first.display()
        ))
    }
}

fn is_stale(path: &Path) -> bool {
    let is_old = |path: &Path| {
        let age = path.symlink_metadata().ok().and_then(|found| found.modified().ok()?.elapsed().ok());
        age.is_some_and(|age| age > STALE_AFTER)
    };
    is_old(path) && fs::read_dir(path).into_iter().flatten().flatten().all(|entry| is_old(&entry.path()))
}
