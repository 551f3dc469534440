//! Finds the lemmas that the empty clause needs, by reading each rank's partial proofs backwards.
//!
//! `backward_pass` goes through the epochs, and exchanges the `needs` between them. Within an epoch, each partial
//! proof gets one `visit` by one thread. That thread reads from a `block_source`, has the `aligner` translate the
//! hints, and passes the batches through its `request_filter`.

mod aligner;
mod backward_pass;
mod block_source;
mod buckets;
mod counts;
mod needs;
mod request_filter;
mod visit;

pub(super) use backward_pass::prune;
pub(super) use buckets::SortedIds;
pub(super) use counts::PruneCounts;
pub(super) use needs::Requests;
