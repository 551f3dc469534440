//! Who has which segments. Workers take them from the front, and the main pass from the back.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, OnceLock};

use super::segment::{Segment, SegmentHeader};
use super::speculation::{Task, TaskResult, memory_for};
use super::store::SpillStore;
use crate::backward::TrimContext;
use crate::check::propagation::{InputLists, SharedInputs};
use crate::error::Result;
use crate::parallel::{lock, wait_until};
use crate::storage::Extent;

/// A longer task checks less in vain, but its results are held in memory.
const MAX_SEGMENTS_PER_TASK: usize = 8;

/// Workers share a formula unless the budget has this number of bytes for each of its clauses. A copy then takes a
/// worker under a hundredth of the budget, and is quicker.
const BUDGET_PER_COPIED_CLAUSE: u64 = 1 << 14;

pub(super) struct TaskQueue<'a> {
    context: TrimContext<'a>,
    input_lists: OnceLock<InputLists>,
    pub store: SpillStore,
    /// Whether the lemmas' literals and ordered hints are wanted, and not only the verdict.
    pub wants_lrat: bool,
    state: Mutex<State>,
    changed: Condvar,
    /// The main pass has claimed the segments from this index on. It changes only while the state is locked.
    claimed_from: AtomicUsize,
}

#[derive(Default)]
struct State {
    segments: Vec<QueuedSegment>,
    /// No segment before this one is open.
    first_open: usize,
    workers: usize,
    checked_lemmas: u64,
}

#[derive(Clone)]
pub(super) struct QueuedSegment {
    pub header: SegmentHeader,
    pub changes: Extent,
    /// Only where there are workers.
    pub snapshot: Option<Extent>,
    status: Status,
}

#[derive(Clone)]
enum Status {
    Open,
    /// It is in a task, which starts with the segment at this index.
    InTask(usize),
    /// It is the last of a finished task.
    Finished(FinishedTask),
}

#[derive(Clone)]
pub(super) struct FinishedTask {
    pub segments: Range<usize>,
    pub header: SegmentHeader,
    pub checked: Extent,
}

impl State {
    fn header_of(&self, segments: &Range<usize>) -> SegmentHeader {
        SegmentHeader {
            first_id: self.segments[segments.start].header.first_id,
            ..self.segments[segments.end - 1].header
        }
    }

    fn is_open(&self, index: usize) -> bool {
        matches!(self.segments[index].status, Status::Open)
    }
}

impl<'a> TaskQueue<'a> {
    pub fn new(context: &TrimContext<'a>, wants_lrat: bool) -> Self {
        Self {
            context: *context,
            input_lists: OnceLock::new(),
            store: SpillStore::new(context),
            wants_lrat,
            state: Mutex::default(),
            changed: Condvar::new(),
            claimed_from: AtomicUsize::new(usize::MAX),
        }
    }

    pub fn shares_inputs(&self) -> bool {
        self.context.formula.len() as u64 > self.context.memory / BUDGET_PER_COPIED_CLAUSE
    }

    pub fn shared_inputs(&self) -> SharedInputs<'_> {
        let TrimContext { formula, variables, .. } = self.context;
        let list = || if self.shares_inputs() { InputLists::new(formula, variables) } else { InputLists::default() };
        SharedInputs { formula, lists: self.input_lists.get_or_init(list) }
    }

    pub fn post(&self, segment: Segment, snapshot: Option<Vec<u32>>) -> Result<()> {
        debug_assert!(!self.has_main_pass_begun(), "all segments come before the main pass");
        let changes = self.store.put(&segment.changes)?;
        let snapshot = snapshot.map(|snapshot| self.store.put(&snapshot)).transpose()?;
        lock(&self.state).segments.push(QueuedSegment {
            header: segment.header,
            changes,
            snapshot,
            status: Status::Open,
        });
        self.changed.notify_one();
        Ok(())
    }

    pub fn segment_count(&self) -> usize {
        lock(&self.state).segments.len()
    }

    pub fn segment(&self, index: usize) -> QueuedSegment {
        lock(&self.state).segments[index].clone()
    }

    pub fn checked_lemmas(&self) -> u64 {
        lock(&self.state).checked_lemmas
    }

    pub fn has_main_pass_begun(&self) -> bool {
        self.claimed_from.load(Relaxed) < usize::MAX
    }

    /// Gives the main pass the segment at `index`, and any finished task that ends with it. A task that is under way
    /// is abandoned, since the main pass needs less time for a segment.
    pub fn claim(&self, index: usize) -> Option<FinishedTask> {
        let mut state = lock(&self.state);
        assert!(index <= state.segments.len(), "only the last segment is not queued");
        self.claimed_from.fetch_min(index, Relaxed);
        match state.segments.get(index)?.status.clone() {
            Status::Open => None,
            Status::Finished(task) => Some(task),
            Status::InTask(start) => {
                for queued in &mut state.segments[start..index] {
                    queued.status = Status::Open;
                }
                state.first_open = state.first_open.min(start);
                self.changed.notify_all();
                None
            }
        }
    }

    /// Ends all speculation.
    pub fn close(&self) {
        let _state = lock(&self.state);
        self.claimed_from.store(0, Relaxed);
        self.changed.notify_all();
    }

    pub fn is_abandoned(&self, segments: &Range<usize>) -> bool {
        self.claimed_from.load(Relaxed) < segments.end
    }

    pub fn count_worker(&self) {
        lock(&self.state).workers += 1;
    }

    /// Waits for open segments. `None` means that there will be none that take at most `memory_limit` bytes.
    pub fn take_task(&self, memory_limit: u64) -> Result<Option<Task>> {
        let open_end = |state: &State| state.segments.len().min(self.claimed_from.load(Relaxed));
        let first_open = |state: &State| (state.first_open..open_end(state)).find(|&index| state.is_open(index));
        let is_closed = || self.claimed_from.load(Relaxed) == 0;
        let is_ready = |state: &State| is_closed() || first_open(state).is_some();
        let mut state = wait_until(self.context.cluster, &self.state, &self.changed, is_ready)?;
        let Some(start) = first_open(&state) else { return Ok(None) };
        // Tasks shrink as the open segments get fewer, so that all threads and the main pass end together.
        let len = ((open_end(&state) - start) / (state.workers + 2)).clamp(1, MAX_SEGMENTS_PER_TASK);
        let segments = start..start + (start..start + len).take_while(|&index| state.is_open(index)).count();
        let queued = state.segments[segments.clone()].to_vec();
        let snapshot = queued[queued.len() - 1].snapshot.expect("segments for workers have snapshots");
        let header = state.header_of(&segments);
        if memory_for(snapshot.len, header) > memory_limit {
            state.workers -= 1;
            self.changed.notify_one();
            return Ok(None);
        }
        for queued in &mut state.segments[segments.clone()] {
            queued.status = Status::InTask(start);
        }
        state.first_open = segments.end;
        drop(state);

        let snapshot = self.store.get(snapshot)?;
        let mut changes = Vec::new();
        for segment in &queued {
            changes.extend_from_slice(&self.store.get(segment.changes)?);
        }
        Ok(Some(Task { segments, header, wants_lrat: self.wants_lrat, snapshot, changes }))
    }

    pub fn finish_task(&self, TaskResult { segments, checked }: TaskResult) -> Result<()> {
        let checked = self.store.put(&checked)?;
        let mut state = lock(&self.state);
        if !self.is_abandoned(&segments) {
            let is_in_task =
                |queued: &QueuedSegment| matches!(queued.status, Status::InTask(start) if start == segments.start);
            assert!(state.segments[segments.clone()].iter().all(is_in_task), "only a task that was taken is finished");
            let header = state.header_of(&segments);
            state.checked_lemmas += header.lemma_count();
            let last = segments.end - 1;
            state.segments[last].status = Status::Finished(FinishedTask { segments, header, checked });
        }
        Ok(())
    }

    /// What a worker of this process does, for as long as it `is_wanted`.
    pub fn speculate_while(&self, memory_limit: u64, is_wanted: impl Fn() -> bool) -> Result<()> {
        while is_wanted()
            && let Some(task) = self.take_task(memory_limit)?
        {
            if let Some(result) =
                task.speculate(self.context.cluster, self.shared_inputs(), || self.is_abandoned(&task.segments))?
            {
                self.finish_task(result)?;
            }
        }
        Ok(())
    }
}
