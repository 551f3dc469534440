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

/// A bundle is sent once it has this many bytes. Its last batch can take it past them.
const BUNDLE_BYTES: usize = BATCH_BYTES / 2;
const LARGEST_BUNDLE: usize = BUNDLE_BYTES + BATCH_BYTES;
const MAX_CREDITS: usize = 16;

/// Batches in descending order of their keys.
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
                send_credit(cluster, *rank);
            },
        }
    }
}

fn send_credit(cluster: &Cluster, child: usize) {
    cluster.send(child, Channel::Credit, Vec::new());
}

/// Gives `sink` the batches of this rank's subtree, and one mark after each epoch.
pub(super) fn merge(
    job: &Job,
    fan_in: usize,
    pruned: &Sequencer<Batch>,
    mut sink: impl FnMut(Batch) -> Result<()>,
) -> Result<()> {
    let cluster = job.cluster;
    let children = cluster.tree(fan_in).children;
    let credits = (job.budget.incoming / children.len().max(1) / LARGEST_BUNDLE).clamp(1, MAX_CREDITS);
    let mut streams = Vec::new();
    for rank in children {
        for _ in 0..credits {
            send_credit(cluster, rank);
        }
        streams.push(Stream::Child { rank, bundle: VecDeque::new() });
    }
    streams.push(Stream::Own(pruned));

    // A k-way merge: the queue has the index of each stream, with the key of that stream's head.
    let mut queue = PriorityQueue::with_hasher(FxBuildHasher);
    for epoch in (0..job.epochs.count() as u32).rev() {
        let mut heads = Vec::with_capacity(streams.len());
        for (index, stream) in streams.iter_mut().enumerate() {
            let head = stream.next(cluster)?;
            queue.push(index, head.key());
            heads.push(head);
        }
        while let Some((index, key)) = queue.pop() {
            debug_assert_eq!(key.epoch, epoch, "every stream marks the end of every epoch");
            if !heads[index].ends_epoch() {
                sink(std::mem::take(&mut heads[index]))?;
                heads[index] = streams[index].next(cluster)?;
                queue.push(index, heads[index].key());
            }
        }
        sink(Batch::end_of(epoch))?;
    }
    Ok(())
}

/// Merges, and sends the result to this rank's `parent`.
pub(super) fn pass_up(job: &Job, fan_in: usize, parent: usize, pruned: &Sequencer<Batch>) -> Result<()> {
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
