//! What a verified verdict trusts, beside the checker and the code that runs it. It uses nothing else of the crate
//! but its errors.

mod chain;
#[cfg(test)]
mod forgeries;
mod formula;
mod inputs;
mod ledger;
mod shard;

pub(super) use chain::{Link, follow_chain};
pub(super) use formula::Formula;
pub(super) use inputs::Inputs;
pub(super) use ledger::{Ledger, PartFormula, Refuted};
pub(super) use shard::{Lines, Shard};
