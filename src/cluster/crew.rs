//! Threads that stay for many rounds of tasks, where starting them anew would cost as much as a round.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex};
use std::thread;

use super::post::lock;
use super::ranks::Cluster;
use super::threads::Guarded;
use crate::error::Result;

/// The leader's side of a crew. The leader's own thread takes tasks too.
pub(crate) struct Crew<'a, S, T> {
    shared: &'a Shared<'a, S, T>,
    own: Option<&'a mut S>,
}

struct Shared<'a, S, T> {
    cluster: &'a Cluster,
    work: &'a (dyn Fn(&mut S, T) -> Result<()> + Sync),
    board: Mutex<Board<T>>,
    posted: Condvar,
    finished: Condvar,
}

struct Board<T> {
    open: VecDeque<T>,
    unfinished: usize,
    is_over: bool,
}

impl Cluster {
    /// Runs `lead` with a crew that has one thread for each of `states`, and does `work` on its tasks.
    pub(crate) fn with_crew<S: Send, T: Send, R>(
        &self,
        states: &mut [S],
        work: impl Fn(&mut S, T) -> Result<()> + Sync,
        lead: impl FnOnce(&mut Crew<S, T>) -> Result<R>,
    ) -> Result<R> {
        let board = Mutex::new(Board { open: VecDeque::new(), unfinished: 0, is_over: false });
        let shared = &Shared { cluster: self, work: &work, board, posted: Condvar::new(), finished: Condvar::new() };
        let mut states = states.iter_mut();
        thread::scope(|scope| {
            let own = states.next();
            let others: Vec<_> = states.map(|state| self.spawn(scope, || shared.serve(state))).collect();
            let led = self.guard(|| lead(&mut Crew { shared, own }));
            lock(&shared.board).is_over = true;
            shared.posted.notify_all();
            others.into_iter().map(Guarded::join).fold(Ok(()), Result::and).and(led)
        })
    }
}

impl<S, T> Shared<'_, S, T> {
    fn serve(&self, state: &mut S) -> Result<()> {
        let has_news = |board: &Board<T>| board.is_over || !board.open.is_empty();
        while !self.cluster.wait_until(&self.board, &self.posted, has_news)?.is_over {
            self.take_open(state)?;
            self.finished.notify_one();
        }
        Ok(())
    }

    fn take_open(&self, state: &mut S) -> Result<()> {
        loop {
            self.cluster.proceed()?;
            let Some(task) = lock(&self.board).open.pop_front() else { return Ok(()) };
            (self.work)(state, task)?;
            lock(&self.board).unfinished -= 1;
        }
    }
}

impl<S, T> Crew<'_, S, T> {
    /// Starts `tasks` in order, and waits for all. The other threads are woken only if the round `is_long`.
    pub fn round(&mut self, tasks: Vec<T>, is_long: bool) -> Result<()> {
        let (shared, count) = (self.shared, tasks.len());
        *lock(&shared.board) = Board { open: tasks.into(), unfinished: count, is_over: false };
        if is_long && count > 1 {
            shared.posted.notify_all();
        }
        self.own.iter_mut().try_for_each(|state| shared.take_open(state))?;
        shared.cluster.wait_until(&shared.board, &shared.finished, |board| board.unfinished == 0).map(drop)
    }
}
