//! A run's lemmas are LRAT. One with a witness is refused, and not blamed.

use crate::clause::Lit;
use crate::formats::PivotRepeats;

pub(super) const NO_WITNESS_IN_A_RUN: &str = "this needed step has a witness, and a run can have no PR or SR steps: \
     give a single solver's file to `proofloom::check` or `proofloom::trim`, or put such steps before the run, in a cascade";

/// Whether the pivot comes again, and then a literal that the clause lacks.
pub(super) fn reads_like_witness(lits: &[Lit]) -> bool {
    let mut repeats = PivotRepeats::default();
    repeats.note(lits, 0);
    repeats.first_like_witness.is_some()
}
