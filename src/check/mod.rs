//! Forwards: does each step follow? `lrat` follows hints, and `pdrat` searches for them with
//! `propagation`. A DRAT derivation is PDRAT with one solver.

mod absent;
pub(crate) mod diagnosis;
mod lrat;
mod pdrat;
pub(crate) mod propagation;
mod task;

pub(crate) use absent::AbsentDeletions;
pub(crate) use pdrat::fails_early;
pub(crate) use task::Checking;

use crate::error::Result;
use crate::formats::{Dialect, ProofReader};

/// Checks every step up to the first empty clause. Answers whether the formula is refuted, which it
/// is unless a derivation is asked for.
pub(crate) fn forwards(checking: &Checking, mut reader: ProofReader) -> Result<bool> {
    let refuted = match reader.dialect() {
        Dialect::Lrat | Dialect::Partial => lrat::check(checking, &mut reader),
        Dialect::Drat | Dialect::Pdrat => pdrat::check(checking, &mut reader),
    };
    match refuted {
        Ok(false) if !checking.derivation => Err(reader.no_refutation()),
        other => other,
    }
    .map_err(|error| reader.explain(error))
}
