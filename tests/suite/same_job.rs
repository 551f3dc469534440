//! Ranks that were given different jobs never share a verdict.

use crate::support::Sandbox;
use crate::support::program::Ran;

const SQUARE: &str = "p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n";
const PROOF: &str = "5 1 0 1 2 0\n6 0 5 3 4 0\n";

fn with_square() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", SQUARE);
    sandbox.write("p.lrat", PROOF);
    sandbox
}

/// Each rank is a shell that starts the product with its own words.
fn on_two_ranks(sandbox: &Sandbox, first: &str, second: &str) -> Ran {
    let rank = |words: &str| format!(r#"-np 1 bash -c 'exec "$0" {words}' "$0""#);
    sandbox.shell(&format!("mpirun {} : {}", rank(first), rank(second)))
}

#[test]
fn other_commands_options_or_files_are_refused() {
    let sandbox = with_square();
    // These have the sizes of the good files.
    sandbox.write("sat.cnf", SQUARE.replace("-1 -2 0", "-1  2 0"));
    sandbox.write("bogus.lrat", PROOF.replace("3 4", "3 3"));
    let check = "check f.cnf p.lrat";
    let jobs = [
        (check, "check sat.cnf p.lrat", "its formula sat.cnf is not the one"),
        (check, "check f.cnf bogus.lrat", "its proof bogus.lrat is not the one"),
        (check, "check f.cnf .", "its proof . is not rank 0's"),
        (check, "check - p.lrat <sat.cnf", "its formula - is not the one"),
        (check, "check f.cnf p.lrat --derivation", "the option `derivation` differs"),
        (check, "convert p.lrat -o out", "the command differs"),
        ("check <(cat f.cnf) p.lrat", "check <(cat sat.cnf) p.lrat", "is a pipe"),
        ("trim f.cnf p.lrat -o out", "trim f.cnf p.lrat -o other", "the option `output` differs"),
        ("certify f.cnf p.lrat --checker true", "certify sat.cnf p.lrat --checker true", "its formula"),
        ("assemble f.cnf p.lrat -o out", "assemble sat.cnf p.lrat -o out", "its formula"),
    ];
    for (first, second, why) in jobs {
        on_two_ranks(&sandbox, first, second).exits(2).says(why).says("--mpi off").prints("");
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn a_rank_may_see_a_copy_or_nothing_and_have_other_resources() {
    let sandbox = with_square();
    sandbox.shell("mkdir node && gzip <f.cnf >node/f.gz && cp p.lrat node").exits(0);
    for second in ["check node/f.gz node/p.lrat", "check absent absent --threads 3 --scratch node"] {
        on_two_ranks(&sandbox, "check f.cnf p.lrat", second).exits(0).prints("s VERIFIED\n");
    }
}

#[test]
fn a_second_command_in_one_launch_does_not_look_like_a_rejection() {
    let sandbox = with_square();
    let script = r#""$0" check f.cnf p.lrat; "$0" check f.cnf p.lrat; echo "second: $?""#;
    let ran = sandbox.shell(&format!(r#"mpirun -np 2 sh -c '{script}' "$0""#));
    // Some MPIs can start twice.
    let said = String::from_utf8_lossy(&ran.stdout);
    let has_advice = said.contains("second: 2") && ran.stderr.contains("--mpi off");
    assert!(!said.contains("second: 1") && (has_advice || said.contains("second: 0")), "{said}{}", ran.stderr);
}
