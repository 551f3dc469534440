//! A clause-sharing run on disk: its files, who owns which IDs, and its epochs.

mod discover;
mod epochs;
mod leftovers;
mod modulus;
mod owners;
mod partial;
mod recover;
mod run;
mod table;

pub(crate) use discover::Listing;
pub(crate) use discover::holds_a_run;
pub(crate) use epochs::{Column, Epochs, Segment};

pub(crate) use modulus::Division;
pub(crate) use partial::LocalProof;
pub(crate) use run::Run;
