//! Hands out numbered tasks to the threads of all ranks as they fall idle.

use std::collections::VecDeque;
use std::iter::Peekable;
use std::thread;

use serde::{Deserialize, Serialize};

use super::mailbox::{Channel, ROOT};
use super::ranks::Cluster;
use super::wire::{self, Message};
use crate::error::Result;
use crate::parallel;

/// What the root's dispatcher hears.
#[derive(Serialize, Deserialize)]
enum Request<R> {
    /// A thread wants a task, and maybe has the result of its last one.
    Idle(Option<(usize, R)>),
    /// The next task can start, with these encoded details.
    Announcement(Vec<u8>),
}

/// The tasks that a rank can do, in its order.
#[derive(Serialize, Deserialize)]
enum Offer {
    Listed(Vec<usize>),
    /// All below this number.
    Every(usize),
}

impl Offer {
    fn len(&self) -> usize {
        match self {
            Self::Listed(tasks) => tasks.len(),
            Self::Every(count) => *count,
        }
    }

    /// One more than the last task.
    fn end(&self) -> usize {
        match self {
            Self::Listed(tasks) => tasks.iter().max().map_or(0, |last| last + 1),
            Self::Every(count) => *count,
        }
    }

    fn into_tasks(self) -> Box<dyn Iterator<Item = usize>> {
        match self {
            Self::Listed(tasks) => Box::new(tasks.into_iter()),
            Self::Every(count) => Box::new(0..count),
        }
    }
}

/// What a task waits for.
#[derive(Clone, Copy, PartialEq)]
enum Start {
    AtOnce,
    WhenAnnounced,
    /// The root first collects the last result of the thread that gets the task.
    #[cfg_attr(not(feature = "solver"), allow(dead_code, reason = "only `conquer` waits for that"))]
    WhenCollected,
}

/// A rank's part in handing out tasks.
struct Share {
    offered: Offer,
    start: Start,
    threads: usize,
}

impl Cluster {
    /// Runs `work` once for each task that some rank has `offered` to do, in the order offered.
    /// The root passes each result to `collect`.
    ///
    /// Collective.
    pub(crate) fn share_out<R: Message>(
        &self,
        offered: Vec<usize>,
        threads: usize,
        work: impl Fn(usize) -> Result<R> + Sync,
        collect: impl FnMut(usize, R) -> Result<()> + Send,
    ) -> Result<()> {
        let share = Share { offered: Offer::Listed(offered), start: Start::AtOnce, threads };
        self.run_tasks(share, |task, _| work(task), |_| Ok(true), collect, drop)
    }

    /// As [`Self::share_out`] for `count` tasks that any rank can do. The root asks `admit` just before a task
    /// starts, and leaves it out if the answer is false. Once the root has collected a result, the thread that made it
    /// passes it to `release`.
    ///
    /// Collective.
    #[cfg(feature = "solver")]
    pub(crate) fn share_out_as_admitted<R: Message>(
        &self,
        count: usize,
        threads: usize,
        admit: impl FnMut(usize) -> Result<bool> + Send,
        work: impl Fn(usize) -> Result<R> + Sync,
        collect: impl FnMut(usize, R) -> Result<()> + Send,
        release: impl Fn(R) + Sync,
    ) -> Result<()> {
        let share = Share { offered: Offer::Every(count), start: Start::WhenCollected, threads };
        self.run_tasks(share, |task, _| work(task), admit, collect, release)
    }

    /// As [`Self::share_out`] for `count` tasks that any rank can do, each once the root has announced it.
    ///
    /// Collective.
    pub(crate) fn share_out_as_announced<D: Message, R: Message>(
        &self,
        count: usize,
        threads: usize,
        work: impl Fn(usize, D) -> Result<R> + Sync,
        collect: impl FnMut(usize, R) -> Result<()> + Send,
    ) -> Result<()> {
        let work = |task, details: &[u8]| work(task, wire::decode(details)?);
        let share = Share { offered: Offer::Every(count), start: Start::WhenAnnounced, threads };
        self.run_tasks(share, work, |_| Ok(true), collect, drop)
    }

    /// Lets the next task of [`Self::share_out_as_announced`] start. Its `work` gets the `details`.
    pub(crate) fn announce_task(&self, details: &impl Message) {
        assert!(self.is_root(), "only announcements of one rank have an order");
        self.send(ROOT, Channel::Request, wire::encode(&Request::<()>::Announcement(wire::encode(details))));
    }

    /// Collective.
    fn run_tasks<R: Message>(
        &self,
        Share { offered, start, threads }: Share,
        work: impl Fn(usize, &[u8]) -> Result<R> + Sync,
        admit: impl FnMut(usize) -> Result<bool> + Send,
        collect: impl FnMut(usize, R) -> Result<()> + Send,
        release: impl Fn(R) + Sync,
    ) -> Result<()> {
        let threads = threads.min(offered.len());
        let offers = self.gather((threads, offered))?;
        thread::scope(|scope| {
            let dispatcher = offers.map(|offers| {
                parallel::spawn(self, scope, || Dispatcher::new(offers, start).run(self, admit, collect))
            });
            let worked = parallel::each_thread(self, &mut vec![(); threads], |()| {
                let mut done = None;
                loop {
                    let request = Request::Idle(done.take());
                    self.send(ROOT, Channel::Request, wire::encode(&request));
                    let answer: Option<(usize, Vec<u8>)> = wire::decode(&self.receive(ROOT, Channel::Task)?)?;
                    if let Request::Idle(Some((_, result))) = request {
                        release(result);
                    }
                    let Some((task, details)) = answer else { return Ok(()) };
                    done = Some((task, work(task, &details)?));
                }
            });
            worked.and(dispatcher.map_or(Ok(()), |dispatcher| dispatcher.join()))
        })
    }
}

struct Dispatcher {
    start: Start,
    /// By rank, the tasks that it has offered to do.
    offers: Vec<Peekable<Box<dyn Iterator<Item = usize>>>>,
    is_taken: Vec<bool>,
    /// The details of each task that can start.
    announced: Vec<Vec<u8>>,
    /// The rank of each thread that waits for an answer.
    idle: VecDeque<usize>,
    /// How many threads have not been told to stop.
    running: usize,
}

impl Dispatcher {
    /// `offers` has each rank's threads and tasks.
    fn new(offers: Vec<(usize, Offer)>, start: Start) -> Self {
        let task_count = offers.iter().map(|(_, offer)| offer.end()).max().unwrap_or(0);
        Self {
            start,
            running: offers.iter().map(|(threads, _)| threads).sum(),
            offers: offers.into_iter().map(|(_, offer)| offer.into_tasks().peekable()).collect(),
            is_taken: vec![false; task_count],
            announced: vec![Vec::new(); if start == Start::WhenAnnounced { 0 } else { task_count }],
            idle: VecDeque::new(),
        }
    }

    fn run<R: Message>(
        mut self,
        cluster: &Cluster,
        mut admit: impl FnMut(usize) -> Result<bool>,
        mut collect: impl FnMut(usize, R) -> Result<()>,
    ) -> Result<()> {
        while self.running > 0 {
            let (rank, request) = cluster.receive_from_any(Channel::Request)?;
            let mut done = None;
            match wire::decode(&request)? {
                Request::Announcement(details) => self.announced.push(details),
                Request::Idle(result) => {
                    self.idle.push_back(rank);
                    done = result;
                }
            }
            if let Some((task, result)) = done.take_if(|_| self.start == Start::WhenCollected) {
                collect(task, result)?;
            }
            self.answer_idle_threads(cluster, &mut admit)?;
            if let Some((task, result)) = done {
                collect(task, result)?;
            }
        }
        Ok(())
    }

    fn answer_idle_threads(&mut self, cluster: &Cluster, mut admit: impl FnMut(usize) -> Result<bool>) -> Result<()> {
        while let Some(&rank) = self.idle.front() {
            let offer = &mut self.offers[rank];
            while offer.next_if(|&task| self.is_taken[task]).is_some() {}
            let answer = match offer.peek() {
                Some(&task) if task >= self.announced.len() => break,
                Some(&task) => {
                    self.is_taken[task] = true;
                    if !admit(task)? {
                        continue;
                    }
                    Some((task, std::mem::take(&mut self.announced[task])))
                }
                None => {
                    self.running -= 1;
                    None
                }
            };
            cluster.send(rank, Channel::Task, wire::encode(&answer));
            self.idle.pop_front();
        }
        Ok(())
    }
}
