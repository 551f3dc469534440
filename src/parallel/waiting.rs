//! Locks and waits that outlast another thread's panic, and end when the job is cancelled.

use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::cancel::Cancel;
use crate::error::Result;
use crate::processor::spin;

/// A panic is reported as an error, so the data behind a poisoned lock is only read to wind down.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The value of a lock that no thread needs any more.
pub(crate) fn unwrap_lock<T>(mutex: Mutex<T>) -> T {
    mutex.into_inner().unwrap_or_else(PoisonError::into_inner)
}

/// [`lock`] for a thread that has a core of its own, and is unlikely to wait for long.
pub(super) fn lock_briefly<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    spin(|| mutex.try_lock().ok()).unwrap_or_else(|| lock(mutex))
}

/// Sleeps until the value is `ready`. Whoever makes it so must notify `changed`.
pub(crate) fn wait_until<'a, T>(
    cancel: &dyn Cancel,
    mutex: &'a Mutex<T>,
    changed: &Condvar,
    ready: impl Fn(&T) -> bool,
) -> Result<MutexGuard<'a, T>> {
    let mut guard = lock(mutex);
    loop {
        cancel.check_cancelled()?;
        if ready(&guard) {
            return Ok(guard);
        }
        guard = changed.wait_timeout(guard, cancel.patience()).unwrap_or_else(PoisonError::into_inner).0;
    }
}

/// [`wait_until`] for a thread that has a core of its own, and is unlikely to wait for long.
pub(super) fn wait_briefly_until<'a, T>(
    cancel: &dyn Cancel,
    mutex: &'a Mutex<T>,
    changed: &Condvar,
    ready: impl Fn(&T) -> bool,
) -> Result<MutexGuard<'a, T>> {
    cancel.check_cancelled()?;
    match spin(|| mutex.try_lock().ok().filter(|value| ready(value))) {
        Some(guard) => Ok(guard),
        None => wait_until(cancel, mutex, changed, ready),
    }
}
