//! Brings the kept lemmas to the root, and finds their last uses.

mod bloom;
mod collect;
mod interleave;
mod last_uses;
mod tree;

pub(super) use collect::{Collected, Merging, collect};
pub(super) use last_uses::LastUses;
