//! A single LRAT proof as the input: it is brought into plain binary (`plain`), and pruned backwards
//! (`prune`) without a look at what its hints do.

mod plain;
mod prune;
mod renumber;

pub(super) use plain::PlainLrat;
pub(super) use prune::{Pruned, Pruning};
