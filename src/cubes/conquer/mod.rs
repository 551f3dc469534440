//! Solves the cubes of a campaign, which may take many jobs that share one folder.
//!
//! A job has a `plan`, with a `selection` of the cubes, and first makes its `claim` to the folder. In the `main_loop`, the
//! root chooses each `round` and keeps the `job_log`. An `attempt` on a cube runs the `embedded` or an `outside` solver
//! against the `clock`. The `proof_handler` then keeps the proof, or checks and discards it. `resplit` says how many
//! given-up cubes are split. Old proofs get their `recheck` last, before the `conclusion`, which needs the `coverage`.
//! A slice or a sample gives no answer, and tells of its `own_cubes`.

mod attempt;
mod claim;
mod clock;
mod conclusion;
mod coverage;
mod embedded;
mod estimate;
mod job_log;
mod main_loop;
mod outside;
mod own_cubes;
mod plan;
mod proof_handler;
mod recheck;
mod resplit;
mod round;
mod selection;

pub(crate) use main_loop::conquer;
pub(crate) use plan::{Plan, VerifiedChecker};
pub(crate) use selection::{Sample, Slice};

pub(crate) use crate::cubes::folder::journal::CheckerId;
pub(crate) use crate::cubes::folder::layout::MAX_SPLIT_DEPTH;
