//! When a signal ends the program, it first says how far the job got, and removes its temporary files.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;
use std::time::Instant;

use signal_hook::consts::{SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
use signal_hook::iterator::Signals;
use signal_hook::low_level::{emulate_default_handler, signal_name};

use super::progress::ProgressDisplay;

/// The signals that end a process, and that users and batch systems send.
const SIGNALS: [i32; 8] = [SIGTERM, SIGINT, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGXCPU, SIGALRM];

static IS_ENDING: AtomicBool = AtomicBool::new(false);

/// Only the rank with a `display` speaks.
pub fn watch(display: Option<Arc<ProgressDisplay>>) {
    keep_exit_codes_of_children();
    let start = Instant::now();
    let watched =
        Signals::new(SIGNALS.into_iter().filter(|&signal| ends_the_process(signal))).and_then(|mut signals| {
            thread::Builder::new().spawn(move || {
                let Some(signal) = signals.forever().next() else { return };
                silence_reply();
                let reached = display.map(|display| display.stop());
                // The log may be a full pipe, so the files go first.
                proofloom::remove_temporary_files();
                if let Some(reached) = reached {
                    let name = signal_name(signal).unwrap_or("a signal");
                    tracing::warn!("stopped by {name} after {:.1} s, {reached}", start.elapsed().as_secs_f64());
                }
                let _ = emulate_default_handler(signal);
            })
        });
    if watched.is_err() {
        tracing::warn!("cannot watch for signals: one may leave temporary files behind");
    }
}

/// A parent that ignores SIGCHLD passes that on, and the system then drops the exit codes of solvers and checkers.
fn keep_exit_codes_of_children() {
    if handler_of(libc::SIGCHLD) == libc::SIG_IGN {
        // SAFETY: the default action runs none of our code.
        unsafe { libc::signal(libc::SIGCHLD, libc::SIG_DFL) };
    }
}

/// The job may fail once its files are gone, and that is no news.
pub fn silence_reply() {
    IS_ENDING.store(true, SeqCst);
}

/// Returns at once, unless another thread is ending the process.
pub fn yield_to_ending() {
    while IS_ENDING.load(SeqCst) {
        thread::park();
    }
}

/// SIGHUP is ignored under `nohup`, and MPI may use SIGUSR1 or SIGALRM itself.
fn ends_the_process(signal: i32) -> bool {
    match handler_of(signal) {
        libc::SIG_DFL => true,
        libc::SIG_IGN => false,
        _ => matches!(signal, SIGTERM | SIGINT | SIGHUP),
    }
}

fn handler_of(signal: i32) -> libc::sighandler_t {
    // SAFETY: all zeros are a valid `sigaction`, and without a new action the call only fills it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action);
        action.sa_sigaction
    }
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn the_ignored_signals_are_those_that_linux_lists() {
        let status = std::fs::read_to_string("/proc/self/status").unwrap();
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:")).unwrap();
        let mask = u64::from_str_radix(mask.trim(), 16).unwrap();
        for signal in SIGNALS.into_iter().chain([libc::SIGPIPE]) {
            assert_eq!(handler_of(signal) == libc::SIG_IGN, mask >> (signal - 1) & 1 == 1, "{signal}");
        }
    }
}
