//! A chain of parts.

pub(super) mod cutter;
pub(super) mod dispatch;
mod live;
pub(super) mod plan;
mod segment;
pub(super) mod verdict;
pub(super) mod worker;
