//! What a verified verdict trusts.

#[cfg(test)]
mod forgeries;
mod ledger;

pub(super) use ledger::{Formula, Ledger, PartFormula, Refuted};
