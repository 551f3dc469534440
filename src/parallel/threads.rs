//! Starts threads whose failure cancels their job.

use std::sync::Mutex;
use std::thread::{self, Scope, ScopedJoinHandle};

use super::cancel::{Cancel, guard};
use super::waiting::{lock, unwrap_lock};
use crate::error::{Cause, Error, Result};

/// A thread whose failure cancels the job, or the failure to start it.
pub(crate) struct Guarded<'scope, T>(Result<ScopedJoinHandle<'scope, Result<T>>>);

impl<T> Guarded<'_, T> {
    pub fn join(self) -> Result<T> {
        self.0?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

pub(crate) fn spawn<'scope, T: Send + 'scope>(
    cancel: &'scope dyn Cancel,
    scope: &'scope Scope<'scope, '_>,
    work: impl FnOnce() -> Result<T> + Send + 'scope,
) -> Guarded<'scope, T> {
    let spawned = thread::Builder::new().spawn_scoped(scope, move || guard(cancel, work));
    Guarded(guard(cancel, || spawned.map_err(|error| Error::io("start", "a thread", &error))))
}

/// Both results, or the error that has cancelled the other's work.
pub(super) fn both<A, B>(one: Result<A>, other: Result<B>) -> Result<(A, B)> {
    match (one, other) {
        (Err(halted), Err(error)) if halted.cause() == Cause::Halted => Err(error),
        (one, other) => Ok((one?, other?)),
    }
}

/// Runs `own` on the caller's thread, and `other` on a new one meanwhile.
pub(crate) fn side_by_side<A, B: Send>(
    cancel: &dyn Cancel,
    own: impl FnOnce() -> Result<A>,
    other: impl FnOnce() -> Result<B> + Send,
) -> Result<(A, B)> {
    thread::scope(|scope| {
        let other = spawn(cancel, scope, other);
        let own = guard(cancel, own);
        both(own, other.join())
    })
}

/// Runs `work` on each of `states` at once. The caller's thread takes the first.
pub(crate) fn each_thread<S: Send>(
    cancel: &dyn Cancel,
    states: &mut [S],
    work: impl Fn(&mut S) -> Result<()> + Sync,
) -> Result<()> {
    let Some((first, others)) = states.split_first_mut() else { return Ok(()) };
    thread::scope(|scope| {
        let others: Vec<_> = others.iter_mut().map(|state| spawn(cancel, scope, || work(state))).collect();
        let mut outcome = guard(cancel, || work(first));
        for other in others {
            outcome = both(outcome, other.join()).map(drop);
        }
        outcome
    })
}

/// Hands out `items`, in order, to a thread for each of `states`, and returns the results in order.
pub(crate) fn map<S: Send, I: Send, R: Send>(
    cancel: &dyn Cancel,
    states: &mut [S],
    items: impl ExactSizeIterator<Item = I> + Send,
    work: impl Fn(&mut S, I) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let threads = states.len().min(items.len());
    let results = Mutex::new(Vec::with_capacity(items.len()));
    let items = Mutex::new(items.enumerate());
    each_thread(cancel, &mut states[..threads], |state| {
        loop {
            cancel.check_cancelled()?;
            let Some((index, item)) = lock(&items).next() else { return Ok(()) };
            let result = work(state, item)?;
            lock(&results).push((index, result));
        }
    })?;
    let mut results = unwrap_lock(results);
    results.sort_unstable_by_key(|(index, _)| *index);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::cancel::CancelFlag;

    #[test]
    fn results_keep_their_order_and_a_failure_stops_all_and_is_the_one_reported() {
        let squares = map(&CancelFlag::default(), &mut [(); 4], 0..500, |(), number: u32| Ok(number * number));
        assert!(squares.unwrap().into_iter().eq((0..500).map(|number| number * number)));

        let cancel = CancelFlag::default();
        let outcome = each_thread(&cancel, &mut [false, false, true], |&mut fails| {
            if fails {
                return Err(Error::system("the cause"));
            }
            loop {
                cancel.check_cancelled()?;
                thread::yield_now();
            }
        });
        assert_eq!(outcome.unwrap_err().to_string(), "the cause");
    }
}
