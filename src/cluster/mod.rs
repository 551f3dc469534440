//! Ranks that work together and fail together. Only `mpi_thread` names MPI.
//!
//! All work happens inside [`Cluster::collective`]. The first error of any thread goes to the root,
//! which halts every rank. Each wait then ends with an error, every rank reports to the root, and
//! the root sends all of them the same outcome.
//!
//! A function that all ranks must call together, and in the same order, ends its doc comment with "Collective."
//! Only such a function may call another, which a test checks.

mod canceller;
mod child;
mod collective;
mod launch;
mod mailbox;
#[cfg(feature = "mpi")]
mod mpi_thread;
mod node;
mod ranks;
mod role;
mod tasks;
#[cfg(all(test, feature = "mpi"))]
mod tests;
mod transfer;
pub(crate) mod wire;

pub use canceller::Canceller;
pub(crate) use child::Child;
pub(crate) use collective::Surveys;
pub(crate) use mailbox::{Channel, ROOT};
#[cfg(feature = "mpi")]
pub(crate) use mpi_thread::library as mpi_library;
pub(crate) use node::peak_memory;
pub(crate) use ranks::Reservation;
pub use ranks::{Cluster, Mpi};
pub(crate) use role::Role;
pub(crate) use transfer::{RootFiles, receive_blocks, receive_file, send_blocks, send_file};
