//! A rank's mailbox: the messages that wait to be sent or received, and its record of failure.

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
    /// An error for the root, or the root's order to halt.
    Failed,
    /// The end of a job. It is the last channel, and the only one that a halted job still receives on.
    Finished,
}

/// A tag is a job and a channel, so what a failed job left under way never reaches the next.
pub(super) type Tag = u32;
const CHANNELS: u32 = 16;
/// The numbers of jobs wrap around here.
const JOBS: u32 = 1024;
const NO_JOB: u32 = JOBS;
/// All tags are below this.
#[cfg(feature = "mpi")]
pub(super) const TAGS: Tag = JOBS * CHANNELS;
const _: () = assert!((Channel::Finished as u32) < CHANNELS);

fn job_of(tag: Tag) -> u32 {
    tag / CHANNELS
}

/// A message on its way to another rank.
#[cfg_attr(not(feature = "mpi"), allow(dead_code))]
pub(super) struct Envelope {
    pub to: usize,
    pub tag: Tag,
    /// The bytes are shared where one message goes to several ranks.
    pub bytes: Arc<Vec<u8>>,
}

#[derive(Default)]
pub(super) struct State {
    /// The messages that have arrived, by tag and sender.
    inbox: BTreeMap<(Tag, usize), VecDeque<Vec<u8>>>,
    pub outbox: Vec<Envelope>,
    /// On the root, the job's first error and when it came.
    pub failure: Option<(Error, Instant)>,
    /// Whether the MPI thread is to end once the outbox is empty.
    pub is_closed: bool,
    pub bytes_sent: u64,
    /// The processor time of the MPI thread, which polls for messages.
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
    /// The job that has failed, or `NO_JOB`. A rank may hear of it before it has begun that job.
    halted_job: AtomicU32,
    state: Mutex<State>,
    /// Wakes those who wait for the inbox.
    arrived: Condvar,
    /// Wakes the MPI thread for the outbox.
    pub outbox_filled: Condvar,
}

impl Mailbox {
    pub fn new(rank: usize, size: usize) -> Self {
        Self {
            rank,
            size,
            job: AtomicU32::new(0),
            halted_job: AtomicU32::new(NO_JOB),
            state: Mutex::default(),
            arrived: Condvar::new(),
            outbox_filled: Condvar::new(),
        }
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
        self.put_in_outbox(to, tag, Arc::new(bytes));
    }

    /// Sends to other ranks, without a copy for each.
    pub fn send_to_each(&self, ranks: Range<usize>, channel: Channel, bytes: &Arc<Vec<u8>>) {
        for to in ranks {
            self.put_in_outbox(to, self.tag(channel), Arc::clone(bytes));
        }
    }

    fn put_in_outbox(&self, to: usize, tag: Tag, bytes: Arc<Vec<u8>>) {
        debug_assert!(to < self.size && to != self.rank);
        let mut state = self.state();
        state.bytes_sent += bytes.len() as u64;
        state.outbox.push(Envelope { to, tag, bytes });
        drop(state);
        self.outbox_filled.notify_one();
    }

    /// Puts a message in the inbox. One of failure halts its job, and the root passes the first on to all ranks.
    pub fn deliver(&self, from: usize, tag: Tag, bytes: Vec<u8>) {
        let mut state = self.state();
        if tag % CHANNELS == Channel::Failed as u32 {
            self.halted_job.store(job_of(tag), Relaxed);
            if self.rank == ROOT && state.failure.is_none() {
                let error = match wire::decode(&bytes) {
                    Ok(failure) => Error(Box::new(failure)),
                    Err(undecodable) => undecodable,
                };
                state.failure = Some((error, Instant::now()));
                state.outbox.extend((1..self.size).map(|to| Envelope { to, tag, bytes: Arc::default() }));
                self.outbox_filled.notify_one();
            }
        } else {
            state.inbox.entry((tag, from)).or_default().push_back(bytes);
        }
        drop(state);
        self.arrived.notify_all();
    }

    /// Waits for a message from one of the ranks `from`, and returns it with its sender.
    pub fn receive(&self, from: RangeInclusive<usize>, channel: Channel) -> Result<(usize, Vec<u8>)> {
        let tag = self.tag(channel);
        let mut state = self.state();
        loop {
            if !matches!(channel, Channel::Finished) {
                self.check_cancelled()?;
            }
            for (&(_, sender), queue) in state.inbox.range_mut((tag, *from.start())..=(tag, *from.end())) {
                if let Some(bytes) = queue.pop_front() {
                    return Ok((sender, bytes));
                }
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

    /// Halts the job on this rank, and tells the root why.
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
        let job = job_of(tag);
        let next_job = (job + 1) % JOBS;
        self.job.store(next_job, Relaxed);
        let _ = self.halted_job.compare_exchange(job, NO_JOB, Relaxed, Relaxed);
        self.state().inbox.retain(|&(tag, _), _| job_of(tag) == next_job);
        if self.rank == ROOT {
            for rank in 1..self.size {
                self.send_tagged(rank, tag, wire::encode(&outcome));
            }
        }
        match outcome {
            Some(failure) => Err(Error(failure)),
            None => Ok(()),
        }
    }

    pub fn close(&self) {
        self.state().is_closed = true;
        self.outbox_filled.notify_one();
    }
}
