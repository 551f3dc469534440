//! A bounded queue that puts the items of parallel tasks in the order of the tasks.

use std::collections::{BTreeMap, VecDeque};
use std::sync::{Condvar, Mutex};

use super::post::lock;
use super::ranks::Cluster;
use crate::error::Result;

/// Tasks are numbered from 0 without gaps, and started in that order.
pub(crate) struct Sequencer<'a, T> {
    cluster: &'a Cluster,
    limit: usize,
    state: Mutex<State<T>>,
    filled: Condvar,
    drained: Condvar,
}

struct State<T> {
    /// The task whose items are being taken.
    head: usize,
    /// Items with their sizes. `None` ends a task.
    lanes: BTreeMap<usize, VecDeque<Option<(T, usize)>>>,
    held: usize,
}

impl<T> State<T> {
    fn head_is_empty(&self) -> bool {
        self.lanes.get(&self.head).is_none_or(VecDeque::is_empty)
    }
}

impl<'a, T> Sequencer<'a, T> {
    /// It holds `limit` bytes, and one item more.
    pub fn new(cluster: &'a Cluster, limit: usize) -> Self {
        let state = Mutex::new(State { head: 0, lanes: BTreeMap::new(), held: 0 });
        Self { cluster, limit, state, filled: Condvar::new(), drained: Condvar::new() }
    }

    pub fn push(&self, task: usize, item: T, bytes: usize) -> Result<()> {
        // Later tasks may have filled the queue, so the head must get past the limit.
        let has_room =
            |state: &State<T>| state.held + bytes <= self.limit || task == state.head && state.head_is_empty();
        let mut state = self.cluster.wait_until(&self.state, &self.drained, has_room)?;
        state.held += bytes;
        state.lanes.entry(task).or_default().push_back(Some((item, bytes)));
        if task == state.head {
            drop(state);
            self.filled.notify_one();
        }
        Ok(())
    }

    pub fn finish(&self, task: usize) {
        lock(&self.state).lanes.entry(task).or_default().push_back(None);
        self.filled.notify_one();
    }

    /// Waits for the next item: the items themselves must tell which is the last.
    pub fn pop(&self) -> Result<T> {
        loop {
            let mut state = self.cluster.wait_until(&self.state, &self.filled, |state| !state.head_is_empty())?;
            let head = state.head;
            let next = state.lanes.get_mut(&head).and_then(VecDeque::pop_front).flatten();
            self.drained.notify_all();
            if let Some((item, bytes)) = next {
                state.held -= bytes;
                return Ok(item);
            }
            state.lanes.remove(&head);
            state.head += 1;
        }
    }
}
