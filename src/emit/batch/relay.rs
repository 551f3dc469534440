//! Gives a source a thread of its own, since a writer asks its source on only one thread at a time.

use std::sync::mpsc::{self, Receiver};
use std::thread;

use super::packed::Batch;
use super::source::Source;
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::parallel;

const BATCHES_AHEAD: usize = 4;

/// Passes on batches, but not what a source does in [`Source::adjust`].
pub(crate) struct Relay {
    batches: Receiver<Result<Option<Batch>>>,
    has_ended: bool,
}

impl Relay {
    pub fn run(cluster: &Cluster, source: &mut impl Source, consume: impl FnOnce(Self) -> Result<()>) -> Result<()> {
        let (sender, batches) = mpsc::sync_channel(BATCHES_AHEAD);
        thread::scope(|scope| {
            let producer = parallel::spawn(cluster, scope, move || {
                loop {
                    let next = source.next();
                    let is_last = !matches!(next, Ok(Some(_)));
                    if sender.send(next).is_err() || is_last {
                        return Ok(());
                    }
                }
            });
            let consumed = consume(Self { batches, has_ended: false });
            producer.join().and(consumed)
        })
    }
}

impl Source for Relay {
    fn next(&mut self) -> Result<Option<Batch>> {
        if self.has_ended {
            return Ok(None);
        }
        // A producer that goes without a last word has failed, which must not pass for the proof's end.
        let next = self.batches.recv().map_err(|_| Error::halted())?;
        self.has_ended = !matches!(next, Ok(Some(_)));
        next
    }
}
