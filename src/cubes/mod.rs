//! Cube and conquer: splitting a formula, solving its cubes, and stitching their proofs.

mod checking;
#[cfg(feature = "solver")]
mod choice;
#[cfg(feature = "solver")]
pub(crate) mod conquer;
#[cfg(feature = "solver")]
pub(crate) mod counters;
mod cover;
mod cube;
#[cfg(feature = "solver")]
mod external;
mod faults;
mod folder;
mod join;
mod lift;
mod lifting;
mod manifest;
#[cfg(feature = "solver")]
pub(crate) mod prefix;
#[cfg(feature = "solver")]
mod rerun;
mod stitching;
#[cfg(feature = "solver")]
mod tally;

pub(crate) use checking::verify;
#[cfg(feature = "solver")]
pub(crate) use choice::cube;
pub(crate) use folder::Known;
pub(crate) use manifest::Manifest;
pub(crate) use stitching::Stitching;
