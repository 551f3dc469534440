//! Who has which segments. Guessing threads take them from the front, and the leader from the back.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, OnceLock};

use super::guess::{Task, memory_for};
use super::segment::{Outline, Segment, Words};
use super::shelf::{Shelf, Shelved};
use crate::backward::TrimContext;
use crate::check::propagation::{InputLists, SharedInputs};
use crate::error::Result;
use crate::parallel::{lock, wait_until};

/// A longer task guesses less in vain, but its findings are held in memory.
const MAX_SEGMENTS_IN_A_TASK: usize = 8;

/// Guessing threads share a formula that has more than one clause for every so many bytes of the budget. A smaller
/// one takes a thread under a hundredth of the budget, and is quicker as a copy.
const BUDGET_PER_COPIED_CLAUSE: u64 = 1 << 14;

pub(super) struct Board<'a> {
    trimming: TrimContext<'a>,
    input_lists: OnceLock<InputLists>,
    pub shelf: Shelf,
    /// Whether the lemmas' literals and ordered hints are wanted, and not only the verdict.
    pub wants_lrat: bool,
    state: Mutex<State>,
    changed: Condvar,
    /// The leader has claimed the segments from this index on. It changes only while the state is locked.
    claimed_from: AtomicUsize,
}

#[derive(Default)]
struct State {
    segments: Vec<Posted>,
    /// No segment before this one is open.
    first_open: usize,
    /// How many threads have come to guess.
    guessers: usize,
    guessed_lemmas: u64,
}

#[derive(Clone)]
pub(super) struct Posted {
    pub outline: Outline,
    pub changes: Shelved,
    /// Only where some thread may guess.
    pub snapshot: Option<Shelved>,
    status: Status,
}

#[derive(Clone)]
enum Status {
    Open,
    /// It is in a task, which starts with the segment at this index.
    InTask(usize),
    /// It is the last of a finished task.
    Guessed(Guess),
}

#[derive(Clone)]
pub(super) struct Guess {
    pub segments: Range<usize>,
    pub outline: Outline,
    pub findings: Shelved,
}

impl State {
    fn outline_of(&self, segments: &Range<usize>) -> Outline {
        Outline { first_id: self.segments[segments.start].outline.first_id, ..self.segments[segments.end - 1].outline }
    }

    fn is_open(&self, index: usize) -> bool {
        matches!(self.segments[index].status, Status::Open)
    }
}

impl<'a> Board<'a> {
    pub fn new(trimming: &TrimContext<'a>, wants_lrat: bool) -> Self {
        Self {
            trimming: *trimming,
            input_lists: OnceLock::new(),
            shelf: Shelf::new(trimming),
            wants_lrat,
            state: Mutex::default(),
            changed: Condvar::new(),
            claimed_from: AtomicUsize::new(usize::MAX),
        }
    }

    pub fn shares_inputs(&self) -> bool {
        self.trimming.formula.len() as u64 > self.trimming.memory / BUDGET_PER_COPIED_CLAUSE
    }

    pub fn shared_inputs(&self) -> SharedInputs<'_> {
        let TrimContext { formula, variables, .. } = self.trimming;
        let list = || if self.shares_inputs() { InputLists::new(formula, variables) } else { InputLists::default() };
        SharedInputs { formula, lists: self.input_lists.get_or_init(list) }
    }

    pub fn post(&self, segment: Segment, snapshot: Option<Words>) -> Result<()> {
        let changes = self.shelf.put(segment.changes)?;
        let snapshot = snapshot.map(|snapshot| self.shelf.put(snapshot)).transpose()?;
        lock(&self.state).segments.push(Posted { outline: segment.outline, changes, snapshot, status: Status::Open });
        self.changed.notify_one();
        Ok(())
    }

    pub fn segment_count(&self) -> usize {
        lock(&self.state).segments.len()
    }

    pub fn segment(&self, index: usize) -> Posted {
        lock(&self.state).segments[index].clone()
    }

    pub fn guessed_lemmas(&self) -> u64 {
        lock(&self.state).guessed_lemmas
    }

    /// Whether the leader has started on its way back.
    pub fn is_leader_back(&self) -> bool {
        self.claimed_from.load(Relaxed) < usize::MAX
    }

    /// Gives the leader the segment at `index`, and any finished guess that ends with it. A guess that is under way
    /// is abandoned, since the leader needs less time for a segment.
    pub fn claim(&self, index: usize) -> Option<Guess> {
        let mut state = lock(&self.state);
        self.claimed_from.fetch_min(index, Relaxed);
        match state.segments.get(index)?.status.clone() {
            Status::Open => None,
            Status::Guessed(guess) => Some(guess),
            Status::InTask(start) => {
                for posted in &mut state.segments[start..index] {
                    posted.status = Status::Open;
                }
                state.first_open = state.first_open.min(start);
                self.changed.notify_all();
                None
            }
        }
    }

    /// Ends all guessing.
    pub fn close(&self) {
        let _state = lock(&self.state);
        self.claimed_from.store(0, Relaxed);
        self.changed.notify_all();
    }

    pub fn is_abandoned(&self, segments: &Range<usize>) -> bool {
        self.claimed_from.load(Relaxed) < segments.end
    }

    pub fn count_guesser(&self) {
        lock(&self.state).guessers += 1;
    }

    /// Waits for segments to guess. `None` means that there will be none that take at most `allowance` bytes.
    pub fn take_task(&self, allowance: u64) -> Result<Option<(Range<usize>, Task)>> {
        let open_end = |state: &State| state.segments.len().min(self.claimed_from.load(Relaxed));
        let first_open = |state: &State| (state.first_open..open_end(state)).find(|&index| state.is_open(index));
        let is_closed = || self.claimed_from.load(Relaxed) == 0;
        let is_ready = |state: &State| is_closed() || first_open(state).is_some();
        let mut state = wait_until(self.trimming.cluster, &self.state, &self.changed, is_ready)?;
        let Some(start) = first_open(&state) else { return Ok(None) };
        // Tasks shrink as the open segments get fewer, so that all threads and the leader end together.
        let len = ((open_end(&state) - start) / (state.guessers + 2)).clamp(1, MAX_SEGMENTS_IN_A_TASK);
        let segments = start..start + (start..start + len).take_while(|&index| state.is_open(index)).count();
        let posted = state.segments[segments.clone()].to_vec();
        let snapshot = posted[posted.len() - 1].snapshot.as_ref().expect("segments for guessing have snapshots");
        let outline = state.outline_of(&segments);
        if memory_for(snapshot.bytes(), outline) > allowance {
            state.guessers -= 1;
            self.changed.notify_one();
            return Ok(None);
        }
        for posted in &mut state.segments[segments.clone()] {
            posted.status = Status::InTask(start);
        }
        state.first_open = segments.end;
        drop(state);

        let mut task = Task::new(outline, self.wants_lrat, &self.shelf.get(snapshot)?);
        for segment in &posted {
            task.0.extend_from_slice(&self.shelf.get(&segment.changes)?);
        }
        Ok(Some((segments, task)))
    }

    pub fn finish_task(&self, segments: Range<usize>, findings: Words) -> Result<()> {
        let findings = self.shelf.put(findings)?;
        let mut state = lock(&self.state);
        if !self.is_abandoned(&segments) {
            let outline = state.outline_of(&segments);
            state.guessed_lemmas += outline.lemma_count();
            let last = segments.end - 1;
            state.segments[last].status = Status::Guessed(Guess { segments, outline, findings });
        }
        Ok(())
    }

    /// What a guessing thread of this process does, for as long as it `is_wanted`.
    pub fn guess_while(&self, allowance: u64, is_wanted: impl Fn() -> bool) -> Result<()> {
        while is_wanted()
            && let Some((segments, task)) = self.take_task(allowance)?
        {
            if let Some(findings) =
                task.guess(self.trimming.cluster, self.shared_inputs(), || self.is_abandoned(&segments))?
            {
                self.finish_task(segments, findings)?;
            }
        }
        Ok(())
    }
}
