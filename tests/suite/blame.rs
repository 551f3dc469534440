//! `certify` and a certificate's script blame the proof only when it is at fault.

use crate::certify::{SQUARE, VERIFIED, with_checker, write_script};
use crate::support::Sandbox;
use crate::support::steps::{read_lrat, write_lrat};

const PROOF: &str = "5 1 0 1 2 0\n6 0 5 3 4 0\n";

/// Plays a cake_lpr that ignores the environment, and logs the flags that it takes in its place.
const NEWER_CAKE_LPR: &str = r#"heap=4096 stack=4096
    for word; do
        shift
        case $word in --CML_HEAP_SIZE=*) heap=${word#*=};; --CML_STACK_SIZE=*) stack=${word#*=};; *) set -- "$@" "$word";; esac
    done
    case $1 in *trial.cnf) ;; *)
        echo "$heap $stack" >>sizes
        [ "$heap" -ge 90 ] || { echo CakeML heap space exhausted. >&2; exit 1; };;
    esac
    exec ./checker "$@""#;

fn with_square() -> Sandbox {
    let sandbox = with_checker(Sandbox::new());
    sandbox.write("f.cnf", SQUARE);
    sandbox.write("p", PROOF);
    sandbox
}

/// The ways in which `certify` may get the proof `p`: as text, in place, and through a pipe.
fn in_each_form(sandbox: &Sandbox, proof: &str, mut expect: impl FnMut(crate::support::program::Ran)) {
    sandbox.write("p", proof);
    sandbox.write("binary", write_lrat(&read_lrat(proof.as_bytes()), true));
    for source in ["p", "binary", "<(cat binary)"] {
        expect(sandbox.shell(&format!("\"$0\" certify f.cnf {source} --format lrat --checker ./checker")));
    }
}

#[test]
fn a_cake_lpr_that_takes_flags_gets_its_memory_so_and_the_script_starts_with_what_was_enough() {
    let sandbox = with_square();
    write_script(&sandbox, "newer", NEWER_CAKE_LPR);
    sandbox.run("certify f.cnf p -o cert --checker ./newer --memory 256M --threads 1").exits(0).prints(VERIFIED);
    sandbox.shell("CHECKER=./newer sh cert/check.sh f.cnf").exits(0).prints(VERIFIED);
    assert_eq!(sandbox.text("sizes"), "36 4\n108 4\n108 4\n");

    // Without a checker the memory is an estimate, which the script enlarges.
    sandbox.run("certify f.cnf p -o cert --checker none").exits(0);
    sandbox.shell("CHECKER=./newer sh cert/check.sh f.cnf").exits(0).prints(VERIFIED);
}

#[test]
fn a_valid_lpr_proof_is_not_blamed() {
    let sandbox = with_square();
    sandbox.write("f.cnf", "p cnf 3 5\n1 2 0\n-1 3 0\n-1 -3 0\n-2 3 0\n-2 -3 0\n");
    // The first lemma is neither RUP nor RAT by these hints.
    in_each_form(&sandbox, "6 -2 -2 1 0 -2 4 -3 5 0\n7 0 6 1 2 3 0\n", |ran| {
        ran.exits(2).says("seems to carry a witness").prints("");
    });
}

#[test]
fn odd_but_valid_proofs_are_verified_and_a_bad_one_is_not() {
    let sandbox = with_square();
    let reused = i64::MAX - i64::from(u32::MAX) + 1;
    let proofs = [
        format!("{PROOF}7 0 1 0\n"),
        format!("{reused} 1 0 1 2 0\n{reused} d 1 0\n1 2 0 {reused} 3 0\n7 0 {reused} 1 4 0\n"),
        // Clause 6 is RAT. Its one candidate is blocked, is not listed, and is used later.
        "5 -3 1 0 1 2 0\n6 3 -1 0 1 0\n7 1 0 1 2 0\n8 -3 0 5 3 4 0\n9 0 7 6 8 0\n".into(),
    ];
    for proof in proofs {
        in_each_form(&sandbox, &proof, |ran| _ = ran.exits(0).prints(VERIFIED));
    }
    in_each_form(&sandbox, &PROOF.replace("3 4", "3"), |ran| _ = ran.exits(1).prints("s NOT VERIFIED\n"));
}

#[test]
fn the_script_takes_the_very_file_that_was_certified_and_no_other_formula() {
    let sandbox = with_square();
    let forms = [
        "gzip <f.cnf",
        "cat f.cnf; echo",
        r"echo p inccnf; sed 1d f.cnf; printf 'a 1 0\na -1 0\n'",
        r"printf '\357\273\277'; sed 's/$/\r/' f.cnf; printf '%%\n0\n'",
        r"tr '\n' '\r' <f.cnf",
        r"iconv -t UTF-16 <f.cnf | gzip",
        r"sed 1q f.cnf; echo c remark; sed 1d f.cnf | tr '\n' ' '",
    ];
    sandbox.write("other.cnf", SQUARE.replace("-1 -2", "-1 2"));
    sandbox.write("elsewhere/cert/0.cnf", "");
    let script =
        |formula: &str| sandbox.shell(&format!("CDPATH=elsewhere CHECKER=./checker sh cert/check.sh {formula}"));
    for form in forms {
        sandbox.shell(&format!("({form}) >given && \"$0\" certify given p -o cert --checker none")).exits(0);
        script("given").exits(0).prints(VERIFIED);
        assert_eq!(script("other.cnf").prints("s NOT VERIFIED\n").code, Some(1), "{form}");
    }
    script("").exits(0).says("no formula was given").prints(VERIFIED);
}

#[test]
fn the_script_gives_no_verdict_where_it_cannot_work() {
    let sandbox = with_square();
    sandbox.run("certify f.cnf p -o cert --checker none").exits(0);
    write_script(&sandbox, "blind", r#"echo "c Input file: $1 no such file or directory" >&2"#);
    write_script(&sandbox, "killed", r#"case $1 in */0.cnf) kill -9 $$;; esac; exec ./checker "$@""#);
    sandbox.write("notes", "some words\n");
    let troubles = [
        ("absent", "f.cnf", "cannot find the checker"),
        ("./blind", "f.cnf", "not even a trivial proof"),
        ("./killed", "f.cnf", "no verdict on part 0"),
        ("./checker", "mistyped.cnf", "cannot read"),
        ("./checker", "notes", "neither DIMACS nor iCNF"),
        ("./checker", "--verbose", "usage"),
    ];
    for (checker, words, why) in troubles {
        let ran = sandbox.shell(&format!("CHECKER={checker} sh cert/check.sh {words}"));
        assert_eq!(ran.says(why).prints("").code, Some(2), "{checker} {words}");
    }
    assert!(sandbox.shell("sh cert/check.sh --help").exits(0).stdout.starts_with(b"usage"));
}
