//! Where the units of a cube stand among the clauses that its LRAT proof numbers.
//!
//! A proof does not say so, and most tools put them after the formula. lrat-catcher puts them before it. Either way the
//! clauses are the same, so a proof that holds in either order refutes the cube.

use std::path::Path;

use super::cube::with_units;
use crate::clause::{ClauseId, Clauses, Lit};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::{Dialect, Kind, ProofReader, Step};
use crate::trim::TrimContext;

/// The number of a bad proof's first steps that may show which order it was meant for.
const TELLING_STEPS: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum UnitOrder {
    Last,
    First,
}

impl UnitOrder {
    /// The `formula` with the units of the `cube`.
    pub fn clauses(self, formula: &Clauses, cube: &[Lit]) -> Clauses {
        match self {
            Self::Last => with_units(formula, cube).collect(),
            Self::First => cube.chunks(1).chain(formula.iter()).collect(),
        }
    }

    /// The ID that the clause with `id` in this order has where the units are last.
    pub fn id_with_units_last(self, id: ClauseId, formula: &Clauses, cube: &[Lit]) -> ClauseId {
        let (input_count, unit_count) = (formula.len() as u64, cube.len() as u64);
        match self {
            Self::First if id.get() <= unit_count => id + input_count,
            Self::First if id.get() <= unit_count + input_count => id - unit_count,
            _ => id,
        }
    }
}

/// Runs `check` on the `proof` of the formula of `trimming` under its cube, and returns the order in which that holds.
pub(super) fn check_under_cube<T>(
    trimming: &TrimContext,
    proof: &Path,
    check: impl Fn(&TrimContext, &mut ProofReader) -> Result<T>,
) -> Result<(T, UnitOrder)> {
    let TrimContext { formula, cube, .. } = *trimming;
    in_either_order(formula, cube, proof, |order| {
        let reader = &mut ProofReader::open(proof, None)?;
        let checked = match order {
            UnitOrder::Last => check(trimming, reader)?,
            UnitOrder::First => {
                check(&TrimContext { formula: &order.clauses(formula, cube), cube: &[], ..*trimming }, reader)?
            }
        };
        Ok((checked, order))
    })
}

/// Runs `check` with the units last, and if LRAT fails that way, with the units first.
pub(super) fn in_either_order<T>(
    formula: &Clauses,
    cube: &[Lit],
    proof: &Path,
    check: impl Fn(UnitOrder) -> Result<T>,
) -> Result<T> {
    let usual_fault = match check(UnitOrder::Last) {
        Err(fault) if is_of_content(&fault) && !cube.is_empty() => fault,
        checked => return checked,
    };
    let mut reader = ProofReader::open(proof, None)?;
    if reader.dialect() != Dialect::Lrat {
        return Err(usual_fault);
    }
    match check(UnitOrder::First) {
        Err(fault) if is_of_content(&fault) => Err(match intended_order(formula, cube, &mut reader) {
            UnitOrder::Last => usual_fault,
            UnitOrder::First => fault.remark("its first steps show that the cube's units come before the formula"),
        }),
        checked => checked,
    }
}

/// A rejection counts as bad input once a step looks like one with a witness.
fn is_of_content(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::NoProof | ErrorKind::BadInput)
}

/// The order of the first step that follows from the formula and the units in only one. It only chooses a message.
fn intended_order(formula: &Clauses, cube: &[Lit], reader: &mut ProofReader) -> UnitOrder {
    let [last, first] = [UnitOrder::Last, UnitOrder::First].map(|order| order.clauses(formula, cube));
    let mut step = Step::default();
    for _ in 0..TELLING_STEPS {
        if !reader.read(&mut step).unwrap_or(false) {
            break;
        }
        match (step.kind == Kind::Add).then(|| (follows(&last, &step), follows(&first, &step))) {
            Some((true, false)) => break,
            Some((false, true)) => return UnitOrder::First,
            _ => {}
        }
    }
    UnitOrder::Last
}

/// Whether the hints of `step` are units among the `clauses`, up to a conflict.
fn follows(clauses: &Clauses, step: &Step) -> bool {
    let mut false_lits = step.lits.clone();
    for hint in &step.hints {
        if hint.is_candidate() || !(1..=clauses.len() as u64).contains(&hint.id().get()) {
            return false;
        }
        let mut open = clauses.get(hint.id().index()).iter().filter(|lit| !false_lits.contains(lit));
        match (open.next(), open.next()) {
            (None, _) => return true,
            (Some(&unit), None) => false_lits.push(!unit),
            _ => return false,
        }
    }
    false
}
