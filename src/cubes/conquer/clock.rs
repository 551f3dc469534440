//! A clock that stands still while the job is suspended, so that a cube's limit counts only the time that it got.

use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::parallel::lock;

/// A process cannot see SIGSTOP. So a thread reads the clock after each tick, and a long gap shows a suspension.
const TICK: Duration = Duration::from_millis(25);
const MAX_GAP: Duration = Duration::from_millis(250);

pub(super) struct Clock(Mutex<Reading>);

struct Reading {
    at: Instant,
    /// The time for which the job has run until then.
    running: Duration,
}

impl Reading {
    fn advance_to(&mut self, now: Instant) -> Duration {
        let gap = now - self.at;
        self.at = now;
        self.running += if gap > MAX_GAP { TICK } else { gap };
        self.running
    }
}

impl Clock {
    /// Keeps a clock ticking while `work` runs.
    pub fn during<T>(work: impl FnOnce(&Self) -> Result<T>) -> Result<T> {
        let clock = &Self(Mutex::new(Reading { at: Instant::now(), running: Duration::ZERO }));
        thread::scope(|scope| {
            let (_while_working, ending) = mpsc::channel::<()>();
            let tick = move || {
                while ending.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    clock.read();
                }
            };
            thread::Builder::new().spawn_scoped(scope, tick).map_err(|error| Error::io("start", "a thread", &error))?;
            work(clock)
        })
    }

    pub fn start(&self) -> Stopwatch<'_> {
        Stopwatch { clock: self, wall_start: Instant::now(), start: self.read() }
    }

    fn read(&self) -> Duration {
        let mut reading = lock(&self.0);
        reading.advance_to(Instant::now())
    }
}

pub(super) struct Stopwatch<'a> {
    clock: &'a Clock,
    wall_start: Instant,
    start: Duration,
}

impl Stopwatch<'_> {
    pub fn elapsed(&self) -> Duration {
        self.clock.read() - self.start
    }

    /// A solver asks all the time, so this takes the clock's lock only once the wall clock is past the `limit`.
    pub fn is_past(&self, limit: Option<Duration>) -> bool {
        limit.is_some_and(|limit| self.wall_start.elapsed() >= limit && self.elapsed() >= limit)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_gap_counts_as_one_tick() {
        let start = Instant::now();
        let mut reading = Reading { at: start, running: Duration::ZERO };
        let read = [20, 200, 60_000, 60_010].map(|millis| reading.advance_to(start + Duration::from_millis(millis)));
        assert_eq!(read.map(|running| running.as_millis()), [20, 200, 225, 235]);
    }
}
