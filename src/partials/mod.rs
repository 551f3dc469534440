//! A clause-sharing run on disk: its files, who owns which IDs, and its epochs.
//!
//! 1. The ranks agree on a [`Listing`] of the files.
//! 2. The `survey` opens the `proofs` and the `tables`, and infers the owners of the IDs: a [`Run`].
//! 3. `align` finds its [`Epochs`].

mod align;
mod listing;
mod proofs;
mod run;
mod survey;
mod tables;

pub(crate) use listing::discover::Listing;
#[cfg(feature = "solver")]
pub(crate) use listing::search::UNFINISHED;
pub(crate) use listing::search::files_of_run;
pub(crate) use proofs::local::LocalProof;
pub(crate) use proofs::owners::Owners;
pub(crate) use run::Run;
pub(crate) use tables::aligned_id::AlignedId;
pub(crate) use tables::epochs::{Epochs, OffsetTable, Segment};
pub(crate) use tables::lost::Overshoot;
