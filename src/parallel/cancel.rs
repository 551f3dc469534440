//! How the threads of one job learn that another has failed.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use crate::error::{Error, Result};

/// A token that all threads of a job share. A `Cluster` is one that also reaches the other ranks.
pub(crate) trait Cancel: Sync {
    /// Fails once the job is cancelled. Long loops call this.
    fn check_cancelled(&self) -> Result<()>;

    /// Cancels the job, because of `error`.
    fn cancel(&self, error: &Error);

    /// What a thread's panic is reported as.
    fn internal_error(&self) -> Error {
        Error::system("internal error: please report it")
    }

    /// How often a sleeping thread looks whether the job is cancelled.
    fn patience(&self) -> Duration {
        Duration::from_millis(20)
    }
}

/// The token of threads that belong to no job of a cluster.
#[derive(Default)]
pub(crate) struct CancelFlag(AtomicBool);

impl Cancel for CancelFlag {
    fn check_cancelled(&self) -> Result<()> {
        if self.0.load(Relaxed) { Err(Error::halted()) } else { Ok(()) }
    }

    fn cancel(&self, _: &Error) {
        self.0.store(true, Relaxed);
    }
}

/// Runs one thread's work. Its error or panic cancels the job.
pub(crate) fn guard<T>(cancel: &dyn Cancel, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let result = catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|_| Err(cancel.internal_error()));
    if let Err(error) = &result {
        cancel.cancel(error);
    }
    result
}

/// A token whose sleepers wake only when they are told to. With it, a lost wake-up hangs a test,
/// where it would otherwise only be slow.
#[cfg(test)]
pub(crate) struct NeverCancelled;

#[cfg(test)]
impl Cancel for NeverCancelled {
    fn check_cancelled(&self) -> Result<()> {
        Ok(())
    }

    fn cancel(&self, error: &Error) {
        panic!("a thread has failed: {error}");
    }

    fn patience(&self) -> Duration {
        Duration::from_secs(1 << 30)
    }
}
