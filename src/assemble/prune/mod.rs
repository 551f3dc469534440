//! Finds the lemmas that the empty clause needs, by reading each rank's partial proofs backwards.

mod aligner;
mod backward_pass;
mod block_source;
mod buckets;
mod needs;
mod request_filter;
mod visit;

pub(super) use backward_pass::{Tally, prune};
pub(super) use buckets::SortedIds;
pub(super) use needs::Requests;
