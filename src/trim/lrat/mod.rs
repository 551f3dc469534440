//! Finds the LRAT lemmas and hints that a refutation needs.

mod backward;
mod chain;
mod derivation;

pub(crate) use backward::tidy;
pub(crate) use chain::Replay;
pub(crate) use derivation::Derivation;
