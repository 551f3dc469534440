//! Where a writer gets its lemmas from.

use super::packed::Batch;
use crate::clause::Lit;
use crate::error::Result;

/// Batches in the order of the proof, each with its own lemmas still last to first.
pub(crate) trait Source: Send {
    fn next(&mut self) -> Result<Option<Batch>>;

    /// Rewrites a DRAT lemma of the batch that `next` gave last, or answers false to drop it.
    fn adjust(&self, _lemma: &mut Vec<Lit>) -> bool {
        true
    }
}
