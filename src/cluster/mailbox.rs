//! A rank's mailboxes, and its record of failure.

use std::collections::{BTreeMap, VecDeque};
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::wire;
use crate::error::{Cause, Error, Failure, Result};
use crate::parallel::lock;

pub(crate) const ROOT: usize = 0;

/// Messages on one channel from one rank arrive in order.
#[derive(Clone, Copy)]
pub(crate) enum Channel {
    Collective,
    Direct,
    Exchange,
    Progress,
    Lemmas,
    Credit,
    Request,
    Task,
    #[cfg(feature = "solver")]
    Answered,
    Failed,
    Finished,
}

/// A tag is a job and a channel, so what a failed job left under way never reaches the next.
/// With one more bit for the MPI thread, it stays below 2^15, which every MPI allows.
pub(super) type Tag = u32;
const CHANNELS: u32 = 16;
const JOBS: u32 = 1024;
const NO_JOB: u32 = JOBS;

#[cfg_attr(not(feature = "mpi"), allow(dead_code))]
pub(super) struct Envelope {
    pub to: usize,
    pub tag: Tag,
    /// Shared where one message goes to several ranks.
    pub bytes: Arc<Vec<u8>>,
}

#[derive(Default)]
pub(super) struct State {
    inbox: BTreeMap<(Tag, usize), VecDeque<Vec<u8>>>,
    pub outbox: Vec<Envelope>,
    /// On the root, the job's first error and when it came.
    pub failure: Option<(Error, Instant)>,
    pub closed: bool,
    pub bytes_sent: u64,
    /// The processor time of the thread that polls for messages.
    pub polling_time: Duration,
}

#[cfg(feature = "solver")]
impl State {
    fn has_mail(&self, tag: Tag) -> bool {
        self.inbox.range((tag, 0)..=(tag, usize::MAX)).any(|(_, queue)| !queue.is_empty())
    }
}

pub(super) struct Mailbox {
    pub rank: usize,
    pub size: usize,
    job: AtomicU32,
    halted_job: AtomicU32,
    state: Mutex<State>,
    arrived: Condvar,
    pub posted: Condvar,
}

impl Mailbox {
    pub fn new(rank: usize, size: usize) -> Self {
        let (job, halted_job) = (AtomicU32::new(0), AtomicU32::new(NO_JOB));
        Self { rank, size, job, halted_job, state: Mutex::default(), arrived: Condvar::new(), posted: Condvar::new() }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        lock(&self.state)
    }

    fn tag(&self, channel: Channel) -> Tag {
        self.job.load(Relaxed) * CHANNELS + channel as u32
    }

    #[inline]
    pub fn check_cancelled(&self) -> Result<()> {
        if self.halted_job.load(Relaxed) == self.job.load(Relaxed) {
            return Err(Error::halted());
        }
        Ok(())
    }

    pub fn send(&self, to: usize, channel: Channel, bytes: Vec<u8>) {
        self.send_tagged(to, self.tag(channel), bytes);
    }

    fn send_tagged(&self, to: usize, tag: Tag, bytes: Vec<u8>) {
        if to == self.rank {
            return self.deliver(to, tag, bytes);
        }
        self.dispatch(to, tag, Arc::new(bytes));
    }

    /// Sends to other ranks, without a copy for each.
    pub fn send_to_each(&self, ranks: Range<usize>, channel: Channel, bytes: &Arc<Vec<u8>>) {
        ranks.for_each(|to| self.dispatch(to, self.tag(channel), Arc::clone(bytes)));
    }

    fn dispatch(&self, to: usize, tag: Tag, bytes: Arc<Vec<u8>>) {
        let mut state = self.state();
        state.bytes_sent += bytes.len() as u64;
        state.outbox.push(Envelope { to, tag, bytes });
        drop(state);
        self.posted.notify_one();
    }

    pub fn deliver(&self, from: usize, tag: Tag, bytes: Vec<u8>) {
        let mut state = self.state();
        if tag % CHANNELS == Channel::Failed as u32 {
            self.halted_job.store(tag / CHANNELS, Relaxed);
            if self.rank == ROOT && state.failure.is_none() {
                let error = wire::decode(&bytes).map_or_else(|error| error, |failure| Error(Box::new(failure)));
                state.failure = Some((error, Instant::now()));
                state.outbox.extend((1..self.size).map(|to| Envelope { to, tag, bytes: Arc::default() }));
                self.posted.notify_one();
            }
        } else {
            state.inbox.entry((tag, from)).or_default().push_back(bytes);
        }
        drop(state);
        self.arrived.notify_all();
    }

    pub fn receive(&self, from: RangeInclusive<usize>, channel: Channel) -> Result<(usize, Vec<u8>)> {
        let tag = self.tag(channel);
        let mut state = self.state();
        loop {
            if !matches!(channel, Channel::Finished) {
                self.check_cancelled()?;
            }
            let mut boxes = state.inbox.range_mut((tag, *from.start())..=(tag, *from.end()));
            if let Some(found) = boxes.find_map(|(&(_, sender), queue)| Some((sender, queue.pop_front()?))) {
                return Ok(found);
            }
            state = self.arrived.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
    }

    #[cfg(feature = "solver")]
    pub fn has_mail(&self, channel: Channel) -> bool {
        self.state().has_mail(self.tag(channel))
    }

    /// Returns when there is a message, when the job has failed, or after `patience`.
    #[cfg(feature = "solver")]
    pub fn await_mail(&self, channel: Channel, patience: Duration) {
        let is_idle = |state: &mut State| self.check_cancelled().is_ok() && !state.has_mail(self.tag(channel));
        drop(self.arrived.wait_timeout_while(self.state(), patience, is_idle));
    }

    pub fn fail(&self, error: &Error) {
        if error.cause() != Cause::Halted {
            self.send(ROOT, Channel::Failed, wire::encode(&error.0));
            if self.rank != ROOT {
                self.send(self.rank, Channel::Failed, Vec::new());
            }
        }
    }

    /// Ends the job once all ranks have, with the first error of any.
    pub fn settle(&self) -> Result<()> {
        let tag = self.tag(Channel::Finished);
        let outcome: Option<Box<Failure>> = if self.rank == ROOT {
            for rank in 1..self.size {
                self.receive(rank..=rank, Channel::Finished)?;
            }
            self.state().failure.take().map(|(error, _)| error.0)
        } else {
            self.send(ROOT, Channel::Finished, Vec::new());
            wire::decode(&self.receive(ROOT..=ROOT, Channel::Finished)?.1)?
        };
        let next = (tag / CHANNELS + 1) % JOBS;
        self.job.store(next, Relaxed);
        let _ = self.halted_job.compare_exchange(tag / CHANNELS, NO_JOB, Relaxed, Relaxed);
        self.state().inbox.retain(|(tag, _), _| tag / CHANNELS == next);
        if self.rank == ROOT {
            (1..self.size).for_each(|rank| self.send_tagged(rank, tag, wire::encode(&outcome)));
        }
        outcome.map_or(Ok(()), |failure| Err(Error(failure)))
    }

    pub fn close(&self) {
        self.state().closed = true;
        self.posted.notify_one();
    }
}
