//! Threads that stay for many rounds of tasks, where starting them anew would cost as much as a round.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use super::mailbox::lock;
use super::ranks::Cluster;
use super::threads::Guarded;
use crate::error::Result;
use crate::processor::spin;

/// A shorter round is over before another thread can be of use.
const WORTH_WAKING: Duration = Duration::from_micros(100);

/// The leader's side of a crew. The leader's own thread takes tasks too.
pub(crate) struct ThreadPool<'a, S, T> {
    shared: &'a Shared<'a, S, T>,
    own: Option<&'a mut S>,
    /// How long the last rounds took.
    usual: Duration,
}

struct Shared<'a, S, T> {
    cluster: &'a Cluster,
    work: &'a (dyn Fn(&mut S, T) -> Result<()> + Sync),
    help: &'a (dyn Fn() -> bool + Sync),
    board: Mutex<TaskQueue<T>>,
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

impl Cluster {
    /// Runs `lead` with a crew that has one thread for each of `states`, and does `work` on its tasks.
    /// A thread that finds none left in a round calls `help`, for as long as that soon answers true.
    pub(crate) fn with_pool<S: Send, T: Send, R>(
        &self,
        states: &mut [S],
        work: impl Fn(&mut S, T) -> Result<()> + Sync,
        help: impl Fn() -> bool + Sync,
        lead: impl FnOnce(&mut ThreadPool<S, T>) -> Result<R>,
    ) -> Result<R> {
        let board = Mutex::new(TaskQueue { open: VecDeque::new(), unfinished: 0, long_rounds: 0, is_over: false });
        let shared = &Shared {
            cluster: self,
            work: &work,
            help: &help,
            board,
            posted: Condvar::new(),
            finished: Condvar::new(),
        };
        let mut states = states.iter_mut();
        thread::scope(|scope| {
            let own = states.next();
            let others: Vec<_> = states.map(|state| self.spawn(scope, || shared.serve(state))).collect();
            let led = self.guard(|| lead(&mut ThreadPool { shared, own, usual: WORTH_WAKING }));
            lock(&shared.board).is_over = true;
            shared.posted.notify_all();
            others.into_iter().map(Guarded::join).fold(Ok(()), Result::and).and(led)
        })
    }
}

impl<S, T> Shared<'_, S, T> {
    fn serve(&self, state: &mut S) -> Result<()> {
        let mut seen = 0;
        loop {
            let board = self
                .cluster
                .wait_briefly_until(&self.board, &self.posted, |board| board.is_over || board.long_rounds > seen)?;
            if board.is_over {
                return Ok(());
            }
            seen = board.long_rounds;
            drop(board);
            self.take_open(state)?;
        }
    }

    /// Whether a thread that has found no task should look again.
    fn has_news(&self) -> bool {
        self.board.try_lock().is_ok_and(|board| board.unfinished == 0 || !board.open.is_empty())
    }

    fn run(&self, state: &mut S, task: T) -> Result<()> {
        (self.work)(state, task)?;
        let mut board = lock(&self.board);
        board.unfinished -= 1;
        if board.unfinished == 0 {
            drop(board);
            self.finished.notify_one();
        }
        Ok(())
    }

    fn take_open(&self, state: &mut S) -> Result<()> {
        loop {
            self.cluster.check_cancelled()?;
            let mut board = lock(&self.board);
            let (task, unfinished) = (board.open.pop_front(), board.unfinished);
            drop(board);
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
        let mut board = lock(&shared.board);
        (board.unfinished, board.open) = (tasks.len(), tasks.into());
        // The same thread keeps the first task, and with it what that left in the cache.
        let first = board.open.pop_front();
        board.long_rounds += u64::from(is_long);
        drop(board);
        if is_long {
            shared.posted.notify_all();
        }
        if let Some((state, task)) = self.own.as_deref_mut().zip(first) {
            shared.run(state, task)?;
            shared.take_open(state)?;
        }
        shared.cluster.wait_until(&shared.board, &shared.finished, |board| board.unfinished == 0).map(drop)?;
        self.usual = (3 * self.usual + start.elapsed()) / 4;
        Ok(())
    }
}
