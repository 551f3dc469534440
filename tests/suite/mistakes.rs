//! Ordinary slips with formulas, cubes and proofs get their real cause named, in every command.

use crate::support::Sandbox;

const SQUARE: &str = "p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n";

/// The commands that check the proof `p`, or `in/0.drat` for the empty cube, against the formula `f`.
const CHECKS: [&str; 6] = [
    "check f p",
    "trim f p -o out",
    "certify f p -o out --checker none",
    "check f in --cubes c",
    "stitch f in --cubes c -o out",
    "certify f in --cubes c -o out --checker none",
];

fn sandbox_with(formula: &str, proof: impl AsRef<[u8]>) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("f", formula);
    sandbox.write("p", &proof);
    sandbox.write("in/0.drat", &proof);
    sandbox.write("c", "a 0\n");
    sandbox
}

#[test]
fn bare_cubes_are_no_formula() {
    let sandbox = sandbox_with("c from march_cu\na 1 0\na -1 0\n", "0\n");
    let mut commands = CHECKS.to_vec();
    if cfg!(feature = "solver") {
        commands.extend(["solve f", "conquer f", "conquer f --cubes f", "split f -o out --depth 1"]);
    }
    for words in commands {
        sandbox.run(words).exits(2).prints("").says("f, line 2: this is a file of cubes").says("--cubes");
    }
}

#[cfg(feature = "solver")]
#[test]
fn a_formula_without_clauses_is_still_satisfiable_once_split() {
    let sandbox = sandbox_with("p cnf 1 0\n", "");
    sandbox.run("split f -o f.icnf --depth 1").exits(0);
    for words in ["conquer f.icnf", "solve f.icnf"] {
        let ran = sandbox.run(words).exits(0).says("f.icnf has cubes but no clause");
        assert!(ran.stdout.starts_with(b"s SATISFIABLE\n"));
    }
}

#[test]
fn cubes_need_their_letter() {
    let sandbox = sandbox_with(SQUARE, "1 0\n0\n");
    for (cubes, line) in [("1 0\n-1 0\n", 1), ("-1 2 0\n", 1), ("a 1 0\n-1 0\n", 2), ("a1 0\n", 1)] {
        sandbox.write("c", cubes);
        for words in &CHECKS[3..] {
            sandbox.run(words).exits(2).says(&format!("c, line {line}: expected a cube, which starts with 'a'"));
        }
    }
}

#[test]
fn counts_stand_on_the_header_line_and_nothing_is_lost_after_a_percent_sign() {
    let formulas = [
        ("p cnf\n3 2 0\n1 0\n", "line 1: the `p` line ends before the number of variables"),
        ("c\np cnf 3\n2 0\n1 0\n", "line 2: the `p` line ends before the number of clauses"),
        ("p cnf c x\r3 2 0\r1 0\r", "line 1: the `p` line ends before the number of variables"),
        ("p\ncnf 1 1\n0\n", "line 1: the `p` line ends before cnf"),
        ("p cnf 2 1 2\n1 0\n", "line 1: the `p` line goes on after its counts"),
        ("p inccnf 2 0\n-2 0\n", "line 1: `p inccnf` takes no counts"),
        ("p inccnf\n1 0\n%\n-1 0\n", "line 4: expected the end of the file after `%`"),
    ];
    for (formula, why) in formulas {
        sandbox_with(formula, "0\n").run("check f p").exits(2).says(why);
    }
    if cfg!(feature = "solver") {
        for formula in ["p knf\n3 2 0\n1 0\n", "p knf 3\n1 0\n", "p wcnf 3\n1 1 0\n"] {
            sandbox_with(formula, "").run("solve f").exits(2).says("line 1: the `p` line ends before");
        }
    }
}

#[test]
fn a_carriage_return_ends_a_comment_only_in_a_file_without_line_feeds() {
    let check = |formula: &str| sandbox_with(formula, "0\n").run("check f p");
    check("p inccnf\n1 0\nc x\r-1 0\n").exits(1);
    check("p inccnf\n1 0\nc x\r-1 0").exits(1);
    check("p cnf 1 2\n1 0\nc x\r-1 0\n").exits(2).says("the comment in line 3 goes on past a carriage return");
    let long = format!("c x\rp cnf 1 2\r1 0\r-1 0\r%\r{}", "c filler\r".repeat(300_000));
    check(&long).exits(0);
    check(&format!("{long}\np cnf 1 1\n1 0\n")).exits(2).says("a line feed follows lines that end with a carriage");
    sandbox_with(SQUARE, "1 0\nc 10%\ra 20%\n0\n").run("check f p").exits(0);
}

#[test]
fn text_palrup_from_cadical_is_known_for_a_partial_proof() {
    for proof in ["6 i 1 0\n7 0 6 3 4 0\n", "5 1 0 1 2 0\n6 i 2 0\n", "5 1 0 1 2 0\n5 d 1 0\n6 i 2 0\n"] {
        let sandbox = sandbox_with(SQUARE, proof);
        for words in [CHECKS[0], CHECKS[1], CHECKS[2], "convert p -o out", "check f p --format lrat"] {
            sandbox.run(words).exits(2).says("this is a partial proof");
        }
    }
}

#[test]
fn a_log_anywhere_in_a_proof_is_skipped_or_named() {
    let formula = "p cnf 200 4\n100 200 0\n100 -200 0\n-100 200 0\n-100 -200 0\n";
    let log = b"c\nc  seconds  conflicts\nc -  0.31  4012 98%\n";
    let proofs: [&[u8]; 2] = [b"100 200 0\nd 1 2 0\n-100 0\n0\n", b"d\x02\x04\0a\xc9\x01\0a\0"];
    for proof in proofs {
        let mut refusals = 0;
        for cut in 0..=proof.len() {
            let sandbox = sandbox_with(formula, [b"c a solver\n", &proof[..cut], log, &proof[cut..]].concat());
            if sandbox.run("check f p").code == Some(0) {
                continue;
            }
            refusals += 1;
            for words in CHECKS.into_iter().chain(["convert p -o out"]) {
                sandbox.run(words).exits(2).prints("").says("the solver's log is inside this step").says(" -q");
            }
        }
        assert!(refusals > 0);
    }
}

#[test]
fn a_bad_step_before_the_log_is_still_the_fault_of_the_proof() {
    let sandbox = sandbox_with("p cnf 2 2\n1 2 0\n-1 2 0\n", b"a\x05\0a\x02c a log\n\0a\0");
    for words in ["check f p", "check f p --derivation"] {
        sandbox.run(words).exits(1).says("byte 0");
    }
}

#[test]
fn a_solver_that_found_a_model_is_quoted() {
    let steps: [&[u8]; 5] = [b"", b"2 1 0\n", b"a\x04\x02\0", b"2 2 1 0 1 0\n2 d 1 0\n", b"a\x04\x04\x02\0\x02\0"];
    for steps in steps {
        for banner in [&b""[..], b"c a solver\n"] {
            let sandbox = sandbox_with("p cnf 2 1\n1 2 0\n", [banner, steps, b"s SATISFIABLE\nv 1 2 0\n"].concat());
            for words in &CHECKS[..5] {
                sandbox.run(words).exits(1).says("the solver answered `s SATISFIABLE`");
            }
        }
    }
    sandbox_with(SQUARE, "SAT\n1 2 0\n").run("check f p").exits(2).says("found the formula satisfiable");
    sandbox_with(SQUARE, "s UNSATISFIABLE\n").run("check f p").exits(1).says("ends without deriving");
}

#[test]
fn strict_deletions_are_advised_where_they_help() {
    let formula = "p cnf 5 5\n2 3 0\n2 -3 0\n-2 3 0\n-2 -3 0\n5 0\n";
    let of_a_unit = "1 0\nd 1 0\n-1 0\n1 2 0\n0\n";
    let of_a_reason = "1 -5 0\nd 1 -5 0\n-1 0\n1 2 0\n0\n";
    for words in CHECKS.into_iter().chain(["check f p --derivation"]) {
        for proof in [of_a_unit, of_a_reason] {
            let sandbox = sandbox_with(formula, proof);
            let ran = sandbox.run(words).exits(1).says("--strict-deletions");
            assert!(!ran.stderr.contains("another formula"), "{}", ran.stderr);
            sandbox.run(&format!("{words} --strict-deletions")).exits(0);
        }
        let ran = sandbox_with(formula, "1 0\nd 1 0\n-5 0\n0\n").run(words).exits(1);
        assert!(!ran.stderr.contains("--strict-deletions"), "{}", ran.stderr);
    }
}

#[test]
fn an_archive_or_a_stand_in_is_named_as_a_proof_and_as_a_formula() {
    let packer = sandbox_with(SQUARE, "1 0\n0\n");
    // The archive starts with this name, and so with the tag of a binary step.
    packer.shell("cp p a.drat && tar cf plain a.drat && tar czf packed a.drat && gzip <p | gzip >twice").exits(0);
    let files = [
        (packer.read("plain"), "a tar archive"),
        (packer.read("packed"), "a tar archive"),
        (packer.read("twice"), "compressed twice"),
        (b"PK\x03\x04\x14\0\0\0".to_vec(), "a zip archive"),
        (b"version https://git-lfs.github.com/spec/v1\nsize 4096\n".to_vec(), "a pointer of Git LFS"),
    ];
    for (file, what) in files {
        let sandbox = sandbox_with(SQUARE, &file);
        for words in CHECKS.into_iter().chain(["convert p -o out", "inspect p", "assemble f p -o out", "check p f"]) {
            sandbox.run(words).exits(2).prints("").says(&format!("this is {what}"));
        }
    }
}

#[test]
fn what_only_starts_like_a_proof_is_named() {
    let trace = "1 1 2 0 0\n2 1 -2 0 0\n3 -1 2 0 0\n4 -1 -2 0 0\n";
    let unordered = format!("{trace}5 1 0 1 2 0\n6 0 3 4 5 0\n");
    let compact = format!("{trace}5 * 1 2 0\n6 * 5 3 4 0\n");
    let proofs: [(&[u8], &str); 11] = [
        (unordered.as_bytes(), "this is TraceCheck"),
        (compact.as_bytes(), "this is TraceCheck"),
        (b"a\x02\x04\0t\x02\0a\0", "byte 4: this is a trusted step"),
        (b"t\x02\0a\0", "byte 0: this is a trusted step"),
        (b"1 2 0\nt 1 0\n0\n", "line 2: this is a trusted step"),
        (b"i 1 2 0\ni -1 2 0\n", "line 1: this is an input line `i`, as Z3"),
        (b"i 1 2 0\n2 0\n0\n", "line 1: this is an input line `i`, as Z3"),
        (b"1 2 0\na\x02\0a\0", "line 2: binary steps follow text"),
        (b"d 3 4 0\n1 2 0\na\x02\0a\0", "line 3: binary steps follow text"),
        (b"6 1 2 0 1 0\n6 d 6 0\na\x0e\x02\0\x02\x04\0", "line 3: binary steps follow text"),
        (b"a\x03\x04\0d 1 2 0\n1 0\n0\n", "byte 4: text follows binary steps"),
    ];
    for (proof, why) in proofs {
        let sandbox = sandbox_with(SQUARE, proof);
        // Without a checker, `certify` only cuts what reads as LRAT.
        for words in CHECKS.into_iter().filter(|&words| words != CHECKS[2] || !why.contains("TraceCheck")) {
            sandbox.run(words).exits(2).prints("").says(why);
        }
    }
}

#[test]
fn hints_may_start_like_a_trusted_step() {
    let formula = format!("p cnf 2 59\n{}1 0\n-1 0\n", "2 0\n".repeat(57));
    sandbox_with(&formula, b"a\x78\0t\x76\0").run("check f p").exits(0).says("binary LRAT");
}

/// All clauses of three variables, and a proof that deletes two of them before it uses them.
const CUBE: &str = "p cnf 3 8\n1 2 3 0\n1 2 -3 0\n1 -2 3 0\n1 -2 -3 0\n-1 2 3 0\n-1 2 -3 0\n-1 -2 3 0\n-1 -2 -3 0\n";
const USES_DELETED: &str = "1 2 0\nd 1 -2 3 0\nd 1 -2 -3 0\n1 0\n2 0\n0\n";

#[test]
fn ignoring_deletions_is_advised_where_it_helps() {
    for words in CHECKS.into_iter().chain(["check f p --derivation", "trim f in --cubes c -o out"]) {
        let sandbox = sandbox_with(CUBE, USES_DELETED);
        let ran = sandbox.run(words).exits(1).says("the proof has deleted").says("--ignore-deletions");
        assert!(!ran.stderr.contains("another formula"), "{}", ran.stderr);
        sandbox.run(&format!("{words} --ignore-deletions")).exits(0);
        sandbox.run(&format!("{words} --ignore-deletions --strict-deletions")).exits(2);
        let ran = sandbox_with(CUBE, "d 1 2 3 0\n0\n").run(words).exits(1);
        assert!(!ran.stderr.contains("--ignore-deletions"), "{}", ran.stderr);
    }
}

#[test]
fn lrat_for_a_smaller_formula_is_suspected_as_such() {
    let sandbox = sandbox_with(CUBE, "5 1 0 1 2 0\n6 0 5 3 4 0\n");
    sandbox.run("check f p").exits(1).says("the ID 5 is taken by an input clause").says("another formula");
}

#[test]
fn a_pipe_gets_the_advice_too_but_a_long_one_only_a_suggestion() {
    let sandbox = sandbox_with(CUBE, USES_DELETED);
    sandbox.shell("\"$0\" check f <(cat p)").exits(1).says("the proof has deleted");
    sandbox.write("p", "1 2 3 0\n".repeat(9000) + USES_DELETED);
    sandbox.run("check f p").exits(1).says("the proof has deleted");
    sandbox.shell("\"$0\" check f <(cat p)").exits(1).says("if the solver deletes").says("--ignore-deletions");
}

#[test]
fn an_early_step_that_fails_is_named_beside_the_needed_one() {
    let sandbox = sandbox_with("p cnf 4 3\n1 2 0\n3 4 0\n-3 4 0\n", "-4 5 0\n-1 0\n-2 0\n0\n");
    sandbox.run("check f p").exits(1).says("p, line 3: lemma 3").says("fails too (p, line 1)").says("another formula");
}

#[test]
fn lrat_may_end_as_dos_ends_a_file() {
    sandbox_with(SQUARE, "5 1 0 1 2 0\n6 0 5 3 4 0\n\x1a").run("check f p").exits(0).says("text LRAT");
}
