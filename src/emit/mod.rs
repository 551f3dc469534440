//! Turns a proof's lemmas, found last to first, into the proof: with deletions, reversed and
//! renumbered. `assemble`, `trim` and `stitch` all end here.

mod batch;
mod builder;
mod drat;
mod duplicates;
mod encoder;
mod lrat;
mod numbering;
mod relay;
mod renaming;
mod reversal;
mod source;
mod spelling;
mod style;

pub(crate) use batch::{Antecedent, Batch, BatchKind, HintTarget, Key, LastUse, PackedLemma};
pub(crate) use builder::{BATCH_BYTES, BatchBuilder, Packer};
pub(crate) use duplicates::WithoutDuplicates;
pub(crate) use numbering::Numbering;
pub(crate) use relay::Relay;
pub(crate) use reversal::LemmaStack;
pub(crate) use source::Source;
pub(crate) use style::{Inputs, OutputFormat, validate};

use crate::cluster::Cluster;
use crate::error::Result;
use crate::options::Format;

impl OutputFormat<'_> {
    /// Returns the number of additions.
    pub fn write(
        &self,
        cluster: &Cluster,
        threads: usize,
        source: &mut impl Source,
        sink: impl FnMut(&[u8]) -> Result<()> + Send,
    ) -> Result<u64> {
        match self.format {
            Format::Lrat => lrat::write(self, cluster, threads, source, sink),
            Format::Drat | Format::Pdrat => drat::write(self, cluster, source, sink),
        }
    }
}
