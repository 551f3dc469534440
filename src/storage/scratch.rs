//! Scratch files. They have no name, so they vanish however the process ends.

use std::fs::{File, Permissions};
use std::os::unix::fs::{FileExt, PermissionsExt};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::output::Output;
use super::read_ahead::ReadAhead;
use super::temporary::{PREFIX, Temporary};
use crate::error::{Error, Result};

/// The folder in which a rank makes scratch files.
#[derive(Clone)]
pub(crate) struct Scratch(PathBuf);

impl Scratch {
    /// The `chosen` folder, else that of `output`, else `$TMPDIR`.
    pub fn new(chosen: Option<&Path>, output: Option<&Path>) -> Self {
        let folder = match chosen {
            Some(folder) => folder.to_owned(),
            None => output.and_then(Output::folder).unwrap_or_else(std::env::temp_dir),
        };
        Self(folder)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// A folder for files that another program must find by name.
    pub fn folder(&self) -> Result<Temporary> {
        let create = || {
            let mut builder = tempfile::Builder::new();
            builder.prefix(PREFIX).permissions(Permissions::from_mode(0o777));
            Ok(((), builder.tempdir_in(&self.0)?.keep()))
        };
        match Temporary::new(create) {
            Ok(((), folder)) => Ok(folder),
            Err(error) => Err(Error::io("create a scratch folder in", self.0.display(), &error)),
        }
    }

    pub fn file(&self) -> Result<ScratchFile> {
        let name = format!("a scratch file in {}", self.0.display());
        let file = tempfile::tempfile_in(&self.0).map_err(|error| Error::io("create", &name, &error))?;
        Ok(ScratchFile { file, name, len: 0 })
    }
}

/// A range of bytes in a file.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Extent {
    pub start: u64,
    pub len: u64,
}

pub(crate) struct ScratchFile {
    file: File,
    name: String,
    len: u64,
}

impl ScratchFile {
    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<Extent> {
        let extent = Extent { start: self.len, len: bytes.len() as u64 };
        self.file.write_all_at(bytes, extent.start).map_err(|error| Error::io("write", &self.name, &error))?;
        self.len += extent.len;
        Ok(extent)
    }

    /// Replaces the content of `bytes` by that of `extent`.
    pub fn read(&self, extent: Extent, bytes: &mut Vec<u8>) -> Result<()> {
        bytes.resize(extent.len as usize, 0);
        self.read_exactly(extent.start, bytes)
    }

    pub fn read_exactly(&self, start: u64, bytes: &mut [u8]) -> Result<()> {
        self.file.read_exact_at(bytes, start).map_err(|error| Error::io("read", &self.name, &error))
    }

    /// Requests the bytes before `offset`, for a reader that goes backwards.
    pub(super) fn read_ahead_of(&self, offset: u64, read_ahead: &ReadAhead) {
        read_ahead.before(&self.file, offset);
    }

    /// Gives back the disk space from `offset` on. If that fails, the space is freed when the file is closed.
    pub(super) fn release_from(&self, offset: u64) {
        let _ = self.file.set_len(offset);
    }

    /// Gives back the disk space of an extent, if it is long enough to matter and the file system can punch holes.
    pub fn release(&self, _extent: Extent) {
        #[cfg(target_os = "linux")]
        {
            use rustix::fs::{FallocateFlags, fallocate};
            const SMALLEST_HOLE: u64 = 1 << 16;
            if _extent.len >= SMALLEST_HOLE {
                let flags = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
                let _ = fallocate(&self.file, flags, _extent.start, _extent.len);
            }
        }
    }

    /// A second handle, through which other threads read what is appended.
    pub fn reader(&self) -> Result<File> {
        self.file.try_clone().map_err(|error| Error::io("open", &self.name, &error))
    }

    /// Leaves a hole, so that a test reaches large offsets without the disk for them.
    #[cfg(test)]
    pub fn skip(&mut self, bytes: u64) {
        self.len += bytes;
    }
}
