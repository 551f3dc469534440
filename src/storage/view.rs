//! Lists folders without a `stat` for each file, and tells whether two ranks saw the same.
//!
//! On a parallel file system every `stat` goes to one metadata server. So of all ranks with the same
//! view, one asks for the files' sizes.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::fs::{self, FileType, Metadata};
use std::io;
use std::os::unix::fs::{DirEntryExt, MetadataExt};
use std::path::Path;

use sha2::{Digest, Sha256};

/// What a folder holds, by name. A symbolic link is not followed.
pub(crate) type Entries = BTreeMap<OsString, FileType>;

/// A running hash of all that a rank has seen of the file system.
#[derive(Default)]
pub(crate) struct View(Sha256);

impl View {
    pub fn list(&mut self, folder: &Path) -> io::Result<Entries> {
        let folder = if folder.as_os_str().is_empty() { Path::new(".") } else { folder };
        let mut entries = fs::read_dir(folder)?.collect::<io::Result<Vec<_>>>()?;
        entries.sort_by_cached_key(fs::DirEntry::file_name);
        self.note(folder, Some(&fs::metadata(folder)?));
        let mut listing = Entries::new();
        for entry in entries {
            self.add(entry.file_name().as_encoded_bytes(), &[entry.ino()]);
            listing.insert(entry.file_name(), entry.file_type()?);
        }
        Ok(listing)
    }

    /// Notes a path, and what was found there.
    pub fn note(&mut self, path: &Path, found: Option<&Metadata>) {
        let stamp = match found {
            Some(found) => [found.ino(), found.len(), found.ctime() as u64, found.ctime_nsec() as u64],
            None => [0; 4],
        };
        self.add(path.as_os_str().as_encoded_bytes(), &stamp);
    }

    fn add(&mut self, name: &[u8], numbers: &[u64]) {
        self.0.update(name.len().to_le_bytes());
        self.0.update(name);
        for number in numbers {
            self.0.update(number.to_le_bytes());
        }
    }

    pub fn fingerprint(&self) -> [u8; 32] {
        self.0.clone().finalize().into()
    }
}
