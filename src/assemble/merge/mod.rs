//! Brings the kept lemmas to the root, and finds their last uses.
//!
//! `collect` runs beside the pruners. It merges their batches up the `tree` of ranks. The root may `interleave` them
//! by ID, and then settles their `last_uses`.

mod bloom;
mod collect;
mod interleave;
mod last_uses;
mod tree;

pub(super) use collect::{Collected, Merging, collect};
pub(super) use last_uses::LastUses;
