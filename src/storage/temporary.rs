//! Named temporary files and folders that a signal does not leave behind.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{fs, io, thread};

use signal_hook::consts::{SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

use super::status::own_status;

pub(super) const PREFIX: &str = ".proofloom-";

/// Those that end a process, and that users and batch systems send.
const SIGNALS: [i32; 8] = [SIGTERM, SIGINT, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGXCPU, SIGALRM];

/// Global, because signals are.
static PATHS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A path that is removed when this is dropped, or when a signal ends the process.
pub(crate) struct Temporary(PathBuf);

impl Temporary {
    /// Guards the path that `create` makes. No signal is handled in between.
    pub fn new<T>(create: impl FnOnce() -> io::Result<(T, PathBuf)>) -> io::Result<(T, Self)> {
        static WATCH: Once = Once::new();
        WATCH.call_once(watch_signals);
        let mut paths = paths();
        let (made, path) = create()?;
        paths.push(path.clone());
        Ok((made, Self(path)))
    }

    pub fn path(&self) -> &Path {
        &self.0
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        remove(&self.0);
        paths().retain(|path| *path != self.0);
    }
}

fn paths() -> MutexGuard<'static, Vec<PathBuf>> {
    PATHS.lock().unwrap_or_else(PoisonError::into_inner)
}

fn remove(path: &Path) {
    // A path that was renamed into place is gone already.
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir_all(path));
}

/// For a process that is about to end without unwinding. No new one is made while the result is held.
pub(crate) fn remove_temporaries() -> MutexGuard<'static, Vec<PathBuf>> {
    let paths = paths();
    paths.iter().for_each(|path| remove(path));
    paths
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
    let names = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.file_name());
    let mut found = names.filter(|name| {
        name.as_encoded_bytes().starts_with(PREFIX.as_bytes()) && !own.iter().any(|path| path.ends_with(name))
    });
    if let Some(first) = found.next() {
        let more = Some(found.count()).filter(|&count| count > 0).map(|count| format!(" and {count} more like it"));
        tracing::warn!(
            "found {}{}, which a killed run may have left behind: remove that, unless another job is at work there",
            folder.join(first).display(),
            more.unwrap_or_default()
        );
    }
}

/// SIGHUP is ignored under `nohup`, and a program that calls the library may use SIGUSR1 or SIGALRM itself.
fn ends_the_process(signal: i32) -> bool {
    let is_in = |set: &str| u64::from_str_radix(&own_status(set), 16).is_ok_and(|mask| mask >> (signal - 1) & 1 == 1);
    !is_in("SigIgn:") && (matches!(signal, SIGTERM | SIGINT | SIGHUP) || !is_in("SigCgt:"))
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
