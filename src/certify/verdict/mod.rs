//! What a verified verdict trusts, beside the checker and the code that runs it: one file for each shape.

mod chain;
#[cfg(test)]
mod forgeries;
mod ledger;

pub(super) use chain::{Link, follow_chain};
pub(super) use ledger::{Formula, Ledger, PartFormula, Refuted};
