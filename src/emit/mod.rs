//! Turns a proof's lines, found last to first, into the proof: with deletions, reversed and
//! renumbered. `assemble`, `trim` and `stitch` all end here.

mod batch;
mod builder;
mod drat;
mod lrat;
mod reversal;

pub(crate) use batch::{Batch, Fate, Key, Line};
pub(crate) use builder::{BATCH_BYTES, BatchBuilder, Packer};
pub(crate) use reversal::Reversal;

use crate::clause::{Clauses, Lit};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::writer::Encoding;
use crate::options::{Deletions, Format, ProofOutput};

/// Batches in the order of the proof, each with its own lines still last to first.
pub(crate) trait Source: Send {
    fn next(&mut self) -> Result<Option<Batch>>;

    /// Rewrites a DRAT lemma of the batch that `next` gave last, or answers false to drop it.
    fn adjust(&self, _lemma: &mut Vec<Lit>) -> bool {
        true
    }
}

/// How a proof is written.
pub(crate) struct Style<'a> {
    format: Format,
    encoding: Encoding,
    /// The number of input clauses.
    originals: u64,
    deletes: bool,
    /// DRAT has no deletions after this many additions.
    drat_deletions_end: u64,
    keeps_ids: bool,
    inputs: Option<Inputs<'a>>,
}

/// What it takes to delete input clauses too.
pub(crate) struct Inputs<'a> {
    /// By ID less one. The others are deleted at the start.
    pub used: &'a [bool],
    /// DRAT deletes by literals.
    pub clauses: &'a Clauses,
}

/// Refuses an output that could not be written, before the work starts.
pub(crate) fn validate(output: &ProofOutput) -> Result<()> {
    if output.format == Some(Format::Pdrat) {
        return Err(Error::malformed("PDRAT can be checked, but not written"));
    }
    Ok(())
}

impl<'a> Style<'a> {
    pub fn new(output: &ProofOutput, originals: u64) -> Self {
        let (format, encoding) = (output.format.unwrap_or(Format::Lrat), Encoding::text_if(output.text));
        Self {
            format,
            encoding,
            originals,
            deletes: output.deletions != Some(Deletions::None),
            drat_deletions_end: u64::MAX,
            keeps_ids: false,
            inputs: None,
        }
    }

    pub fn keeping_ids(self, keeps_ids: bool) -> Self {
        Self { keeps_ids, ..self }
    }

    pub fn without_drat_deletions_from(self, drat_deletions_end: u64) -> Self {
        Self { drat_deletions_end, ..self }
    }

    /// A RAT step lists only the candidates that are used again, so all others must be gone.
    pub fn with_rat_steps(self, inputs: Option<Inputs<'a>>) -> Self {
        if !self.deletes {
            tracing::warn!("the proof has RAT steps, which need deletions: writing them all the same");
        }
        Self { deletes: true, inputs, ..self }
    }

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

    fn shows_deletion_of(&self, id: u64) -> bool {
        self.deletes && (id > self.originals || self.inputs.is_some())
    }

    fn unused_inputs(&self) -> impl Iterator<Item = u64> {
        let used = self.inputs.as_ref().map_or(&[][..], |inputs| inputs.used);
        (1..).zip(used).filter(|(_, used)| !**used).map(|(id, _)| id)
    }
}

#[cold]
fn unknown_clause(id: u64) -> Error {
    Error::system(format!("internal error: clause {id} is used where it is not live"))
}

#[cold]
fn corrupt_literals(id: u64) -> Error {
    Error::malformed(format!("the literals of the input's clause {id} are corrupt"))
}
