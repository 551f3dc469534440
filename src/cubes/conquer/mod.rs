//! Solves the cubes, and resumes from the proofs that an earlier run has left.

mod conquest;
mod rerun;

pub(crate) use conquest::Conquest;
