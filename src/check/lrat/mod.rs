//! Checks LRAT as it streams by, on all threads.
//!
//! A proof comes as a `file`, or as one rank's `share` of a run. Both cut it into chunks for the one `driver`,
//! which enters their lemmas into the `database`. Both confirm RUP steps with the kernel in `rup`. Only a file
//! can have RAT, PR and SR steps, which the full `rule` decides.

mod batch_chunk;
mod candidates;
mod database;
mod driver;
mod entry;
mod fast_path;
mod file;
mod index;
mod rule;
mod rup;
mod share;

pub(crate) use batch_chunk::{Fault, Findings};
pub(crate) use database::Database;
pub(super) use file::check;
pub(crate) use share::Share;
