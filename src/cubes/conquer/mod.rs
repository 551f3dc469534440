//! Solves the cubes of a campaign, which may take many jobs that share one folder.
//!
//! A job has a `plan`, and first makes its `claim` to the folder. The `main_loop` then goes in rounds, for each of which
//! the root writes a `round` and keeps the `job_log`. An `attempt` on a cube runs the `embedded` or an `outside` solver.
//! The proof is then kept, or checked and discarded (`proof_handler`). Old proofs get their `recheck` last, before the
//! `conclusion`.

mod attempt;
mod claim;
mod clock;
mod conclusion;
mod embedded;
mod estimate;
mod job_log;
mod main_loop;
mod outside;
mod plan;
mod proof_handler;
mod recheck;
mod resplit;
mod round;

pub(crate) use main_loop::conquer;
pub(crate) use plan::{Plan, Slice, VerifiedChecker};

pub(crate) use crate::cubes::folder::journal::CheckerId;
pub(crate) use crate::cubes::folder::layout::DEEPEST_SPLIT;
