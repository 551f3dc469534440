//! When memory runs out, Rust and C++ say so and abort. That is a failure of the system: exit 2.
//!
//! C's `quick_exit` may be called from a signal handler, and lets the library remove its temporary files first.

use std::ffi::c_int;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use signal_hook::consts::SIGABRT;
use signal_hook::low_level;

const EXIT_CODE: c_int = 2;

/// How long other threads that abort leave the first for removing files.
const PATIENCE: Duration = Duration::from_secs(30);

unsafe extern "C" {
    // SAFETY: this is C's signature, and any status may be given.
    safe fn quick_exit(status: c_int) -> !;
}

pub fn exit_on_abort() {
    static IS_EXITING: AtomicBool = AtomicBool::new(false);
    let exit = || {
        if !IS_EXITING.swap(true, SeqCst) {
            quick_exit(EXIT_CODE);
        }
        std::thread::sleep(PATIENCE);
        low_level::exit(EXIT_CODE);
    };
    // SAFETY: the handler, and what the library has registered, neither allocate nor block on a lock.
    let _ = unsafe { low_level::register(SIGABRT, exit) };
}
