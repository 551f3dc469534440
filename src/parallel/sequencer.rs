//! A bounded queue that puts the items of parallel tasks in the order of the tasks.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard};

use super::cancel::Cancel;
use super::waiting::{lock, wait_until};
use crate::error::Result;

/// Tasks are numbered from 0 without gaps, and started in that order. One thread takes the items.
pub(crate) struct Sequencer<'a, T> {
    cancel: &'a dyn Cancel,
    limit: usize,
    state: Mutex<State<T>>,
    filled: Condvar,
    drained: Condvar,
}

struct State<T> {
    /// The task whose items are being taken.
    head: usize,
    /// For each task from the head on, its items with their sizes. `None` ends a task.
    by_task: VecDeque<VecDeque<Option<(T, usize)>>>,
    queued_bytes: usize,
    taker_waits: bool,
    waiting_pushers: usize,
}

impl<T> State<T> {
    fn head_is_empty(&self) -> bool {
        self.by_task.front().is_none_or(VecDeque::is_empty)
    }

    fn items_of(&mut self, task: usize) -> &mut VecDeque<Option<(T, usize)>> {
        let index = task - self.head;
        if self.by_task.len() <= index {
            self.by_task.resize_with(index + 1, VecDeque::new);
        }
        &mut self.by_task[index]
    }
}

impl<'a, T> Sequencer<'a, T> {
    /// It holds `limit` bytes, and one item more.
    pub fn new(cancel: &'a dyn Cancel, limit: usize) -> Self {
        let state =
            State { head: 0, by_task: VecDeque::new(), queued_bytes: 0, taker_waits: false, waiting_pushers: 0 };
        Self { cancel, limit, state: Mutex::new(state), filled: Condvar::new(), drained: Condvar::new() }
    }

    pub fn push(&self, task: usize, item: T, bytes: usize) -> Result<()> {
        // Later tasks may have filled the queue, so the head must get past the limit.
        let has_room =
            |state: &State<T>| state.queued_bytes + bytes <= self.limit || task == state.head && state.head_is_empty();
        let mut state = lock(&self.state);
        if !has_room(&state) {
            state.waiting_pushers += 1;
            drop(state);
            state = wait_until(self.cancel, &self.state, &self.drained, has_room)?;
            state.waiting_pushers -= 1;
        }
        state.queued_bytes += bytes;
        state.items_of(task).push_back(Some((item, bytes)));
        self.wake_taker(state);
        Ok(())
    }

    pub fn finish(&self, task: usize) {
        let mut state = lock(&self.state);
        state.items_of(task).push_back(None);
        self.wake_taker(state);
    }

    fn wake_taker(&self, mut state: MutexGuard<State<T>>) {
        if !state.head_is_empty() && std::mem::take(&mut state.taker_waits) {
            drop(state);
            self.filled.notify_one();
        }
    }

    /// Waits for the next item: the items themselves must tell which is the last.
    pub fn pop(&self) -> Result<T> {
        loop {
            let mut state = lock(&self.state);
            if state.head_is_empty() {
                state.taker_waits = true;
                drop(state);
                state = wait_until(self.cancel, &self.state, &self.filled, |state| !state.head_is_empty())?;
                state.taker_waits = false;
            }
            if state.waiting_pushers > 0 {
                self.drained.notify_all();
            }
            if let Some((item, bytes)) = state.by_task[0].pop_front().flatten() {
                state.queued_bytes -= bytes;
                return Ok(item);
            }
            state.by_task.pop_front();
            state.head += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::cancel::NeverCancelled;
    use crate::parallel::threads::{map, side_by_side};

    #[test]
    fn items_come_in_the_order_of_their_tasks_within_the_limit() {
        const LARGEST_ITEM: usize = 9;
        for (threads, limit) in [(1, 0), (4, 0), (4, 30), (3, 1000)] {
            let mut random = fastrand::Rng::with_seed(limit as u64);
            let lens: Vec<usize> = (0..300).map(|_| random.usize(..5)).collect();
            let sequencer = Sequencer::new(&NeverCancelled, limit);
            let push_all = |(): &mut (), (task, &len): (usize, &usize)| {
                for index in 0..len {
                    sequencer.push(task, (task, index), 1 + (task + index) % LARGEST_ITEM)?;
                    assert!(lock(&sequencer.state).queued_bytes <= limit + LARGEST_ITEM);
                }
                sequencer.finish(task);
                Ok(())
            };
            let expected: Vec<_> =
                (0..lens.len()).flat_map(|task| (0..lens[task]).map(move |index| (task, index))).collect();
            let push = || map(&NeverCancelled, &mut vec![(); threads], lens.iter().enumerate(), push_all);
            let take = || expected.iter().map(|_| sequencer.pop()).collect::<Result<Vec<_>>>();
            assert_eq!(side_by_side(&NeverCancelled, push, take).unwrap().1, expected);
        }
    }
}
