//! Named temporary files and folders, which a program can have removed when a signal or a lack of memory ends it.

use std::collections::BTreeSet;
use std::ffi::{CStr, CString, OsStr};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::Duration;
use std::{fs, io, thread};

pub(super) const PREFIX: &str = ".proofloom-";

/// The paths to remove. The list is global because signals are, and holds C strings so that removing them
/// allocates nothing.
static PATHS: Mutex<Vec<CString>> = Mutex::new(Vec::new());
static IS_ENDING: AtomicBool = AtomicBool::new(false);

/// A path that is removed when this is dropped, or by [`remove_temporary_files`].
pub(crate) struct Temporary(CString);

impl Temporary {
    /// Guards the path that `create` makes. No paths are removed in between.
    pub fn new<T>(create: impl FnOnce() -> io::Result<(T, PathBuf)>) -> io::Result<(T, Self)> {
        let mut paths = paths();
        if IS_ENDING.load(SeqCst) {
            return Err(io::Error::other("the process is ending"));
        }
        let (made, path) = create()?;
        let path = CString::new(path.as_os_str().as_bytes())?;
        paths.push(path.clone());
        Ok((made, Self(path)))
    }

    /// Whether a file of this `name` is a temporary one, of any process.
    pub fn has_such_a_name(name: &str) -> bool {
        name.starts_with(PREFIX)
    }

    /// Other jobs keep temporary files in `folder`, so [`report_leftovers`] is to pass it over.
    #[cfg(feature = "solver")]
    pub fn expect_others_in(folder: &Path) {
        mark_as_searched(folder);
    }

    pub fn path(&self) -> &Path {
        as_path(&self.0)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        remove(&self.0);
        paths().retain(|path| *path != self.0);
    }
}

fn paths() -> MutexGuard<'static, Vec<CString>> {
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn as_path(path: &CStr) -> &Path {
    Path::new(OsStr::from_bytes(path.to_bytes()))
}

/// Whether `path` lies in one of this process's scratch folders.
pub(super) fn is_in_scratch_folder(path: &Path) -> bool {
    paths().iter().any(|folder| path.starts_with(as_path(folder)))
}

/// Removes a file, or a folder with its content. It follows no link.
fn remove(path: &CStr) {
    #[cfg(target_os = "linux")]
    remove_in(rustix::fs::CWD, path);
    #[cfg(not(target_os = "linux"))]
    let _ = fs::remove_file(as_path(path)).or_else(|_| fs::remove_dir_all(as_path(path)));
}

/// It allocates nothing.
#[cfg(target_os = "linux")]
fn remove_in(parent: std::os::fd::BorrowedFd, name: &CStr) {
    use std::mem::MaybeUninit;
    use std::os::fd::AsFd;

    use rustix::fs::{AtFlags, Mode, OFlags, RawDir, openat, unlinkat};
    use rustix::io::Errno;

    /// How often a folder is emptied while other threads still put files into it.
    const MAX_SWEEPS: usize = 8;

    // A path that was renamed into place is gone already.
    if matches!(unlinkat(parent, name, AtFlags::empty()), Ok(()) | Err(Errno::NOENT)) {
        return;
    }
    let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    for _ in 0..MAX_SWEEPS {
        if let Ok(folder) = openat(parent, name, flags, Mode::empty()) {
            let mut buffer = [MaybeUninit::uninit(); 1024];
            let mut entries = RawDir::new(&folder, &mut buffer);
            while let Some(Ok(entry)) = entries.next() {
                if ![c".", c".."].contains(&entry.file_name()) {
                    remove_in(folder.as_fd(), entry.file_name());
                }
            }
        }
        if unlinkat(parent, name, AtFlags::REMOVEDIR) != Err(Errno::NOTEMPTY) {
            return;
        }
    }
}

/// Removes the scratch folders and unfinished outputs of all running calls. It is for a program that is about to end
/// without unwinding, as on a signal: from then on, a call that needs such a file fails.
///
/// On Linux it allocates nothing, and waits for other threads for at most a second.
pub fn remove_temporary_files() {
    IS_ENDING.store(true, SeqCst);
    // After a failed allocation, this very thread may hold the lock.
    for _ in 0..100 {
        let paths = match PATHS.try_lock() {
            Ok(paths) => paths,
            Err(TryLockError::Poisoned(paths)) => paths.into_inner(),
            Err(TryLockError::WouldBlock) => {
                thread::sleep(Duration::from_millis(10));
                continue;
            }
        };
        return paths.iter().for_each(|path| remove(path));
    }
}

/// Answers whether the `folder` was not marked before, under any of its names.
fn mark_as_searched(folder: &Path) -> bool {
    static SEARCHED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    let folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
    SEARCHED.lock().unwrap_or_else(PoisonError::into_inner).insert(folder)
}

/// Warns, once for each folder, of temporary files that are not this process's. They may be a running job's.
pub(crate) fn report_leftovers(folder: &Path) {
    if !mark_as_searched(folder) {
        return;
    }
    let own = paths();
    let Ok(entries) = fs::read_dir(folder) else { return };
    let mut leftovers = Vec::new();
    for entry in entries.flatten() {
        let name = entry.file_name();
        let is_own = own.iter().any(|path| as_path(path).ends_with(&name));
        if name.as_encoded_bytes().starts_with(PREFIX.as_bytes()) && !is_own {
            leftovers.push(name);
        }
    }
    let Some((first, others)) = leftovers.split_first() else { return };
    let more = if others.is_empty() { String::new() } else { format!(" and {} more like it", others.len()) };
    tracing::warn!(
        "found {}{more}, which a killed run may have left behind: remove that, unless another job is at work there",
        folder.join(first).display()
    );
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_folder_goes_with_all_in_it_but_not_with_what_its_links_name() {
        let outside = tempfile::tempdir().unwrap();
        let folder = outside.path().join("temporary");
        fs::create_dir_all(folder.join("inner")).unwrap();
        fs::write(outside.path().join("kept"), "").unwrap();
        std::os::unix::fs::symlink(outside.path(), folder.join("link")).unwrap();
        for index in 0..300 {
            fs::write(folder.join(format!("inner/{index:0>index$}", index = index % 255)), "").unwrap();
        }
        drop(Temporary::new(|| Ok(((), folder.clone()))).unwrap());
        assert!(!folder.exists() && outside.path().join("kept").exists());
    }
}
