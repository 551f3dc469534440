//! A single LRAT proof.

pub(super) mod prune;
