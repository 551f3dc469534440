//! The files of a chain: their names, and their hashes.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

/// The formula that a part starts from.
pub(super) fn formula_name(part: usize) -> String {
    format!("{part}.cnf")
}

pub(super) fn proof_name(part: usize) -> String {
    format!("{part}.lrat")
}

pub(super) fn sha256(path: &Path) -> Result<String> {
    let mut hash = Sha256::new();
    let copied =
        File::open(path).and_then(|file| io::copy(&mut io::BufReader::with_capacity(1 << 16, file), &mut hash));
    copied.map_err(|error| Error::io("read", path.display(), &error))?;
    Ok(format!("{:x}", hash.finalize()))
}

/// A file that is being written in a temporary folder.
pub(super) struct ChainFile {
    path: PathBuf,
    file: File,
    hash: Option<Sha256>,
}

impl ChainFile {
    pub fn create(path: PathBuf, hashes: bool) -> Result<Self> {
        let file = File::create(&path).map_err(|error| Error::io("write", path.display(), &error))?;
        Ok(Self { path, file, hash: hashes.then(Sha256::new) })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.hash.iter_mut().for_each(|hash| hash.update(bytes));
        self.file.write_all(bytes).map_err(|error| Error::io("write", self.path.display(), &error))
    }

    /// Closes the file, and returns its SHA-256 if that was asked for.
    pub fn finish(self) -> Option<String> {
        self.hash.map(|hash| format!("{:x}", hash.finalize()))
    }
}
