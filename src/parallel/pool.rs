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

/// A shorter round is over before another thread can be of use.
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
        let led = guard(cancel, || lead(&mut ThreadPool { shared, own, usual: WORTH_WAKING }));
        lock(&shared.queue).is_over = true;
        shared.posted.notify_all();
        others.into_iter().fold(led, |led, other| both(led, other.join()).map(|(led, ())| led))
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
            let (task, unfinished) = (queue.open.pop_front(), queue.unfinished);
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
        let (start, is_long) = (Instant::now(), self.usual >= WORTH_WAKING);
        let shared = self.shared;
        let mut queue = lock(&shared.queue);
        (queue.unfinished, queue.open) = (tasks.len(), tasks.into());
        // The same thread keeps the first task, and with it what that left in the cache.
        let first = queue.open.pop_front();
        queue.long_rounds += u64::from(is_long);
        drop(queue);
        if is_long {
            shared.posted.notify_all();
        }
        if let Some((state, task)) = self.own.as_deref_mut().zip(first) {
            shared.run(state, task)?;
            shared.take_open(state)?;
        }
        wait_until(shared.cancel, &shared.queue, &shared.finished, |queue| queue.unfinished == 0).map(drop)?;
        self.usual = (3 * self.usual + start.elapsed()) / 4;
        Ok(())
    }
}
