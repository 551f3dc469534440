//! Finds the LRAT lemmas and hints that a refutation needs.

mod backward;
mod chain;
mod decoded_chunk;
mod derivation;
mod justifier;
mod plain;
mod prune;
mod reading;

pub(crate) use backward::trim_derivation;
pub(crate) use chain::HintReplay;
pub(crate) use derivation::Derivation;
pub(crate) use plain::PlainProof;
pub(crate) use prune::{Kept, Pruner};
pub(super) use reading::read;
