//! Writes the lemmas that the root has collected.

mod check_output;
mod detect_rat;
mod finish;

pub(super) use check_output::{CORRUPT_OR_OTHER_FORMULA, write_and_check};
pub(crate) use finish::{Counts, Formula};
pub(super) use finish::{Finisher, single_solver_format};
