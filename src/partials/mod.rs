//! A clause-sharing run on disk: its files, who owns which IDs, and its epochs.

mod aligned_id;
mod discover;
mod epochs;
mod import_scanner;
mod leftovers;
mod lost;
mod owners;
mod partial;
mod recover;
mod run;
mod search;
mod table;

pub(crate) use aligned_id::AlignedId;
pub(crate) use discover::Listing;
pub(crate) use epochs::{Epochs, OffsetTable, Segment};
pub(crate) use lost::Overshoot;
pub(crate) use owners::Owners;
pub(crate) use partial::LocalProof;
pub(crate) use run::Run;
#[cfg(feature = "solver")]
pub(crate) use search::UNFINISHED;
pub(crate) use search::files_of_run;
