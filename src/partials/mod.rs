//! A clause-sharing run on disk: its files, who owns which IDs, and its epochs.
//!
//! 1. The ranks agree on a [`Listing`] of the files.
//! 2. They `open` the `proofs` and the `tables`, and infer the owners of the IDs: a [`Run`].
//! 3. `align` finds its [`Epochs`].

mod align;
mod listing;
mod open;
mod proofs;
mod run;
mod tables;

pub(crate) use listing::discover::Listing;
#[cfg(feature = "solver")]
pub(crate) use listing::search::UNFINISHED;
pub(crate) use listing::search::files_of_run;
pub(crate) use proofs::local::LocalProof;
pub(crate) use proofs::owners::Owners;
pub(crate) use run::Run;
pub(crate) use tables::aligned_id::AlignedId;
pub(crate) use tables::epochs::{Epochs, IdRange, OffsetTable};
pub(crate) use tables::lost::Overshoot;
