//! What solvers and checkers inherit from the job that starts them.

use super::{CONQUER, FOUR_CUBES, campaign};
use crate::certify::{with_checker, write_script};
use crate::solve::UNSATISFIABLE;
use crate::support::formulas::pigeons;

#[cfg(feature = "mpi")]
#[test]
fn a_solver_or_a_checker_may_start_mpi_under_a_rank() {
    let sandbox = with_checker(campaign(&pigeons(3), "a 1 0\na -1 0\n", ""));
    let program = shell_words::quote(crate::support::program::PROGRAM);
    let is_no_rank = "! env | grep '^OMPI_COMM_WORLD\\|^OMPI_MCA_orte\\|^PMIX_RANK\\|^PMIX_SERVER' >&2 || exit 3";
    write_script(&sandbox, "solver", &format!("{is_no_rank}\nexec {program} solve \"$1\" --mpi on -qq -o \"$2\""));
    write_script(&sandbox, "fussy-checker", &format!("{is_no_rank}\nexec ./checker \"$@\""));
    write_script(&sandbox, "prefix", &format!("{is_no_rank}\necho 1 0"));
    let words = format!("{CONQUER} --solver ./solver --discard --checker ./fussy-checker");
    sandbox.run_on(2, &words).exits(0).prints(UNSATISFIABLE);
    sandbox.run_on(2, "split f.cnf --depth 1 --solver ./prefix -o c.icnf").exits(0).says("variable 1, score 1");
}

#[test]
fn children_keep_their_exit_codes_under_a_parent_that_ignores_sigchld() {
    let sandbox = with_checker(campaign(&pigeons(3), FOUR_CUBES, ""));
    write_script(&sandbox, "prefix", "echo 1 0");
    let ignoring = |words: &str| sandbox.shell(&format!(r#"trap '' CHLD; exec "$0" {words}"#)).exits(0);
    ignoring(&format!("{CONQUER} --solver ./solver --discard --checker ./checker")).prints(UNSATISFIABLE);
    ignoring("split f.cnf --depth 1 --solver ./prefix -o c.icnf");
}
