//! Finds the LRAT lemmas and hints that a refutation needs.

mod backward;
mod decoded_chunk;
mod derivation;
mod justifier;
mod plain;
mod premises;
mod prune;
mod pruned;
mod reading;
mod replay;
mod spill_file;
mod staging;

pub(crate) use backward::trim_derivation;
pub(crate) use derivation::Derivation;
pub(crate) use plain::PlainProof;
pub(crate) use prune::{Kept, Pruner};
pub(super) use reading::read;
pub(crate) use replay::HintReplay;
