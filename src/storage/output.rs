//! An output that appears whole or not at all.

use std::fs::{self, File, OpenOptions, Permissions};
use std::io::{self, BufWriter, Write};
use std::os::fd::AsFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use liblzma::write::XzEncoder;

use super::compression::Compression;
use super::compressor::{Compressor, lzma_encoder};
use super::input::is_standard_stream;
use super::syncer::Syncer;
use super::temporary::{PREFIX, Temporary, is_in_scratch_folder, report_leftovers};
use crate::error::{Error, Result};

const BUFFER_BYTES: usize = 1 << 16;

/// Linux follows no longer chain of symbolic links.
const MAX_LINKS: usize = 40;

pub(crate) struct Output {
    name: String,
    file: Arc<File>,
    writer: Writer,
    landing: Landing,
    syncer: Option<Syncer>,
}

enum Writer {
    Plain(BufWriter<Arc<File>>),
    Compressed(Compressor),
    Lzma(XzEncoder<Arc<File>>),
}

/// How the written bytes get their name.
enum Landing {
    /// A pipe or a device has them already.
    Direct,
    /// The file was opened with `O_TMPFILE` and has no name yet, so not even SIGKILL leaves it behind.
    #[cfg(target_os = "linux")]
    Link(PathBuf),
    /// The file has a temporary name. This is for file systems without nameless files, such as NFS.
    Rename(Temporary, PathBuf),
}

impl Landing {
    fn land(self, _file: &File) -> io::Result<()> {
        match self {
            Self::Direct => Ok(()),
            #[cfg(target_os = "linux")]
            Self::Link(target) => nameless::link(_file, &target),
            Self::Rename(temporary, target) => fs::rename(temporary.path(), target),
        }
    }

    fn needs_sync(&self) -> bool {
        match self {
            Self::Direct => false,
            // After a power loss, a rename could otherwise have replaced the earlier file by an empty one.
            #[cfg(target_os = "linux")]
            Self::Link(target) => target.exists(),
            // A network file system also reports a full disk only when it is asked to sync. But a
            // scratch file is read again at once, and outlives no job.
            Self::Rename(_, target) => !is_in_scratch_folder(target),
        }
    }
}

impl Output {
    /// Fails now if `path` could not be written later.
    pub fn create(path: &Path) -> Result<Self> {
        let name = if is_standard_stream(path) { "standard output".into() } else { path.display().to_string() };
        let created = open(path).and_then(|(file, landing)| Self::new(name.clone(), path, file, landing));
        created.map_err(|error| Error::io("write", &name, &error).in_file(Some(&name)))
    }

    fn new(name: String, path: &Path, file: File, landing: Landing) -> io::Result<Self> {
        let file = Arc::new(file);
        let writer = match Compression::of_path(path) {
            Some(Compression::Lzma) => Writer::Lzma(lzma_encoder(Arc::clone(&file))?),
            Some(compression) => Writer::Compressed(Compressor::new(Arc::clone(&file), &name, compression)),
            None => Writer::Plain(BufWriter::with_capacity(BUFFER_BYTES, Arc::clone(&file))),
        };
        let syncer = if landing.needs_sync() { Some(Syncer::new(Arc::clone(&file))) } else { None };
        Ok(Self { name, file, writer, landing, syncer })
    }

    /// Compresses on this number of `threads`, if the suffix asks for compression.
    pub fn on_threads(mut self, threads: usize) -> Self {
        if let Writer::Compressed(compressor) = &mut self.writer {
            compressor.threads = threads;
        }
        self
    }

    /// Fails if `create` would, and leaves nothing. A pipe is not opened: its reader would see it end.
    pub fn probe(path: &Path) -> Result<()> {
        if Self::folder(path).is_some() || path.is_dir() { Self::create(path).map(drop) } else { Ok(()) }
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let write_error = |error| Error::io("write", &self.name, &error);
        match &mut self.writer {
            Writer::Plain(writer) => writer.write_all(bytes).map_err(write_error)?,
            Writer::Compressed(compressor) => compressor.write(bytes)?,
            Writer::Lzma(encoder) => encoder.write_all(bytes).map_err(write_error)?,
        }
        if let Some(syncer) = &mut self.syncer {
            syncer.note_written(bytes.len()).map_err(write_error)?;
        }
        Ok(())
    }

    /// Puts the file in place. Without this call, nothing changes there.
    pub fn commit(self) -> Result<()> {
        Self::commit_all([self])
    }

    /// Writes all to their ends before any is put in place.
    pub fn commit_all(outputs: impl IntoIterator<Item = Self>) -> Result<()> {
        let mut written = Vec::new();
        for Self { name, file, writer, landing, syncer } in outputs {
            let write_error = |error| Error::io("write", &name, &error);
            match writer {
                Writer::Plain(mut writer) => writer.flush().map_err(write_error)?,
                Writer::Compressed(compressor) => compressor.finish()?,
                Writer::Lzma(encoder) => encoder.finish().map(drop).map_err(write_error)?,
            }
            match syncer {
                Some(syncer) => syncer.finish().map_err(write_error)?,
                // A file of that name may have appeared meanwhile.
                None if landing.needs_sync() => file.sync_data().map_err(write_error)?,
                None => {}
            }
            written.push((name, file, landing));
        }
        for (name, file, landing) in written {
            landing.land(&file).map_err(|error| Error::io("write", name, &error))?;
        }
        Ok(())
    }

    /// The folder in which the file at `path` is made, unless it is a pipe or a device.
    pub(super) fn folder(path: &Path) -> Option<PathBuf> {
        let is_special_file = || fs::metadata(path).is_ok_and(|found| !found.is_file());
        if is_standard_stream(path) || names_a_descriptor(path) || is_special_file() {
            return None;
        }
        Some(parent(&follow_links(path)).to_owned())
    }
}

/// Puts a whole file at `path` unless there is one, and answers whether it did. Of several processes that try at once,
/// one succeeds, also on NFS and Lustre.
#[cfg(feature = "solver")]
pub(crate) fn write_once(path: &Path, bytes: &[u8]) -> Result<bool> {
    let write = || {
        let mut file = hidden_file_beside(path)?;
        file.write_all(bytes)?;
        file.as_file().sync_data()?;
        Ok(file.persist_noclobber(path)?)
    };
    let written: io::Result<File> = write();
    match written {
        Ok(_) => Ok(true),
        Err(error) if error.kind() == io::ErrorKind::AlreadyExists => Ok(false),
        Err(error) => Err(Error::io("write", path.display(), &error)),
    }
}

/// Refuses outputs that are one of the inputs, under any name, or one another. It also reports what
/// killed runs have left beside them.
pub(crate) fn vet_outputs(outputs: &[&Path], inputs: &[&Path]) -> Result<()> {
    for (index, &output) in outputs.iter().enumerate() {
        let shown = output.display();
        if let Some(folder) = Output::folder(output) {
            report_leftovers(&folder);
        }
        if let Some(file) = device_and_inode(output)
            && let Some(input) = inputs.iter().find(|input| device_and_inode(input) == Some(file))
        {
            return Err(Error::malformed(format!("the output {shown} would overwrite the input {}", input.display())));
        }
        if let Some(path) = canonical_output(output)
            && outputs[..index].iter().any(|other| canonical_output(other).as_ref() == Some(&path))
        {
            return Err(Error::malformed(format!("two outputs are both {shown}")));
        }
    }
    Ok(())
}

/// What identifies a regular file that exists, under all its names.
fn device_and_inode(path: &Path) -> Option<(u64, u64)> {
    let found = fs::metadata(path).ok()?;
    if found.is_file() && !is_standard_stream(path) { Some((found.dev(), found.ino())) } else { None }
}

/// The canonical path of an output that need not exist yet. Pipes and devices have none.
fn canonical_output(path: &Path) -> Option<PathBuf> {
    if is_standard_stream(path) {
        return Some(path.to_owned());
    }
    let folder = Output::folder(path)?.canonicalize().ok()?;
    Some(folder.join(follow_links(path).file_name()?))
}

fn open(path: &Path) -> io::Result<(File, Landing)> {
    if is_standard_stream(path) {
        return Ok((io::stdout().as_fd().try_clone_to_owned()?.into(), Landing::Direct));
    }
    if names_a_descriptor(path) {
        return Ok((OpenOptions::new().append(true).open(path)?, Landing::Direct));
    }
    if path.as_os_str().as_encoded_bytes().ends_with(b"/") {
        return Err(io::ErrorKind::IsADirectory.into());
    }
    let earlier_permissions = match OpenOptions::new().write(true).open(path) {
        Ok(file) if !file.metadata()?.is_file() => return Ok((file, Landing::Direct)),
        Ok(file) => Some(file.metadata()?.permissions()),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let (file, landing) = open_beside(follow_links(path))?;
    if let Some(permissions) = earlier_permissions {
        // Some file systems have no permissions to set.
        let _ = file.set_permissions(permissions);
    }
    Ok((file, landing))
}

/// Whether `path` stands for an open descriptor. Replacing the file behind it would lose what the shell has
/// appended to that file.
fn names_a_descriptor(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|prefix| path.starts_with(prefix))
}

fn open_beside(target: PathBuf) -> io::Result<(File, Landing)> {
    #[cfg(target_os = "linux")]
    if let Some(file) = nameless::open(parent(&target)) {
        return Ok((file, Landing::Link(target)));
    }
    open_named(target)
}

fn open_named(target: PathBuf) -> io::Result<(File, Landing)> {
    let (file, temporary) = Temporary::new(|| Ok(hidden_file_beside(&target)?.keep()?))?;
    Ok((file, Landing::Rename(temporary, target)))
}

fn hidden_file_beside(target: &Path) -> io::Result<tempfile::NamedTempFile> {
    tempfile::Builder::new().prefix(PREFIX).permissions(Permissions::from_mode(0o666)).tempfile_in(parent(target))
}

fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Writing through a symbolic link replaces what it points to, which need not exist yet.
fn follow_links(path: &Path) -> PathBuf {
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        let Ok(target) = path.read_link() else { break };
        path = parent(&path).join(target);
    }
    path
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    /// A path through which `linkat` reaches a nameless file without privileges.
    fn alias(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }

    pub fn open(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        alias(&file).exists().then_some(file)
    }

    pub fn link(file: &File, target: &Path) -> io::Result<()> {
        // A link cannot replace a file, but a rename can.
        let named = tempfile::Builder::new().prefix(super::PREFIX).make_in(super::parent(target), |path| {
            Ok(rustix::fs::linkat(CWD, alias(file), CWD, path, AtFlags::SYMLINK_FOLLOW)?)
        })?;
        Ok(named.persist(target)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(target: &Path) -> Output {
        let (file, landing) = open_named(target.to_owned()).unwrap();
        Output::new("named".into(), target, file, landing).unwrap()
    }

    #[test]
    fn a_named_temporary_lands_on_commit_and_vanishes_without() {
        let folder = tempfile::tempdir().unwrap();
        let target = folder.path().join("proof");
        fs::write(&target, "earlier").unwrap();

        let mut abandoned = named(&target);
        abandoned.write(b"half").unwrap();
        drop(abandoned);
        assert_eq!(fs::read(&target).unwrap(), b"earlier");

        let mut finished = named(&target);
        finished.write(b"whole").unwrap();
        finished.commit().unwrap();
        assert_eq!(fs::read(&target).unwrap(), b"whole");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }

    #[test]
    fn a_named_temporary_is_synced_unless_it_is_scratch() {
        let folder = tempfile::tempdir().unwrap();
        let scratch = crate::storage::Scratch::new(Some(folder.path()), None).folder().unwrap();
        for (folder, is_synced) in [(folder.path(), true), (scratch.path(), false)] {
            let output = named(&folder.join("proof"));
            assert_eq!((output.syncer.is_some(), output.landing.needs_sync()), (is_synced, is_synced));
            output.commit().unwrap();
            assert!(folder.join("proof").exists());
        }
    }
}
