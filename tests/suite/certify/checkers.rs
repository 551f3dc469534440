//! What `certify` and a certificate's script make of the ways in which other checkers than cake_lpr answer.

use super::peers::is_on_path;
use super::{VERIFIED, write_script};
use crate::ledger::{NOT_VERIFIED, with_checkers};
use crate::support::{Sandbox, data};

const UNVERIFIED: &str = "not known to be formally verified";

/// Answers as lrat-trim does, which also would write to a third file.
const LIKE_LRAT_TRIM: &str = r#"[ $# = 2 ] || { echo "lrat-trim: error: will not overwrite" >&2; exit 1; }
    echo "c LRAT-TRIM"
    [ -s "$2" ] || { echo "c no empty clause found and checked"; exit 0; }
    ./lrat_isa "$@" >/dev/null || { echo "lrat-trim: no conflict while checking clause '3'" >&2; exit 1; }
    echo "s VERIFIED"; exit 20"#;

/// Demands the exit `code` of `certify` and of the script, both on the folder `cert`. Each must say the `words`.
#[track_caller]
fn both_get(sandbox: &Sandbox, checker: &str, code: i32, words: &str) {
    for command in
        [format!("\"$0\" certify f.cnf cert --checker {checker}"), format!("CHECKER={checker} sh cert/check.sh f.cnf")]
    {
        let ran = sandbox.shell(&command);
        assert_eq!(ran.code, Some(code), "{command}: {}", ran.stderr);
        ran.says(words).prints([VERIFIED, NOT_VERIFIED, ""][code as usize]);
    }
}

/// Adds `./lrat-trim`, which is the real one where that is on `PATH`.
fn with_lrat_trim(sandbox: Sandbox) -> Sandbox {
    write_script(
        &sandbox,
        "lrat-trim",
        if is_on_path("lrat-trim") { r#"exec lrat-trim "$@""# } else { LIKE_LRAT_TRIM },
    );
    with_checkers(sandbox)
}

#[test]
fn lrat_trim_serves_for_a_ledger_and_is_not_called_verified() {
    let sandbox = with_lrat_trim(Sandbox::with_run("instant-2x2"));
    sandbox.run("certify f.cnf run --parts 2 -o cert --checker ./lrat-trim").exits(0).prints(VERIFIED).says(UNVERIFIED);
    both_get(&sandbox, "./lrat-trim", 0, UNVERIFIED);
    assert!(!sandbox.run("certify f.cnf cert --checker ./lrat_isa").exits(0).stderr.contains(UNVERIFIED));
    for bad in [sandbox.read("cert/0.lrat"), Vec::new()] {
        sandbox.write("cert/1.lrat", bad);
        both_get(&sandbox, "./lrat-trim", 1, "part 1");
    }
    sandbox.run("certify f.cnf run --parts 2 -o cert --checker none").exits(0);
    both_get(&sandbox, "./lrat-trim", 2, "cannot follow");
}

#[test]
fn a_chain_of_one_part_is_not_blamed_for_rat_steps_that_the_checker_does_not_know() {
    let sandbox = with_lrat_trim(Sandbox::with_run("pigeons-rat-cubes"));
    sandbox.write("p.drat", std::fs::read(data("pigeons-rat.drat")).unwrap());
    // This one tells a RAT step by the length of the proof, and confirms the shortest trials.
    write_script(&sandbox, "no-rat", r#"[ "$(wc -c <"$2")" -lt 10 ] && exec ./checker "$@"; echo c ERROR; exit 1"#);
    std::fs::rename(sandbox.path("no-rat"), sandbox.path("lrat_isa")).unwrap();
    write_script(&sandbox, "cake_lpr", r#"exec ./checker "$@""#);
    for words in ["p.drat --parts 1 -o cert", "cert"] {
        let ran = sandbox.run(&format!("certify f.cnf {words} --checker ./cake_lpr")).exits(0).prints(VERIFIED);
        assert!(!ran.stderr.contains("lrat_isa"), "{}", ran.stderr);
    }
    for checker in ["./lrat_isa", "./lrat-trim"] {
        both_get(&sandbox, checker, 2, "no RAT steps");
    }
}

#[test]
fn a_checker_that_has_failed_to_read_a_good_part_does_not_blame_it() {
    let sandbox = with_checkers(Sandbox::with_run("instant-2x2"));
    sandbox.run("certify f.cnf run --shape ledger --parts 2 -o cert --checker none").exits(0);
    for complaint in ["echo c ERROR; exit 1", "echo c empty clause not derived at end of proof >&2"] {
        write_script(
            &sandbox,
            "other",
            &format!(r#"case $2 in *cert/1.lrat) {complaint} ;; *) ./checker "$@" ;; esac"#),
        );
        both_get(&sandbox, "./other", 2, "failed to read");
    }
    write_script(&sandbox, "other", r#"case $2 in */1.lrat) echo c ERROR; exit 1 ;; esac; ./checker "$@""#);
    for words in ["", "-o again --shape ledger"] {
        sandbox.run(&format!("certify f.cnf run --parts 2 --checker ./other {words}")).exits(2).says("our own check");
    }
}
