//! Turns the cubes' proofs into one refutation of the formula.
//!
//! `cube_proof` checks and packs the proof of one cube, which `lifting` frees of the cube's assumptions.
//! `join` puts those together with the proof that the cubes cover everything. `stitching` leads the ranks.

mod cube_proof;
mod join;
mod lifting;
mod stitching;

pub(crate) use stitching::Stitching;
