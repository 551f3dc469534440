//! Who judges a part: an outside checker within its memory, or for `check` of a certificate our own.

mod memory;
mod outside;
mod own;
mod program;
#[cfg(feature = "solver")]
mod receipts;
mod task;

pub(crate) use memory::{MemoryLimit, PartSize};
pub(crate) use outside::OutsideCheckers;
pub(crate) use own::OwnChecker;
pub(crate) use program::Program;
pub(crate) use task::{Confirmation, PartChecker, PartProgress, PartTask, Proof, ProofSink};
