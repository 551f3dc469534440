//! Gives a source a thread of its own, since a writer asks its source on only one thread at a time.

use super::packed::Batch;
use super::source::Source;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::parallel::{self, Cancel, PipeEnd};

/// How many batches the source may be ahead of the consumer.
const BATCHES_AHEAD: usize = 4;

/// The consumer's end. It passes on batches, but not what a source does in [`Source::adjust`].
pub(crate) struct Relay(PipeEnd<Batch>);

impl Relay {
    pub fn run(cluster: &Cluster, source: &mut impl Source, consume: impl FnOnce(Self) -> Result<()>) -> Result<()> {
        let produce = |send: &(dyn Fn(Batch) + Sync)| {
            while let Some(batch) = source.next()? {
                cluster.check_cancelled()?;
                send(batch);
            }
            Ok(())
        };
        parallel::pipe(cluster, BATCHES_AHEAD, produce, |end| consume(Self(end)))?;
        Ok(())
    }
}

impl Source for Relay {
    fn next(&mut self) -> Result<Option<Batch>> {
        self.0.receive()
    }
}
