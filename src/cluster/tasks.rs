//! Hands out numbered tasks to the threads of all ranks as they fall idle.

use std::thread;

use super::mailbox::{Channel, ROOT};
use super::ranks::Cluster;
use super::wire::{self, Message};
use crate::error::Result;
use crate::parallel;

impl Cluster {
    /// Runs `work` once for each task that some rank has `offered` to do, in the order offered.
    /// The root passes each result to `collect`.
    pub(crate) fn share_out<R: Message>(
        &self,
        offered: Vec<usize>,
        threads: usize,
        work: impl Fn(usize) -> Result<R> + Sync,
        collect: impl FnMut(usize, R) -> Result<()> + Send,
    ) -> Result<()> {
        let threads = threads.min(offered.len());
        let offers = self.gather((threads, offered))?;
        thread::scope(|scope| {
            let dispatcher = offers.map(|offers| parallel::spawn(self, scope, || self.dispatch(offers, collect)));
            let worked = parallel::each_thread(self, &mut vec![(); threads], |()| {
                let mut done = None;
                loop {
                    self.send(ROOT, Channel::Request, wire::encode(&done.take()));
                    let Some(task) = wire::decode(&self.receive(ROOT, Channel::Task)?)? else { return Ok(()) };
                    done = Some((task, work(task)?));
                }
            });
            worked.and(dispatcher.map_or(Ok(()), |dispatcher| dispatcher.join()))
        })
    }

    fn dispatch<R: Message>(
        &self,
        offers: Vec<(usize, Vec<usize>)>,
        mut collect: impl FnMut(usize, R) -> Result<()>,
    ) -> Result<()> {
        let mut busy: usize = offers.iter().map(|(threads, _)| threads).sum();
        let mut taken = vec![false; offers.iter().flat_map(|(_, tasks)| tasks).max().map_or(0, |last| last + 1)];
        let mut queues: Vec<_> = offers.into_iter().map(|(_, tasks)| tasks.into_iter()).collect();
        while busy > 0 {
            let (rank, request) = self.receive_from_any(Channel::Request)?;
            let next = queues[rank].find(|&task| !std::mem::replace(&mut taken[task], true));
            self.send(rank, Channel::Task, wire::encode(&next));
            busy -= usize::from(next.is_none());
            if let Some((task, result)) = wire::decode(&request)? {
                collect(task, result)?;
            }
        }
        Ok(())
    }
}
