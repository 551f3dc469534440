//! Gives a failure in MPI's start-up the exit code 2, and some advice.
//!
//! Open MPI reports no error from `MPI_Init`. It calls `_exit(1)`, and 1 means "no proof" to our users.
//! A program may replace a function of the C library for the libraries that it loads, so this file
//! replaces `_exit`. Outside the start-up, it does what its safe twin `std::process::exit` does to the code.

use std::ffi::c_int;
use std::os::fd::AsFd;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

const ADVICE: &str = "proofloom: error: MPI could not start. A launch can start MPI only once in each process that \
    it starts, so a second command in the same script fails. Give each command its own mpirun or srun, or run it \
    alone with `--mpi off`\n";

static IS_STARTING: AtomicBool = AtomicBool::new(false);

/// Runs `start`, which initialises MPI.
pub fn guarded<T>(start: impl FnOnce() -> T) -> T {
    IS_STARTING.store(true, SeqCst);
    let started = start();
    IS_STARTING.store(false, SeqCst);
    started
}

// SAFETY: this is C's signature. The function ends the process, whatever its argument.
unsafe extern "C" {
    /// The C library's second name for its `_exit`.
    safe fn _Exit(code: c_int) -> !;
}

// SAFETY: this has the signature of `_exit`, and ends the process as that does. It takes no lock and
// allocates nothing, so signal handlers and forked children may still call it.
#[unsafe(no_mangle)]
extern "C" fn _exit(code: c_int) -> ! {
    if code == 1 && IS_STARTING.load(SeqCst) {
        let _ = rustix::io::write(std::io::stderr().as_fd(), ADVICE.as_bytes());
        _Exit(2);
    }
    _Exit(code)
}
