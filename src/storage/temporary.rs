//! Named temporary files and folders that a signal does not leave behind.

use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{fs, io, thread};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::Signals;
use signal_hook::low_level::emulate_default_handler;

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

/// As SIGHUP is under `nohup`, where it must stay so.
fn is_ignored(signal: i32) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}

fn watch_signals() {
    let Ok(mut signals) = Signals::new([SIGTERM, SIGINT, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal)))
    else {
        tracing::warn!("cannot watch for signals: one may leave temporary files behind");
        return;
    };
    thread::spawn(move || {
        for signal in signals.forever() {
            let paths = paths();
            paths.iter().for_each(|path| remove(path));
            let _ = emulate_default_handler(signal);
        }
    });
}
