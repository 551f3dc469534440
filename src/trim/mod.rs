//! Backwards: which lemmas and hints does a refutation need? Only those are checked.

mod drat;
mod lrat;
mod merge;
mod needed;
mod task;

pub(crate) use lrat::{Derivation, HintChain, trim_derivation};
use task::Sink;
pub(crate) use task::Trimming;

use crate::error::{Error, Result};
use crate::formats::{Dialect, ProofReader};

/// Checks an LRAT or DRAT refutation, and gives `sink` its needed lemmas as LRAT, last to first.
pub(crate) fn elaborate(trimming: &Trimming, reader: &mut ProofReader, sink: Sink) -> Result<()> {
    match reader.dialect() {
        Dialect::Lrat | Dialect::Partial => {
            lrat::read(trimming, reader).and_then(|read| trim_derivation(trimming, &read, sink))
        }
        Dialect::Drat => drat::check(trimming, reader, Some(sink)),
        Dialect::Pdrat => {
            Err(Error::malformed(format!("{}: PDRAT can be checked, but not trimmed", reader.origin().name)))
        }
    }
    .map_err(|error| reader.explain(error))
}

/// Like `elaborate`, but equal clauses are merged, and what is then unneeded is left out too.
pub(crate) fn elaborate_merging(trimming: &Trimming, reader: &mut ProofReader, sink: Sink) -> Result<()> {
    let mut trimmed = merge::Trimmed::default();
    elaborate(trimming, reader, &mut |lemma| {
        trimmed.push(lemma);
        Ok(())
    })?;
    trimmed.merge(trimming, sink)
}

/// Like `elaborate`, without collecting hints.
pub(crate) fn check(trimming: &Trimming, reader: &mut ProofReader) -> Result<()> {
    match reader.dialect() {
        Dialect::Drat => drat::check(trimming, reader, None).map_err(|error| reader.explain(error)),
        _ => elaborate(trimming, reader, &mut |_| Ok(())),
    }
}
