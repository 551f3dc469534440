//! The ordered pipeline: chunks of a stream are loaded in order, prepared in parallel, and stored in order.
//!
//! Each thread takes one chunk at a time through all stages, so a chunk stays in one core's cache. A
//! thread draws a ticket when it loads a chunk, and stores it once that ticket's turn has come.

use std::marker::PhantomData;
use std::sync::{Condvar, Mutex};

use super::cancel::Cancel;
use super::threads::each_thread;
use super::waiting::{lock, lock_briefly, unwrap_lock, wait_briefly_until};
use crate::error::{Error, Result};

/// Shows that its holder runs the storing stage: no other thread does, and all that earlier turns wrote is
/// visible. It cannot leave its thread.
pub(crate) struct Turn(PhantomData<*const ()>);

impl Turn {
    /// For one who has `&mut` access to all that the turn protects, so that no other thread can use it.
    pub fn by_exclusive_access<T>(_protected: &mut T) -> Self {
        Self(PhantomData)
    }
}

/// Runs `load`, `prepare` and `store` on one of `chunks` after another, until `load` answers false. There
/// is one thread for each of `chunks`. Only `prepare` runs in parallel, and the stores come in the order
/// of the loads.
///
/// The error of the earliest chunk is returned. It does not cancel the job, since the caller may recover.
pub(crate) fn pipeline<C: Send>(
    cancel: &dyn Cancel,
    chunks: &mut [C],
    load: impl FnMut(&mut C) -> Result<bool> + Send,
    prepare: impl Fn(&mut C) -> Result<()> + Sync,
    mut store: impl FnMut(&mut C) -> Result<()> + Send,
) -> Result<()> {
    pipeline_with_last_stage(cancel, chunks, load, prepare, |chunk, _| store(chunk), |_, ()| Ok(()))
}

/// A [`pipeline`] with one more parallel stage: `finish` gets each chunk with what `store` has returned.
///
/// Every chunk before a failed one is finished, so the error does not depend on the number of threads.
pub(crate) fn pipeline_with_last_stage<C: Send, Stored>(
    cancel: &dyn Cancel,
    chunks: &mut [C],
    load: impl FnMut(&mut C) -> Result<bool> + Send,
    prepare: impl Fn(&mut C) -> Result<()> + Sync,
    store: impl FnMut(&mut C, &Turn) -> Result<Stored> + Send,
    finish: impl Fn(&mut C, Stored) -> Result<()> + Sync,
) -> Result<()> {
    let loader = Mutex::new(Loader { load, next_ticket: 0, is_closed: false });
    let storer = Mutex::new(Storer { store, next_ticket: 0 });
    let turned = Condvar::new();
    let failure = EarliestFailure::default();
    each_thread(cancel, chunks, |chunk| {
        while !failure.has_happened() {
            let Some((ticket, loaded)) = lock_briefly(&loader).load(chunk) else { break };
            let prepared = loaded.and_then(|()| prepare(chunk));

            let mut storer = wait_briefly_until(cancel, &storer, &turned, |storer| storer.next_ticket == ticket)?;
            // A failure that is known in this turn is that of an earlier chunk.
            let stored = if failure.has_happened() {
                None
            } else {
                failure.note(ticket, prepared.and_then(|()| (storer.store)(chunk, &Turn(PhantomData))))
            };
            storer.next_ticket += 1;
            drop(storer);
            turned.notify_all();

            if let Some(stored) = stored {
                failure.note(ticket, finish(chunk, stored));
            }
        }
        Ok(())
    })?;
    match unwrap_lock(failure.0) {
        Some((_, error)) => Err(error),
        None => Ok(()),
    }
}

struct Loader<Load> {
    load: Load,
    next_ticket: usize,
    is_closed: bool,
}

struct Storer<Store> {
    store: Store,
    next_ticket: usize,
}

impl<Load> Loader<Load> {
    /// `None` at the end of the stream. A load that fails draws a ticket too, so that its error keeps its order.
    fn load<C>(&mut self, chunk: &mut C) -> Option<(usize, Result<()>)>
    where
        Load: FnMut(&mut C) -> Result<bool>,
    {
        if self.is_closed {
            return None;
        }
        let loaded = (self.load)(chunk);
        self.is_closed = !matches!(loaded, Ok(true));
        if matches!(loaded, Ok(false)) {
            return None;
        }
        self.next_ticket += 1;
        Some((self.next_ticket - 1, loaded.map(drop)))
    }
}

/// The error with the lowest ticket so far.
#[derive(Default)]
struct EarliestFailure(Mutex<Option<(usize, Error)>>);

impl EarliestFailure {
    fn has_happened(&self) -> bool {
        lock(&self.0).is_some()
    }

    /// Returns the value of a success.
    fn note<T>(&self, ticket: usize, result: Result<T>) -> Option<T> {
        let error = match result {
            Ok(value) => return Some(value),
            Err(error) => error,
        };
        let mut earliest = lock(&self.0);
        if earliest.as_ref().is_none_or(|(other, _)| ticket < *other) {
            *earliest = Some((ticket, error));
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;
    use crate::parallel::cancel::NeverCancelled;

    /// Takes the numbers below 300 through four stages, in which those in `failing` fail. Returns the
    /// outcome, the stored numbers and the finished ones.
    fn run(threads: usize, failing: [usize; 4]) -> (Result<()>, Vec<usize>, Vec<usize>) {
        let stage = |stage: usize, number: usize| {
            for _ in 0..number * (stage + 3) % 7 {
                thread::yield_now();
            }
            if failing[stage] == number { Err(Error::system(number)) } else { Ok(()) }
        };
        let mut numbers = 0..300;
        let mut stored = Vec::new();
        let finished = Mutex::new(Vec::new());
        let outcome = pipeline_with_last_stage(
            &NeverCancelled,
            &mut vec![0; threads],
            |chunk| {
                let Some(number) = numbers.next() else { return Ok(false) };
                *chunk = number;
                stage(0, number).map(|()| true)
            },
            |chunk| stage(1, *chunk),
            |chunk, _| {
                stage(2, *chunk)?;
                stored.push(*chunk);
                Ok(*chunk)
            },
            |chunk, number| {
                assert_eq!(*chunk, number);
                stage(3, number).map(|()| lock(&finished).push(number))
            },
        );
        (outcome, stored, unwrap_lock(finished))
    }

    #[test]
    fn stores_in_order_and_reports_what_a_plain_loop_would() {
        for seed in 0..60 {
            let mut random = fastrand::Rng::with_seed(seed);
            let around = random.usize(..400);
            let failing = [(); 4].map(|()| around + random.usize(..6));
            let first_failing = failing.into_iter().min().filter(|&number| number < 300);
            let (outcome, stored, finished) = run(random.usize(1..6), failing);
            assert_eq!(outcome.err().map(|error| error.to_string()), first_failing.map(|number| number.to_string()));
            assert!(stored.iter().copied().eq(0..stored.len()), "seed {seed}");
            assert!((0..first_failing.unwrap_or(300)).all(|number| finished.contains(&number)), "seed {seed}");
        }
    }
}
