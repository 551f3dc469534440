//! A verified checker's verdict on many cores: cuts a proof into parts, and has each checked on its own.
//!
//! A `job` finds the needed lemmas, and puts them into each rank's `store`. Their `shape` is a `ledger` of parts
//! on the ranks that have them, or a `chain` that the root cuts. A `checker` confirms each part, and `verdict`
//! concludes. The parts may be kept as a certificate (`workspace`, `record`), which can be checked again (`stored`),
//! described (`description`), or made one proof again (`joining`).

mod chain;
mod checker;
mod context;
mod definitions;
mod description;
mod files;
mod formula;
mod job;
mod joining;
mod ledger;
mod proof;
mod record;
mod shape;
mod single;
mod sources;
mod store;
mod stored;
mod verdict;
mod workspace;

pub(crate) use checker::{Confirmation, OutsideCheckers, OwnChecker, Program};
pub(crate) use context::{PartContext, Root};
pub(crate) use description::describe;
pub(crate) use files::MAX_PARTS;
pub(crate) use formula::GivenFormula;
pub(crate) use job::Job;
pub(crate) use record::Record;
pub(crate) use sources::ProofSource;
pub(crate) use stored::{Recheck, Stored, is_certificate};
pub(crate) use workspace::Workspace;
