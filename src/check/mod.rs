//! Forwards: does each step follow? `lrat` follows hints, and `pdrat` searches for them with
//! `propagation`. A DRAT derivation is PDRAT with one solver. All checks, also the backward ones, take the rule for
//! steps that are not RUP from `redundancy`.

mod absent;
pub(crate) mod diagnosis;
mod lrat;
mod occurrences;
mod pdrat;
pub(crate) mod propagation;
pub(crate) mod redundancy;
mod task;

pub(crate) use absent::AbsentDeletions;
pub(crate) use lrat::{Database, Fault, Findings, Share};
pub(crate) use occurrences::Occurrences;
pub(crate) use pdrat::advice::Advisor;
pub(crate) use task::CheckContext;

use crate::clause::Clauses;
use crate::error::Result;
use crate::formats::{Dialect, ProofReader};

/// Checks every step up to the first empty clause. Answers whether the formula is refuted, which it
/// is unless a derivation is asked for.
pub(crate) fn forwards(checking: &CheckContext, formula: &Clauses, reader: &mut ProofReader) -> Result<bool> {
    match reader.dialect() {
        Dialect::Lrat | Dialect::Partial => lrat_forwards(checking, &mut Database::of(formula), reader),
        Dialect::Drat => {
            let CheckContext { cluster, deletion_rule, .. } = *checking;
            let advisor = Advisor { cancel: cluster, formula, cube: &[], deletion_rule, memory: 0 };
            let refuted = pdrat::check(checking, formula, reader).map_err(|error| advisor.advise(reader, error));
            conclude(checking, refuted, reader)
        }
        Dialect::Pdrat => {
            let refuted = pdrat::check(checking, formula, reader);
            conclude(checking, refuted, reader)
        }
    }
}

/// `forwards` for LRAT, where the formula is held in `database` alone.
pub(crate) fn lrat_forwards(
    checking: &CheckContext,
    database: &mut Database,
    reader: &mut ProofReader,
) -> Result<bool> {
    let refuted = lrat::check(checking, database, reader);
    conclude(checking, refuted, reader)
}

/// Demands a refutation unless a derivation was asked for, and adds to an error what the reader knows.
fn conclude(checking: &CheckContext, refuted: Result<bool>, reader: &ProofReader) -> Result<bool> {
    match refuted {
        // For a derivation, this leaves the verdict to the reading with witnesses.
        Ok(false) if !checking.derivation || reader.has_passed_over_witness() => {
            Err(reader.explain(reader.no_refutation()))
        }
        Ok(refuted) => Ok(refuted),
        Err(error) => Err(reader.explain(error)),
    }
}
