//! Unit propagation over a changing formula, for proofs without hints.

mod arena;
mod loader;
mod multiset;
mod propagator;
mod shared;
#[cfg(test)]
mod tests;

pub(crate) use arena::{Arena, ClauseRef, NO_REASON, State};
pub(crate) use loader::{ClauseLoader, hash};
pub(crate) use multiset::{Copies, Multiset};
pub(crate) use propagator::{Implication, Propagator};
pub(crate) use shared::{InputLists, SharedInputs};
