//! Checks a refutation backwards, with the engine for its format.

use super::lemma_list::LemmaList;
use super::merge::merge_duplicates;
use crate::backward::{Sink, TrimContext};
use crate::drat;
use crate::error::{Error, Result};
use crate::formats::{Dialect, ProofReader};
use crate::trim::lrat;

/// Checks an LRAT or DRAT refutation, and gives `sink` its needed lemmas as LRAT, last to first.
pub(crate) fn elaborate(trimming: &TrimContext, reader: &mut ProofReader, sink: Sink) -> Result<()> {
    let outcome = match reader.dialect() {
        Dialect::Lrat | Dialect::Partial => lrat::trim_file(trimming, reader, sink),
        Dialect::Drat => drat::check(trimming, reader, Some(sink)),
        Dialect::Pdrat => {
            Err(Error::malformed(format!("{}: PDRAT can be checked, but not trimmed", reader.origin().name)))
        }
    };
    outcome.map_err(|error| reader.explain(error))
}

/// Like [`elaborate`], but keeps the lemmas in memory.
pub(crate) fn elaborate_to_list(trimming: &TrimContext, reader: &mut ProofReader) -> Result<LemmaList> {
    let mut lemmas = LemmaList::default();
    elaborate(trimming, reader, &mut |lemma| {
        lemmas.push(lemma);
        Ok(())
    })?;
    Ok(lemmas)
}

/// Like [`elaborate`], but equal clauses are merged, and what is then unneeded is left out too.
pub(super) fn elaborate_merging(trimming: &TrimContext, reader: &mut ProofReader, sink: Sink) -> Result<()> {
    merge_duplicates(trimming, elaborate_to_list(trimming, reader)?, sink)
}

/// Like [`elaborate`], without collecting hints.
pub(crate) fn check(trimming: &TrimContext, reader: &mut ProofReader) -> Result<()> {
    match reader.dialect() {
        Dialect::Drat => drat::check(trimming, reader, None).map_err(|error| reader.explain(error)),
        _ => elaborate(trimming, reader, &mut |_| Ok(())),
    }
}
