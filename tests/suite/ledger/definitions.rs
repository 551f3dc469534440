//! Stored ledgers with definitions, honest and forged, for the program and for the script.

use super::{NOT_VERIFIED, with_checkers};
use crate::certify::referee::Referee;
use crate::certify::{VERIFIED, write_script};
use crate::support::{ALONE_AND_RANKS, Sandbox, copy_folder, data, seeds};

/// Confirms just the unsatisfiable formulas, whatever the proof, by trying all values. It keeps a part's in `seen`.
const PERFECT_CHECKER: &str = r#"for word; do case $word in *.cnf) formula=$word ;; esac; done
    case $formula in *trial.cnf) ;; *) cat "$formula" >seen ;; esac
    awk '$1 == "p" { bit[1] = 1; for (v = 1; v <= $3; v++) bit[v + 1] = end = 2 * bit[v]; next }
        { clause[++count] = $0 }
        END {
            for (values = 0; values < end; values++) {
                for (i = 1; i <= count; i++) {
                    for (left = split(clause[i], lits) - 1; left > 0; left--) {
                        lit = lits[left] + 0
                        if (int(values / bit[lit < 0 ? -lit : lit]) % 2 == (lit > 0)) break
                    }
                    if (left == 0) break
                }
                if (i > count) { print "s NOT VERIFIED"; exit 1 }
            }
            print "s VERIFIED UNSAT"
        }' "$formula""#;

/// Writes a certificate of one part, which imports every input clause, and has no proof.
fn forge(sandbox: &Sandbox, version: u32, formula: &str, definitions: &str) {
    sandbox.write("f.cnf", formula);
    sandbox.write("cert/formula.cnf", formula);
    sandbox.write("cert/definitions", definitions);
    sandbox.write("cert/certificate.json", format!(r#"{{"version": {version}, "parts": 1}}"#));
    sandbox.write("cert/ledger", "0 0\n");
    sandbox.write("cert/0.uses", (1..30).map(|number| format!("{number}\n")).collect::<String>());
    sandbox.write("cert/0.lrat", "");
}

/// The exit code of the program and of the script, which must also have built the same formula, or none.
#[track_caller]
fn exit_code(sandbox: &Sandbox, referee: &Referee) -> i32 {
    sandbox.write("seen", "");
    let program = sandbox.run("certify f.cnf cert --checker ./checker");
    let built = sandbox.text("seen");
    sandbox.write("seen", "");
    let script = referee.run(sandbox, "./checker", "f.cnf");
    let definitions = sandbox.text("cert/definitions");
    assert_eq!(built, sandbox.text("seen"), "{referee:?} on {definitions}");
    assert_eq!(program.code, script.code, "{referee:?} on {definitions}{}{}", program.stderr, script.stderr);
    program.code.unwrap()
}

#[test]
fn no_forged_definition_passes_for_a_satisfiable_formula() {
    let sandbox = Sandbox::new();
    write_script(&sandbox, "checker", PERFECT_CHECKER);
    let referees = Referee::with_each_awk(&sandbox);
    let mut by_code = [0, 0];
    for (mut random, referee) in seeds(45).zip(referees.iter().cycle()) {
        let is_satisfiable = random.bool();
        let mut definitions = String::new();
        let mut are_sound = true;
        for new in 3..random.i32(4..6) {
            // A variable that is not earlier is the new one itself, a later one, or a guard.
            let variables =
                [(); 3].map(|()| if random.usize(..8) == 0 { new + random.i32(0..3) } else { random.i32(1..new) });
            are_sound &= variables.iter().all(|&variable| variable < new);
            let [condition, then, otherwise] =
                variables.map(|variable| if random.bool() { variable } else { -variable });
            definitions += &format!("{condition} {then} {otherwise}\n");
        }
        forge(&sandbox, 3, if is_satisfiable { "p cnf 2 1\n1 0\n" } else { "p cnf 2 2\n1 0\n-1 0\n" }, &definitions);
        let code = exit_code(&sandbox, referee);
        assert_eq!(code, i32::from(is_satisfiable || !are_sound), "{definitions}");
        assert_eq!(sandbox.text("seen").is_empty(), !are_sound, "{definitions}");
        by_code[code as usize] += 1;
    }
    assert!(by_code.iter().all(|&count| count > 4), "{by_code:?}");
}

#[test]
fn only_plain_definitions_by_earlier_variables_reach_the_checker() {
    let sandbox = Sandbox::new();
    write_script(
        &sandbox,
        "checker",
        r#"for word; do case $word in *trial.cnf) ;; *.cnf) cat "$word" >seen ;; esac; done; echo s VERIFIED UNSAT"#,
    );
    let cases = [
        (1, "1 1 -1\n\n -2\t1 2", 0),
        (1, "", 0),
        // Of itself, in a circle, of a guard, and of no variable.
        (1, "1 -2 -2\n", 1),
        (1, "1 3 3\n1 -2 -2\n", 1),
        (1, "1 -3 -3\n", 1),
        (1, "1 -2147483648 1\n", 1),
        (1, "1 0 1\n", 2),
        (1, "1 1 1 0\n", 2),
        (1, "1 1\n1\n", 2),
        (1, "1 1 1\r1 1 1\n1 1 1\n", 2),
        (8, "010 1 1\n", 2),
        (1, "+1 1 1\n", 2),
        (1, "1 1 1e0\n", 2),
        // The last guard is the largest variable that there is.
        (2147483643, "1 1 1\n-2147483644 2147483644 1\n", 0),
    ];
    for referee in Referee::with_each_awk(&sandbox) {
        for (variables, definitions, code) in cases {
            forge(&sandbox, 3, &format!("p cnf {variables} 1\n1 0\n"), definitions);
            assert_eq!(exit_code(&sandbox, &referee), code, "{definitions}");
        }
        for count in [3, 4, 5] {
            forge(&sandbox, 3, "p cnf 2147483643 1\n1 0\n", &"1 1 1\n".repeat(count));
            referee.gets(&sandbox, 2).says("32 bits");
            sandbox.run("certify f.cnf cert --checker ./checker").exits(1).says("past the limit");
        }
        forge(&sandbox, 2, "p cnf 1 1\n1 0\n", "1 1 1\n");
        assert_eq!(exit_code(&sandbox, &referee), 0);
        assert_eq!(sandbox.text("seen"), "p cnf 3 3\n2 0\n1 0\n-3 0\n", "version 2 has no definitions");
    }
}

#[test]
fn a_header_with_fewer_variables_cannot_make_those_of_the_formula_defined_ones() {
    let sandbox = Sandbox::new();
    write_script(&sandbox, "checker", PERFECT_CHECKER);
    forge(&sandbox, 3, "p cnf 2 2\n1 0\n2 0\n", "1 -1 -1\n");
    sandbox.write("cert/formula.cnf", "p cnf 1 2\n1 0\n2 0\n");
    assert_eq!(exit_code(&sandbox, &Referee::all(&sandbox)[0]), 2);
    assert_eq!(sandbox.text("seen"), "");
}

#[test]
fn a_stored_certificate_of_version_3_is_an_input() {
    let sandbox = with_checkers(Sandbox::new());
    copy_folder(&data("certificate-v3"), &sandbox.path("cert"));
    sandbox.write("f.cnf", sandbox.read("cert/formula.cnf"));
    for &ranks in ALONE_AND_RANKS {
        for command in ["certify --checker ./lrat_isa", "check"] {
            sandbox.run_on(ranks, &format!("{command} f.cnf cert")).exits(0).prints(VERIFIED);
        }
        sandbox.run_on(ranks, "trim f.cnf cert -o out").exits(0);
        sandbox.judge("out");
    }
    let inspected = || String::from_utf8(sandbox.run("inspect cert").stdout).unwrap();
    assert!(inspected().contains("version 3, a ledger with definitions") && inspected().contains("looks complete"));

    let definitions = sandbox.text("cert/definitions");
    sandbox.write("cert/definitions", format!("\u{feff}{} \r\n\r\n", definitions.replace('\n', "\r\n")));
    sandbox.run("check f.cnf cert").exits(0).prints(VERIFIED);
    let referees = Referee::all(&sandbox);
    for referee in &referees {
        referee.run(&sandbox, "./checker", "-j 2 f.cnf").exits(0).prints(VERIFIED);
    }
    referees[0].run(&sandbox, "./checker", "-p 1 f.cnf").exits(0);

    sandbox.remove("cert/definitions");
    assert!(inspected().contains("missing: definitions"), "{}", inspected());
    sandbox.run("check f.cnf cert").exits(1).prints(NOT_VERIFIED).says("definitions is missing");
    referees[0].gets(&sandbox, 1).says("definitions is missing");
}
