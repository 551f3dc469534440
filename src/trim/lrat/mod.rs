//! Finds the LRAT lemmas and hints that a refutation needs.
//!
//! A `file` is read backwards once, by the pruner (`prune`), which `certify` shares. It takes the hints at their word.
//! Only `plain` binary can be read so, and all else gets a copy first (`staging`). The lemmas that are left wait as
//! batches (`pruned`). All threads then check those (`resolved_batch`), again from the last one back, and normalise
//! their hints (`replay`). What the normalised hints still need is given out (`checked`), and the `justifier` decides
//! on the steps that are not RUP, by their `groups`.
//!
//! The verdict does not rest on the pruner: each lemma that is given out was checked against the literals of clauses
//! with smaller new IDs, which are inputs or are given out too. The file's deletions are not trusted either. The
//! candidates of such a step are all clauses that it or a later lemma uses, and the output deletes all others before it.
//!
//! A `derivation` that we make ourselves is in memory, and goes `backward` through the same check.

mod backward;
mod checked;
mod decoded_chunk;
mod derivation;
mod file;
mod goals;
mod groups;
mod justifier;
mod lemma_decoder;
mod plain;
mod premises;
mod prune;
mod pruned;
mod replay;
mod resolved_batch;
mod staging;
#[cfg(test)]
mod tests;

pub(crate) use backward::trim_derivation;
pub(crate) use derivation::{ClauseTable, Derivation};
pub(super) use file::trim_file;
pub(crate) use plain::PlainProof;
pub(crate) use prune::{Kept, Pruner};
pub(crate) use replay::HintReplay;
