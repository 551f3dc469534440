//! The root's temporary folder, and the certificate that it becomes on request.

use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

#[cfg(target_os = "linux")]
use rustix::fs::{CWD, RenameFlags, renameat_with};

use super::files::{RECORD, SCRIPT, SCRIPT_TEXT, is_of_certificate};
use super::record::Record;
use crate::error::{Error, Result};
use crate::storage::{Scratch, Temporary, report_leftovers};

pub(crate) struct Workspace {
    /// Holds the folder of the parts, and at last an earlier certificate that it replaces.
    temporary: Temporary,
    parts: PathBuf,
    /// Where the certificate goes.
    target: Option<PathBuf>,
}

impl Workspace {
    /// Fails now if no certificate could be put at `target`, or if that would replace one of `inputs`.
    pub fn new(target: Option<&Path>, inputs: &[&Path], scratch: &Scratch) -> Result<Self> {
        let target = target.map(|target| claim(target, inputs)).transpose()?;
        let temporary = match target.as_deref().and_then(Path::parent) {
            Some(beside) => {
                report_leftovers(beside);
                Scratch::new(Some(beside), None).folder()?
            }
            None => scratch.folder()?,
        };
        Ok(Self { parts: temporary.path().join("parts"), temporary, target })
    }

    /// For files that are not part of the certificate.
    pub fn temporary_folder(&self) -> &Path {
        self.temporary.path()
    }

    /// The folder for the certificate's files, without those of an earlier attempt.
    pub fn empty_folder(&self) -> Result<&Path> {
        let _ = fs::remove_dir_all(&self.parts);
        fs::create_dir(&self.parts).map_err(|error| Error::io("create", self.parts.display(), &error))?;
        Ok(&self.parts)
    }

    /// The folder that the certificate will be in.
    pub fn beside_target(&self) -> Option<&Path> {
        self.target.as_deref().and_then(Path::parent)
    }

    /// Puts the certificate in place.
    pub fn finish(&self, record: &Record) -> Result<()> {
        let target = self.target.as_ref().expect("a certificate was asked for");
        assert!(record.file_names().iter().all(|name| record.sha256.contains_key(name)), "every file was written");
        let record = serde_json::to_string_pretty(record).map_err(Error::system)?;
        self.land(&record, target).map_err(|error| Error::io("write", target.display(), &error))
    }

    fn land(&self, record: &str, target: &Path) -> io::Result<()> {
        fs::write(self.parts.join(RECORD), format!("{record}\n"))?;
        fs::write(self.parts.join(SCRIPT), SCRIPT_TEXT)?;
        // Some file systems have no permissions to set.
        let _ = fs::set_permissions(self.parts.join(SCRIPT), Permissions::from_mode(0o755));
        if fs::rename(&self.parts, target).is_ok() {
            return Ok(());
        }
        if let Some(stray) = stray_file(target)? {
            return Err(io::Error::other(format!("it now holds {}", stray.display())));
        }
        // After a power loss, the earlier certificate could otherwise have made way for empty files.
        fs::read_dir(&self.parts)?.try_for_each(|entry| fs::File::open(entry?.path())?.sync_data())?;

        // An exchange leaves no moment without a certificate, but not every file system has it.
        #[cfg(target_os = "linux")]
        if renameat_with(CWD, &self.parts, CWD, target, RenameFlags::EXCHANGE).is_ok() {
            return Ok(());
        }
        let earlier = self.temporary.path().join("earlier");
        fs::rename(target, &earlier)?;
        fs::rename(&self.parts, target).inspect_err(|_| _ = fs::rename(&earlier, target))
    }
}

/// The full path of a folder that is absent or empty, or holds nothing but a certificate.
fn claim(target: &Path, inputs: &[&Path]) -> Result<PathBuf> {
    let failure = |error| Error::io("write", target.display(), &error);
    if crate::storage::is_standard_stream(target) {
        return Err(Error::malformed("a certificate is a folder, and cannot go to standard output"));
    }
    let full = match target.canonicalize() {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return std::path::absolute(target).map_err(failure),
        found => found.map_err(failure)?,
    };
    if let Some(input) = inputs.iter().find(|input| input.canonicalize().is_ok_and(|input| input.starts_with(&full))) {
        return Err(Error::malformed(format!(
            "the output {} would overwrite the input {}",
            target.display(),
            input.display()
        )));
    }
    match stray_file(&full).map_err(failure)? {
        Some(stray) => Err(Error::malformed(format!(
            "{} holds {}, which is of no certificate: choose another folder",
            target.display(),
            stray.display()
        ))),
        None => Ok(full),
    }
}

/// A file in `folder` that is not part of a certificate there.
fn stray_file(folder: &Path) -> io::Result<Option<PathBuf>> {
    let is_certificate = folder.join(RECORD).exists();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        if !is_certificate || !name.to_str().is_some_and(is_of_certificate) {
            return Ok(Some(name.into()));
        }
    }
    Ok(None)
}
