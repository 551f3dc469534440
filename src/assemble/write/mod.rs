//! Writes the lemmas that the root has collected, and checks the written bytes on request.

mod check_output;
mod detect_rat;
mod finish;

pub(super) use check_output::{CORRUPT_OR_OTHER_FORMULA, write_and_check};
pub(crate) use finish::Counts;
pub(super) use finish::{Finisher, single_solver_format};
