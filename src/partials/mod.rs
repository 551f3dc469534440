//! A clause-sharing run on disk: its files, who owns which IDs, and its epochs.
//!
//! 1. Each rank has its own `search` for files, and all `discover` who reads which: a [`Listing`].
//! 2. The `survey` opens the files, samples their ends and infers the `owners` of the IDs: a [`Run`]. It notices
//!    tables that are `leftovers` of another run, or that are `lost`.
//! 3. The `alignment` takes the [`Epochs`] from Mallob's `table`s, or has to `recover` them from the hints.

mod aligned_id;
mod alignment;
mod discover;
mod epochs;
mod import_scanner;
mod leftovers;
mod local;
mod lost;
mod number_lines;
mod owners;
mod partial;
mod recover;
mod run;
mod sample;
mod search;
mod stage;
mod survey;
mod table;

pub(crate) use aligned_id::AlignedId;
pub(crate) use discover::Listing;
pub(crate) use epochs::{Epochs, OffsetTable, Segment};
pub(crate) use local::LocalProof;
pub(crate) use lost::Overshoot;
pub(crate) use owners::Owners;
pub(crate) use run::Run;
#[cfg(feature = "solver")]
pub(crate) use search::UNFINISHED;
pub(crate) use search::files_of_run;
