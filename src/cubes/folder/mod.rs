//! A folder of cubes' proofs, of which each rank may see all, some or none.
//!
//! Each rank makes a `listing` of its disk. From all of them, the root makes the `choice` of the cubes and of one proof
//! for each. Other tools' files have the names in `file_names`. A folder of `conquer` has a `manifest`, and the
//! `layout` says where it keeps the files of each cube. Its `journal` has what was tried, and the receipts. It
//! also keeps any `model` that a job has found, and which `samples` have passed.

mod choice;
mod cube_name;
mod file_names;
pub(super) mod journal;
#[cfg(feature = "solver")]
mod journal_writer;
pub(super) mod layout;
mod leftovers;
mod listing;
mod manifest;
mod model;
mod samples;

pub(crate) use choice::{Folder, Known};
pub(super) use cube_name::CubeName;
#[cfg(feature = "solver")]
pub(super) use journal_writer::{Journal, unix_time};
#[cfg(feature = "solver")]
pub(super) use listing::has_numbered_proofs;
pub(crate) use listing::holds_cubes;
pub(super) use listing::{Detail, Listing};
pub(crate) use manifest::Manifest;
pub(super) use manifest::hash_of;
pub(super) use model::Model;
pub(super) use samples::SampleRecord;
