//! Cube and conquer: splitting a formula, solving its cubes, and stitching their proofs.

mod checking;
#[cfg(feature = "solver")]
pub(crate) mod conquer;
mod cover;
mod cube;
mod faults;
mod folder;
mod history;
mod inspection;
#[cfg(feature = "solver")]
pub(crate) mod solver_command;
#[cfg(feature = "solver")]
pub(crate) mod split;
mod states;
mod stitch;
mod unit_order;

pub(crate) use checking::verify;
pub(crate) use folder::{Known, Manifest, holds_cubes};
pub(crate) use inspection::{campaign_counts, describe};
pub(crate) use stitch::Stitching;
