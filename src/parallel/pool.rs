//! Threads that stay for many rounds of tasks, where starting them anew would cost as much as a round.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::cancel::{Cancel, guard};
use super::threads::{both, spawn};
use super::waiting::{lock, wait_briefly_until, wait_until};
use crate::error::Result;
use crate::processor::spin;

/// A shorter round is over before another thread can be of use. Leaving the others asleep then saves up to 9%
/// of `assemble`, with 1,600 solvers.
const WORTH_WAKING: Duration = Duration::from_micros(100);

/// The leader's side of a pool. The leader's own thread takes tasks too.
pub(crate) struct ThreadPool<'a, S, T> {
    shared: &'a Shared<'a, S, T>,
    own: Option<&'a mut S>,
    /// How long the last rounds took.
    usual: Duration,
}

struct Shared<'a, S, T> {
    cancel: &'a dyn Cancel,
    work: &'a (dyn Fn(&mut S, T) -> Result<()> + Sync),
    help: &'a (dyn Fn() -> bool + Sync),
    queue: Mutex<TaskQueue<T>>,
    posted: Condvar,
    finished: Condvar,
}

struct TaskQueue<T> {
    open: VecDeque<T>,
    unfinished: usize,
    /// Counts the rounds for which the other threads are woken.
    long_rounds: u64,
    is_over: bool,
}

/// Runs `lead` with a pool that has one thread for each of `states`, and does `work` on its tasks.
/// A thread that finds none left in a round calls `help`, for as long as that soon answers true.
pub(crate) fn with_pool<S: Send, T: Send, R>(
    cancel: &dyn Cancel,
    states: &mut [S],
    work: impl Fn(&mut S, T) -> Result<()> + Sync,
    help: impl Fn() -> bool + Sync,
    lead: impl FnOnce(&mut ThreadPool<S, T>) -> Result<R>,
) -> Result<R> {
    let queue = Mutex::new(TaskQueue { open: VecDeque::new(), unfinished: 0, long_rounds: 0, is_over: false });
    let shared = &Shared { cancel, work: &work, help: &help, queue, posted: Condvar::new(), finished: Condvar::new() };
    let mut states = states.iter_mut();
    thread::scope(|scope| {
        let own = states.next();
        let others: Vec<_> = states.map(|state| spawn(cancel, scope, || shared.serve(state))).collect();
        let mut outcome = guard(cancel, || lead(&mut ThreadPool { shared, own, usual: WORTH_WAKING }));
        lock(&shared.queue).is_over = true;
        shared.posted.notify_all();
        for other in others {
            outcome = both(outcome, other.join()).map(|(result, ())| result);
        }
        outcome
    })
}

impl<S, T> Shared<'_, S, T> {
    fn serve(&self, state: &mut S) -> Result<()> {
        let mut seen = 0;
        loop {
            let queue = wait_briefly_until(self.cancel, &self.queue, &self.posted, |queue| {
                queue.is_over || queue.long_rounds > seen
            })?;
            if queue.is_over {
                return Ok(());
            }
            seen = queue.long_rounds;
            drop(queue);
            self.take_open(state)?;
        }
    }

    /// Whether a thread that has found no task should look again.
    fn has_news(&self) -> bool {
        self.queue.try_lock().is_ok_and(|queue| queue.unfinished == 0 || !queue.open.is_empty())
    }

    fn run(&self, state: &mut S, task: T) -> Result<()> {
        (self.work)(state, task)?;
        let mut queue = lock(&self.queue);
        queue.unfinished -= 1;
        if queue.unfinished == 0 {
            drop(queue);
            self.finished.notify_one();
        }
        Ok(())
    }

    fn take_open(&self, state: &mut S) -> Result<()> {
        loop {
            self.cancel.check_cancelled()?;
            let mut queue = lock(&self.queue);
            let task = queue.open.pop_front();
            let unfinished = queue.unfinished;
            drop(queue);
            if let Some(task) = task {
                self.run(state, task)?;
            } else if unfinished == 0 || spin(|| (self.has_news() || (self.help)()).then_some(())).is_none() {
                return Ok(());
            }
        }
    }
}

impl<S, T> ThreadPool<'_, S, T> {
    /// Starts `tasks` in order, and waits for all. The other threads are woken unless the last rounds were short.
    pub fn round(&mut self, tasks: Vec<T>) -> Result<()> {
        let start = Instant::now();
        let is_long = self.usual >= WORTH_WAKING;
        let shared = self.shared;
        let mut queue = lock(&shared.queue);
        queue.unfinished = tasks.len();
        queue.open = tasks.into();
        // The same thread keeps the first task, and with it what that left in the cache.
        let first = queue.open.pop_front();
        queue.long_rounds += u64::from(is_long);
        drop(queue);
        if is_long {
            shared.posted.notify_all();
        }
        if let Some(task) = first {
            let state = self.own.as_deref_mut().expect("a pool with tasks has a thread");
            shared.run(state, task)?;
            shared.take_open(state)?;
        }
        wait_until(shared.cancel, &shared.queue, &shared.finished, |queue| queue.unfinished == 0).map(drop)?;
        self.usual = (3 * self.usual + start.elapsed()) / 4;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;
    use crate::parallel::cancel::{CancelFlag, NeverCancelled};

    #[test]
    fn a_round_ends_when_each_of_its_tasks_is_done_once() {
        let done = Mutex::new(Vec::new());
        let work = |count: &mut usize, (task, pause): (usize, u64)| {
            thread::sleep(Duration::from_micros(pause));
            lock(&done).push(task);
            *count += 1;
            Ok(())
        };
        let mut counts = [0; 3];
        let lead = |pool: &mut ThreadPool<usize, (usize, u64)>| {
            for round in 0..200 {
                // Stretches of short rounds let the other threads sleep, and long ones wake them again.
                let pause = if round / 50 % 2 == 0 { 0 } else { 300 };
                pool.round((0..round % 7).map(|task| (task, pause)).collect())?;
                let mut tasks = std::mem::take(&mut *lock(&done));
                tasks.sort_unstable();
                assert!(tasks.into_iter().eq(0..round % 7));
            }
            Ok(())
        };
        with_pool(&NeverCancelled, &mut counts, work, || false, lead).unwrap();
        assert!(counts[1] + counts[2] > 0, "{counts:?}");
    }

    #[test]
    fn the_failure_of_a_task_is_the_one_reported() {
        let work = |(): &mut (), task: u32| if task == 77 { Err(Error::system("the cause")) } else { Ok(()) };
        let outcome =
            with_pool(&CancelFlag::default(), &mut [(); 3], work, || false, |pool| pool.round((0..99).collect()));
        assert_eq!(outcome.unwrap_err().to_string(), "the cause");
    }
}
