//! Merges a rank's own batches with its children's, from the last epoch and solver down.
//!
//! A child sends a bundle of batches for each credit from its parent, which bounds every buffer.
//! Every stream marks the end of each epoch, and a mark is passed on at once. So a parent never
//! waits for lemmas of an epoch whose exchange is waiting for that parent: no deadlock.

use std::collections::VecDeque;

use priority_queue::PriorityQueue;
use rustc_hash::FxBuildHasher;

use crate::assemble::job::Job;
use crate::cluster::{Channel, Cluster};
use crate::emit::{BATCH_BYTES, Batch};
use crate::error::Result;
use crate::parallel::Sequencer;

const BUNDLE_BYTES: usize = BATCH_BYTES / 2;
const MOST_CREDITS: usize = 16;

enum Stream<'a> {
    Own(&'a Sequencer<'a, Batch>),
    Child { rank: usize, bundle: VecDeque<Batch> },
}

impl Stream<'_> {
    fn next(&mut self, cluster: &Cluster) -> Result<Batch> {
        match self {
            Self::Own(pruned) => pruned.pop(),
            Self::Child { rank, bundle } => loop {
                if let Some(batch) = bundle.pop_front() {
                    return Ok(batch);
                }
                *bundle = Batch::split_all(cluster.receive(*rank, Channel::Lemmas)?).into();
                cluster.send(*rank, Channel::Credit, Vec::new());
            },
        }
    }
}

/// Gives `sink` the batches of this rank's subtree, and one mark after each epoch.
pub(crate) fn merge(
    job: &Job,
    fan_in: usize,
    pruned: &Sequencer<Batch>,
    mut sink: impl FnMut(Batch) -> Result<()>,
) -> Result<()> {
    let cluster = job.cluster;
    let children = cluster.tree(fan_in).children;
    let credits = (job.budget.incoming / children.len().max(1) / (BUNDLE_BYTES + BATCH_BYTES)).clamp(1, MOST_CREDITS);
    children.clone().for_each(|rank| (0..credits).for_each(|_| cluster.send(rank, Channel::Credit, Vec::new())));
    let mut streams: Vec<_> =
        children.map(|rank| Stream::Child { rank, bundle: VecDeque::new() }).chain([Stream::Own(pruned)]).collect();
    let mut keys = PriorityQueue::with_hasher(FxBuildHasher);
    for epoch in (0..job.epochs.count()).rev() {
        let mut heads = streams.iter_mut().map(|stream| stream.next(cluster)).collect::<Result<Vec<_>>>()?;
        keys.extend(heads.iter().map(Batch::key).enumerate());
        while let Some((stream, _)) = keys.pop() {
            if !heads[stream].ends_epoch() {
                sink(std::mem::take(&mut heads[stream]))?;
                heads[stream] = streams[stream].next(cluster)?;
                keys.push(stream, heads[stream].key());
            }
        }
        sink(Batch::end_of(epoch as u32))?;
    }
    Ok(())
}

/// Merges, and sends the result to the parent.
pub(crate) fn pass_up(job: &Job, fan_in: usize, parent: usize, pruned: &Sequencer<Batch>) -> Result<()> {
    let mut bundle = Vec::new();
    merge(job, fan_in, pruned, |batch| {
        let ends_epoch = batch.ends_epoch();
        if bundle.is_empty() {
            bundle = batch.into_bytes();
        } else {
            bundle.extend_from_slice(batch.bytes());
        }
        if ends_epoch || bundle.len() >= BUNDLE_BYTES {
            job.cluster.receive(parent, Channel::Credit)?;
            job.cluster.send(parent, Channel::Lemmas, std::mem::take(&mut bundle));
        }
        Ok(())
    })
}
