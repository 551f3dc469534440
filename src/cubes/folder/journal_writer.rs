//! Appends to a job's own files of the journal.

use std::fs::{File, Permissions};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

use super::cube_name::CubeName;
use super::journal::{ATTEMPTS, Entry, Outcome, RECEIPTS, SUFFIX, VERSION};
use super::layout::{create_folder, sync_folder};
use crate::error::{Error, Result};
use crate::parallel::lock;

pub(crate) fn unix_time() -> u64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |time| time.as_secs())
}

impl Entry {
    pub fn new(cube: CubeName, outcome: Outcome) -> Self {
        Self { version: VERSION, cube, outcome, seconds: 0.0, check_seconds: 0.0, discarded_bytes: None, receipt: None }
    }
}

/// This rank's files, each of which is made with its first line.
pub(crate) struct Journal<'a> {
    folder: &'a Path,
    attempts: Mutex<Option<(File, PathBuf)>>,
    receipts: Mutex<Option<(File, PathBuf)>>,
}

impl<'a> Journal<'a> {
    pub fn new(folder: &'a Path) -> Self {
        Self { folder, attempts: Mutex::default(), receipts: Mutex::default() }
    }

    pub fn append(&self, entry: &Entry) -> Result<()> {
        let (kind, mut open) = match entry.receipt {
            Some(_) => (RECEIPTS, lock(&self.receipts)),
            None => (ATTEMPTS, lock(&self.attempts)),
        };
        let (file, path) = match &mut *open {
            Some(open) => open,
            absent => absent.insert(create_file_in(&self.folder.join(kind))?),
        };
        let mut line = serde_json::to_vec(entry).map_err(Error::system)?;
        line.push(b'\n');
        file.write_all(&line).map_err(|error| Error::io("write", path.display(), &error))
    }

    /// Brings the receipts to the disk, where other nodes see them and a power loss spares them.
    pub fn sync(&self) -> Result<()> {
        let Some((file, path)) = &*lock(&self.receipts) else { return Ok(()) };
        file.sync_data().map_err(|error| Error::io("write", path.display(), &error))?;
        sync_folder(&self.folder.join(RECEIPTS))?;
        sync_folder(self.folder)
    }
}

fn create_file_in(subfolder: &Path) -> Result<(File, PathBuf)> {
    create_folder(subfolder)?;
    let prefix = format!("{}-", unix_time());
    let mut builder = tempfile::Builder::new();
    builder.prefix(&prefix).suffix(SUFFIX).permissions(Permissions::from_mode(0o666));
    let created = builder.tempfile_in(subfolder).and_then(|file| Ok(file.keep()?));
    created.map_err(|error| Error::io("create a file in", subfolder.display(), &error))
}
