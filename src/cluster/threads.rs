//! Patterns of work for the threads of one rank.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Duration;

use super::mailbox::lock;
use super::ranks::Cluster;
use super::turns::Turns;
use crate::error::{Error, Result};
use crate::processor::spin;

/// How soon a waiting thread notices a failure.
const PATIENCE: Duration = Duration::from_millis(20);

/// `lock` for a thread that has a core of its own, and is unlikely to wait for long.
pub(crate) fn lock_briefly<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    spin(|| mutex.try_lock().ok()).unwrap_or_else(|| lock(mutex))
}

/// A thread whose failure halts the job.
pub(crate) struct Guarded<'scope, T>(Result<ScopedJoinHandle<'scope, Result<T>>>);

impl<T> Guarded<'_, T> {
    pub fn join(self) -> Result<T> {
        self.0?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Cluster {
    pub(crate) fn spawn<'scope, T: Send + 'scope>(
        &'scope self,
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce() -> Result<T> + Send + 'scope,
    ) -> Guarded<'scope, T> {
        let spawned = thread::Builder::new().spawn_scoped(scope, move || self.guard(work));
        Guarded(self.guard(|| spawned.map_err(|error| Error::io("start", "a thread", &error))))
    }

    /// Runs `work` on each of `states` at once. The caller's thread takes the first.
    pub(crate) fn each_thread<S: Send>(
        &self,
        states: &mut [S],
        work: impl Fn(&mut S) -> Result<()> + Sync,
    ) -> Result<()> {
        let Some((first, others)) = states.split_first_mut() else { return Ok(()) };
        thread::scope(|scope| {
            let others: Vec<_> = others.iter_mut().map(|state| self.spawn(scope, || work(state))).collect();
            let own = self.guard(|| work(first));
            others.into_iter().map(Guarded::join).fold(own, Result::and)
        })
    }

    /// Hands out `items`, in order, to a thread for each of `states`, and returns the results in order.
    pub(crate) fn map<S: Send, I: Send, R: Send>(
        &self,
        states: &mut [S],
        items: impl ExactSizeIterator<Item = I> + Send,
        work: impl Fn(&mut S, I) -> Result<R> + Sync,
    ) -> Result<Vec<R>> {
        let threads = states.len().min(items.len());
        let results = Mutex::new(Vec::with_capacity(items.len()));
        let items = Mutex::new(items.enumerate());
        self.each_thread(&mut states[..threads], |state| {
            loop {
                self.check_cancelled()?;
                let Some((index, item)) = lock(&items).next() else { return Ok(()) };
                let result = work(state, item)?;
                lock(&results).push((index, result));
            }
        })?;
        let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
        results.sort_unstable_by_key(|(index, _)| *index);
        Ok(results.into_iter().map(|(_, result)| result).collect())
    }

    /// Runs `load`, `work` and `store` on one state after another until `load` answers false.
    /// Only `work` runs in parallel, and the stores come in the order of the loads.
    ///
    /// The error of the earliest state is returned, and does not halt the job: the caller may recover.
    pub(crate) fn pipeline<S: Send>(
        &self,
        states: &mut [S],
        load: impl FnMut(&mut S) -> Result<bool> + Send,
        work: impl Fn(&mut S) -> Result<()> + Sync,
        store: impl FnMut(&mut S) -> Result<()> + Send,
    ) -> Result<()> {
        let (load, tickets, failure) = (Mutex::new(load), AtomicUsize::new(0), OnceLock::new());
        let turns = Turns::new(store);
        self.each_thread(states, |state| {
            while failure.get().is_none() {
                let mut load = lock_briefly(&load);
                let loaded = load(state);
                if matches!(loaded, Ok(false)) {
                    break;
                }
                let ticket = tickets.fetch_add(1, Relaxed);
                drop(load);
                let worked = loaded.and_then(|_| work(state));
                let mut store = turns.wait(self, ticket)?;
                if failure.get().is_none()
                    && let Err(error) = worked.and_then(|()| store(state))
                {
                    failure.get_or_init(|| error);
                }
            }
            Ok(())
        })?;
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// `wait_until` for a thread that has a core of its own, and is unlikely to wait for long.
    pub(crate) fn wait_briefly_until<'a, T>(
        &self,
        mutex: &'a Mutex<T>,
        changed: &Condvar,
        ready: impl Fn(&T) -> bool,
    ) -> Result<MutexGuard<'a, T>> {
        self.check_cancelled()?;
        spin(|| mutex.try_lock().ok().filter(|value| ready(value)))
            .map_or_else(|| self.wait_until(mutex, changed, ready), Ok)
    }

    pub(crate) fn wait_until<'a, T>(
        &self,
        mutex: &'a Mutex<T>,
        changed: &Condvar,
        ready: impl Fn(&T) -> bool,
    ) -> Result<MutexGuard<'a, T>> {
        let mut guard = lock(mutex);
        loop {
            self.check_cancelled()?;
            if ready(&guard) {
                return Ok(guard);
            }
            guard = changed.wait_timeout(guard, PATIENCE).unwrap_or_else(PoisonError::into_inner).0;
        }
    }
}
