//! Finds the hints of the DRAT lemmas that a refutation needs.

mod backward;
mod history;

pub(super) use backward::check;
