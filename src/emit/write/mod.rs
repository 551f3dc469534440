//! Writes batches as a proof, in LRAT or DRAT, which with witnesses are LSR and DSR.

mod drat;
mod encoder;
mod format;
mod hint_encoder;
mod lrat;
mod numbering;
mod padded;
mod renaming;

pub(crate) use encoder::{BatchEncoder, Renumbered};
pub(super) use format::corrupt_literals;
pub(crate) use format::{Inputs, OutputFormat, validate};
pub(crate) use numbering::Numbering;

use crate::cluster::Cluster;
use crate::emit::batch::Source;
use crate::error::{Error, Result};
use crate::options::Format;

impl OutputFormat<'_> {
    /// Writes the lemmas of `source` to `sink`, and returns the number of additions.
    pub fn write(
        &self,
        cluster: &Cluster,
        threads: usize,
        source: &mut impl Source,
        sink: impl FnMut(&[u8]) -> Result<()> + Send,
    ) -> Result<u64> {
        match self.format {
            Format::Lrat | Format::Lsr => lrat::write(self, cluster, threads, source, sink),
            Format::Drat | Format::Dsr => drat::write(self, cluster, source, sink),
            Format::Pdrat => Err(Error::malformed(format::PDRAT_IS_NOT_WRITTEN)),
        }
    }
}
