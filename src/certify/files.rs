//! The files of a certificate: their names, and their hashes.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use crate::error::{Error, Result};

pub(crate) const MAX_PARTS: usize = 1 << 16;

pub(crate) const RECORD: &str = "certificate.json";
pub(crate) const SCRIPT: &str = "check.sh";
/// It checks a certificate of any version.
pub(crate) const SCRIPT_TEXT: &str = include_str!("check.sh");
/// Only a ledger has these two.
pub(crate) const FORMULA: &str = "formula.cnf";
pub(crate) const LEDGER: &str = "ledger";
/// Only a ledger of version 3 has it.
pub(crate) const DEFINITIONS: &str = "definitions";

/// Each file's SHA-256, by its name.
pub(crate) type Hashes = BTreeMap<String, String>;

/// The formula that a part starts from.
pub(crate) fn formula_name(part: usize) -> String {
    format!("{part}.cnf")
}

pub(crate) fn proof_name(part: usize) -> String {
    format!("{part}.lrat")
}

/// The list of the clauses that a part of a ledger imports.
pub(crate) fn uses_name(part: usize) -> String {
    format!("{part}.uses")
}

/// Whether a certificate of any version may have a file of this name.
pub(crate) fn is_of_certificate(name: &str) -> bool {
    let is_of_part =
        matches!(name.split_once('.'), Some((part, "cnf" | "lrat" | "uses")) if part.parse::<usize>().is_ok());
    is_of_part || [RECORD, SCRIPT, FORMULA, LEDGER, DEFINITIONS].contains(&name)
}

/// As `sha256sum` prints it.
pub(crate) fn hash_of(bytes: &[u8]) -> String {
    format!("{:x}", Sha256::digest(bytes))
}

pub(crate) fn read_file(path: &Path) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|error| Error::io("read", path.display(), &error))
}

pub(crate) fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    PartFile::create(path, false)?.write(bytes)
}

/// A file that is being written in a temporary folder.
pub(crate) struct PartFile {
    path: PathBuf,
    file: File,
    hash: Option<Sha256>,
}

impl PartFile {
    pub fn create(path: &Path, hashes: bool) -> Result<Self> {
        // Some file systems wait for the disk when a file is truncated and written again.
        let _ = std::fs::remove_file(path);
        let file = File::create(path).map_err(|error| Error::io("write", path.display(), &error))?;
        Ok(Self { path: path.to_owned(), file, hash: hashes.then(Sha256::new) })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some(hash) = &mut self.hash {
            hash.update(bytes);
        }
        self.file.write_all(bytes).map_err(|error| Error::io("write", self.path.display(), &error))
    }

    /// Closes the file, and adds its SHA-256 to `hashes` if that was asked for.
    pub fn finish(self, hashes: &mut Hashes) {
        if let (Some(hash), Some(name)) = (self.hash, self.path.file_name()) {
            hashes.insert(name.to_string_lossy().into_owned(), format!("{:x}", hash.finalize()));
        }
    }
}
