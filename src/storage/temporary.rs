//! Named temporary files and folders that neither a signal nor a lack of memory leaves behind.

use std::ffi::{CStr, CString, OsStr, c_int};
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError, TryLockError};
use std::time::Duration;
use std::{fs, io, thread};

use rustix::fs::{AtFlags, CWD, Mode, OFlags, RawDir, openat, unlinkat};
use rustix::io::Errno;
use signal_hook::consts::{SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

use super::status::own_status;

pub(super) const PREFIX: &str = ".proofloom-";

/// The signals that end a process, and that users and batch systems send.
const SIGNALS: [i32; 8] = [SIGTERM, SIGINT, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGXCPU, SIGALRM];

/// How often a folder is emptied while other threads still put files into it.
const MOST_SWEEPS: usize = 8;

/// The paths to remove. The list is global because signals are, and holds C strings so that removing them
/// allocates nothing.
static PATHS: Mutex<Vec<CString>> = Mutex::new(Vec::new());

unsafe extern "C" {
    // SAFETY: this is C's signature, and any function may be registered.
    safe fn at_quick_exit(function: extern "C" fn()) -> c_int;
}

/// A path that is removed when this is dropped, or when a signal or C's `quick_exit` ends the process.
pub(crate) struct Temporary(CString);

impl Temporary {
    /// Guards the path that `create` makes. No signal is handled in between.
    pub fn new<T>(create: impl FnOnce() -> io::Result<(T, PathBuf)>) -> io::Result<(T, Self)> {
        static WATCH: Once = Once::new();
        WATCH.call_once(|| {
            at_quick_exit(remove_at_quick_exit);
            watch_signals();
        });
        let mut paths = paths();
        let (made, path) = create()?;
        let path = CString::new(path.as_os_str().as_bytes())?;
        paths.push(path.clone());
        Ok((made, Self(path)))
    }

    pub fn path(&self) -> &Path {
        as_path(&self.0)
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        remove(CWD, &self.0);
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

/// Removes a file, or a folder with its content. It allocates nothing, and follows no link.
fn remove(parent: BorrowedFd, name: &CStr) {
    // A path that was renamed into place is gone already.
    if matches!(unlinkat(parent, name, AtFlags::empty()), Ok(()) | Err(Errno::NOENT)) {
        return;
    }
    let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    for _ in 0..MOST_SWEEPS {
        if let Ok(folder) = openat(parent, name, flags, Mode::empty()) {
            let mut buffer = [MaybeUninit::uninit(); 1024];
            let mut entries = RawDir::new(&folder, &mut buffer);
            while let Some(Ok(entry)) = entries.next() {
                if ![c".", c".."].contains(&entry.file_name()) {
                    remove(folder.as_fd(), entry.file_name());
                }
            }
        }
        if unlinkat(parent, name, AtFlags::REMOVEDIR) != Err(Errno::NOTEMPTY) {
            return;
        }
    }
}

/// Removes all temporaries of a process that is about to end without unwinding. No new temporary is made
/// while the result is held.
pub(crate) fn remove_temporaries() -> MutexGuard<'static, Vec<CString>> {
    remove_all(paths())
}

fn remove_all(paths: MutexGuard<'static, Vec<CString>>) -> MutexGuard<'static, Vec<CString>> {
    for path in paths.iter() {
        remove(CWD, path);
    }
    paths
}

/// Runs in a signal handler when memory has run out. Its own thread may hold the lock, so it waits only a second.
extern "C" fn remove_at_quick_exit() {
    for _ in 0..100 {
        match PATHS.try_lock() {
            Ok(paths) => return std::mem::forget(remove_all(paths)),
            Err(TryLockError::Poisoned(paths)) => return std::mem::forget(remove_all(paths.into_inner())),
            Err(TryLockError::WouldBlock) => thread::sleep(Duration::from_millis(10)),
        }
    }
}

/// Warns, once for each folder, of temporary files that are not this process's. They may be a running job's.
pub(crate) fn report_leftovers(folder: &Path) {
    static SEARCHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
    let mut searched = SEARCHED.lock().unwrap_or_else(PoisonError::into_inner);
    if searched.iter().any(|other| other == folder) {
        return;
    }
    searched.push(folder.to_owned());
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

/// Whether a signal would end the process, and so must clean up first.
///
/// SIGHUP is ignored under `nohup`, and a program that calls the library may use SIGUSR1 or SIGALRM itself.
fn ends_the_process(signal: i32) -> bool {
    let is_in = |set: &str| u64::from_str_radix(&own_status(set), 16).is_ok_and(|mask| mask >> (signal - 1) & 1 == 1);
    let is_ignored = is_in("SigIgn:");
    let is_caught = is_in("SigCgt:");
    !is_ignored && (matches!(signal, SIGTERM | SIGINT | SIGHUP) || !is_caught)
}

fn watch_signals() {
    let Ok(mut signals) = Signals::new(SIGNALS.into_iter().filter(|&signal| ends_the_process(signal))) else {
        tracing::warn!("cannot watch for signals: one may leave temporary files behind");
        return;
    };
    thread::spawn(move || {
        for signal in signals.forever() {
            let _held = remove_temporaries();
            let _ = emulate_default_handler(signal);
        }
    });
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
