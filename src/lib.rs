#![doc = include_str!("../docs/library.md")]
#![warn(missing_docs, clippy::undocumented_unsafe_blocks)]

// Imports point down this list.

mod commands;

mod certify;

mod cubes;

mod cascade;

#[cfg(feature = "solver")]
mod solve;

mod assemble;

mod partials;

mod definitions;

mod trim;

mod drat;

mod backward;

mod check;

mod emit;

mod report;

mod cluster;

mod formats;

mod collections;

mod clause;

mod storage;

mod parallel;

mod error;
mod options;
mod processor;

pub use cluster::{Canceller, Cluster, Mpi};
pub use commands::*;
pub use error::{Error, ErrorKind};
#[cfg(feature = "solver")]
pub use options::Answer;
pub use options::{Assembly, Deletions, Format, ProgressReport, ProofOutput, Resources, Shape, StitchTrim};
pub use storage::remove_temporary_files;
