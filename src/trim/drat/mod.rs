//! Finds the hints of the DRAT lemmas that a refutation needs.

mod backward;
mod history;
mod live;
mod segment;
mod shelf;

pub(super) use backward::check;
