//! A single LRAT proof as the input: it is pruned backwards without a look at what its hints do, and its needed
//! lemmas are stored (`pruning`) with ascending IDs (`renumber`).

mod pruning;
mod renumber;

pub(super) use pruning::{PlainLrat, Pruned, Pruning};
