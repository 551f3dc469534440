//! `check` on files as people have them, on other formats, and at its limits.

mod witnesses;

use crate::support::steps::{Lrat, write_lrat};
use crate::support::{ALONE_AND_RANKS, Sandbox, seeds};

const FORMULA: &str = "p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n";
const LRAT: &str = "5 1 0 1 2 0\n5 d 1 2 0\n6 0 5 3 4 0\n";

fn check(formula: impl AsRef<[u8]>, proof: impl AsRef<[u8]>, options: &str) -> crate::support::program::Ran {
    let sandbox = Sandbox::new();
    sandbox.write("f", formula);
    sandbox.write("p", proof);
    sandbox.run(&format!("check f p {options}"))
}

/// The same text as editors and systems save it.
fn variants(text: &str) -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}c größer\r\n{}", text.replace('\n', "\r\n"));
    vec![
        marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        marked.into(),
        [b"c gr\xf6\xdfer \xff\xfe\0\n", text.as_bytes(), b"c \x93end\x94"].concat(),
        text.replace('\n', "\r").into(),
        text.replace(' ', " \t ").replace('\n', " \n\n  ").into(),
        text.replace(' ', "\u{a0}").into(),
        text.replace(" 0\n", " 0 c 1 0\n").into(),
        format!("{}{text}\x1a", "c 1 2 0\n".repeat(5000)).into(),
        text.trim_end().into(),
    ]
}

#[test]
fn text_reads_the_same_however_it_was_saved() {
    for proof in [LRAT, "d 3 4 0\n1 0\n0\n", "d 2 1 2 0\na 1 1 0\na 2 1 0\na 2 0\n"] {
        for (formula, proof) in variants(FORMULA).into_iter().zip(variants(proof)) {
            check(formula, proof, "").exits(0).prints("s VERIFIED\n");
        }
    }
    check("p cnf 2 4 1 2 0 1\n-2 0 -1 +2 0 -1\nc\n-2\n0", LRAT, "").exits(0);
    check(FORMULA.replace("cnf 2 4", "inccnf") + "a 1 0\n", LRAT, "").exits(0);
}

#[test]
fn every_member_of_a_compressed_file_is_read() {
    let sandbox = Sandbox::new();
    sandbox.write("f", FORMULA);
    sandbox.write("one", "1 0\n");
    sandbox.write("two", "0\n");
    for suffix in ["gz", "xz", "zst", "bz2"] {
        ["one", "two"]
            .into_iter()
            .for_each(|name| _ = sandbox.run(&format!("convert {name} -o {name}.{suffix}")).exits(0));
        let both = [sandbox.read(&format!("one.{suffix}")), sandbox.read(&format!("two.{suffix}"))].concat();
        sandbox.write("both", &both);
        sandbox.run("convert both --text -o -").exits(0).prints("1 0\n0\n");
        sandbox.write("padded", [&both[..], &[0; 513], &both, &[0; 100_001]].concat());
        sandbox.run("convert padded --text -o -").exits(0).prints("1 0\n0\n1 0\n0\n");
        sandbox.write("both", &both[..both.len() - 5]);
        sandbox.run("convert both -o out").exits(2).says("cannot read both");
    }
}

#[test]
fn zstd_may_use_its_largest_window() {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1).unwrap();
    encoder.window_log(31).unwrap();
    std::io::Write::write_all(&mut encoder, FORMULA.as_bytes()).unwrap();
    check(encoder.finish().unwrap(), LRAT, "").exits(0);
}

#[test]
fn malformed_input_is_named_with_its_place() {
    let formulas = [
        (FORMULA.replace("2 4", "2 5"), "the header declares 5 clauses, but the file has 4"),
        (FORMULA.replace("2 4", "1 4"), "f, line 2: the header declares 1 variables, but variable 2 is used"),
        (FORMULA.replace("-1 2 0", "-1 2,0"), "f, line 4: expected a literal or 0, found '2,0'"),
        (FORMULA.replace("-2 0\n", "-2\n"), "found the end of the file"),
        (FORMULA.replace("cnf 2", "cnf 2147483648"), "past the limit of 2147483647"),
        (FORMULA.replace("cnf", "knf"), "--cnf"),
        (String::new(), "the file is empty"),
        ("1 2 0\n".into(), "expected the header"),
    ];
    for (formula, words) in formulas {
        check(formula, LRAT, "").exits(2).prints("").says(words);
    }
    let proofs: [(&[u8], &str); 7] = [
        (b"5 1 0 1 2 0\n9223372036854775808 0 5 3 4 0\n", "p, line 2: 9223372036854775808 is past the limit"),
        (b"5 2147483648 0 1 2 0\n", "past the limit of 2147483647 variables"),
        (b"5 1 0 1 2 0\n6 0 5 3", "p, line 2: expected a number, found the end"),
        (b"5 1 0 1 2 0\n5 d -1 0\n", "negative ID"),
        (b"a\x0a\x02\0\x02\x04\0a\x0c\0\x0a", "p, byte 7: the file ends inside this step"),
        (b"a\x0a\x02\0\x02\x04\0x", "p, byte 7: no step starts"),
        (b"a\x0a\x02\0\x02\x84\0", "p, byte 0: a number is unfinished"),
    ];
    for (proof, words) in proofs {
        check(FORMULA, proof, "").exits(2).prints("").says(words);
    }
}

#[test]
fn endless_input_is_refused_at_the_limit() {
    let sandbox = Sandbox::new();
    sandbox.write("f", FORMULA);
    sandbox.run("check /dev/zero f").exits(2).says("line 1");
    for (start, filler, words) in [("a", "2", "256 MiB"), ("c", "x", "256 MiB"), ("1", "1", "past the limit")] {
        sandbox.shell(&format!("\"$0\" check f <(printf {start}; tr '\\0' {filler} </dev/zero)")).exits(2).says(words);
    }
}

#[test]
fn other_formats_are_refused_by_name() {
    let proofs: [(&[u8], &str); 7] = [
        (b"i 1 2 0\ni 1 -2 0\nq 0\nl 1 0\n", "IDRUP"),
        (b"p lidrup\ni 1 1 2 0\n", "IDRUP"),
        (b"i\x02\x04\0q\0l\x02\0", "IDRUP"),
        (b"o 1 1 2 0\na 5 1 0 l 1 2 0\n", "FRAT"),
        (b"o\x02\x02\x04\0", "FRAT"),
        (b"pseudo-Boolean proof version 2.0\nf 4\n", "VeriPB"),
        (b"i 7 1 0\na 8 0 7 3 4 0\n", "partial proof"),
    ];
    for (proof, name) in proofs {
        check(FORMULA, proof, "").exits(2).prints("").says(name);
    }
    check(FORMULA, "5 1 0 1 0\n6 1 3 1 -3 2 0 0\n", "").exits(1).says("clause 5 does not follow");
}

#[test]
fn content_decides_the_format_and_the_suffix_breaks_a_tie() {
    let sandbox = Sandbox::new();
    sandbox.write("f", FORMULA);
    for (name, proof) in [("p.drat", LRAT), ("p.lrat", "1 0\n0\n"), ("p.drat", "1 0 2 0\n0\n")] {
        sandbox.write(name, proof);
        sandbox.run(&format!("check f {name}")).exits(0);
    }
    for proof in
        ["5 1 0\n1 2 0\n6 0\n5 3 4 0\n", "5 1 0 1 2 0 6 0 5 3 4 0", "5\n1\n0\n1\n2\n0\n5\nd\n1\n0\n6 0 5 3 4 0"]
    {
        sandbox.write("p", proof);
        sandbox.run("convert p --to drat --text -o -").exits(0).prints("1 0\n0\n");
    }
}

#[test]
fn a_rejection_says_how_the_file_was_read() {
    check(FORMULA, "5 1 0\n1 2 0\n", "--derivation --format lrat").exits(0);
    check(FORMULA, "5 1 0\n0\n", "").exits(1).says("the file was read as text DRAT");
    check(FORMULA, b"a\x0a\x02\0\x02\x04\0", "").exits(1).says("the file was read as binary LRAT");
    check(FORMULA, "", "").exits(1).says("p: the file is empty");
}

#[test]
fn long_deletions_at_the_start_do_not_decide_the_format() {
    let spare = 20_000;
    let formula = FORMULA.replace("2 4", &format!("2 {}", 4 + spare)) + &"1 2 0\n".repeat(spare as usize);
    let ending = [
        Lrat::Add { id: spare + 5, lits: vec![1], hints: vec![1, 2] },
        Lrat::Add { id: spare + 6, lits: vec![], hints: vec![spare + 5, 3, 4] },
    ];
    let one_deletion = vec![Lrat::Delete((5..spare + 5).collect())];
    let many_deletions = (5..spare + 5).map(|id| Lrat::Delete(vec![id])).collect();
    for deletions in [one_deletion, many_deletions] {
        for binary in [false, true] {
            check(&formula, write_lrat(&[&deletions[..], &ending].concat(), binary), "").exits(0);
        }
    }
    check(&formula, "d 1 1 2 0\n".repeat(spare as usize) + "a 1 1 0\na 1 0\n", "").exits(0);
}

#[test]
fn what_a_solver_prints_around_its_proof_is_skipped() {
    let proofs: [[&[u8]; 2]; 4] = [
        [b"1 0\n", b"0\n"],
        [b"a\x02\0", b"a\0"],
        [b"5 1 0 1 2 0\n", b"6 0 5 3 4 0\n"],
        [b"a\x0a\x02\0\x02\x04\0", b"a\x0c\0\x0a\x06\x08\0"],
    ];
    for [first, last] in proofs {
        for header in ["c a solver\nc\n", "o proof DRUP\n", "%RUPD32 2 4      \n"] {
            let piped = [header.as_bytes(), first, b"c\nc 3 seconds\n", last, b"s UNSATISFIABLE\nc done"].concat();
            check(FORMULA, piped, "--derivation").exits(0).prints("s VERIFIED\n");
        }
    }
}

#[test]
fn an_id_may_be_used_again_once_it_is_deleted() {
    check(FORMULA, "5 1 0 1 2 0\n5 d 1 0\n1 2 0 5 3 0\n1 d 5 0\n5 0 1 2 4 0\n", "").exits(0);
    check(FORMULA, "5 1 0 1 2 0\n3 2 0 5 3 0\n", "").exits(1).says("p, line 2: the ID 3 is taken");
}

#[test]
fn a_derivation_needs_no_empty_clause_and_every_step() {
    check(FORMULA, "5 1 0 1 2 0\n", "--derivation").exits(0).says("none refutes");
    check(FORMULA, format!("{LRAT}7 2 0 0\n"), "--derivation").exits(1).says("p, line 4: clause 7");
    let formula = "p cnf 3 5\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n-3 4 0\n".replace("cnf 3", "cnf 4");
    let detour = "d -1 2 0\n3 -1 2 0\n";
    check(&formula, detour, "--derivation")
        .exits(1)
        .says("p, line 2: the clause (3 -1 2) is not RUP, and not RAT on its first literal");
    check("p cnf 1 1\n1 0\n", "d 1 0\n-1 0\n", "--derivation").exits(1);
    check("p cnf 1 1\n1 0\n", "d 1 0\n-1 0\n", "--derivation --strict-deletions").exits(0);
    check(FORMULA, "d 7 8 0\n1 0\n", "").exits(0).says("p, line 1: ignored the deletion of an absent clause");
}

/// The proof spans several of the checker's rounds, and has two faults.
#[test]
fn any_number_of_threads_names_the_same_first_bad_step() {
    let sandbox = Sandbox::with_run("untabled-3x2");
    sandbox.run("assemble f.cnf run -o good").exits(0);
    for &ranks in ALONE_AND_RANKS {
        sandbox.run_on(ranks, "check f.cnf good").exits(0).prints("s VERIFIED\n");
    }
    let good = sandbox.lrat("good");
    for mut random in seeds(8) {
        let (mut steps, mut tampered) = (good.clone(), Vec::new());
        while tampered.len() < 2 {
            if let Lrat::Add { id, hints, .. } = &mut steps[random.usize(..good.len())] {
                hints.pop();
                tampered.push(*id);
            }
        }
        sandbox.write("bad", write_lrat(&steps, random.bool()));
        let words = format!("clause {} does not follow", tampered[0].min(tampered[1]));
        let said = [1, 2, 5].map(|threads| {
            sandbox.run(&format!("check f.cnf bad -q --threads {threads}")).exits(1).says(&words).stderr
        });
        assert!(said[0] == said[1] && said[1] == said[2]);
    }
}

#[test]
fn a_failed_step_is_explained_by_check_and_by_trim() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "p cnf 3 5\n1 2 3 0\n1 2 -3 0\n1 -2 0\n-1 2 0\n-1 -2 0\n");
    let late: String = (10..30).map(|id| format!("{id} 1 2 0 1 2 0\n")).collect();
    let failures = [
        ("40 1 0 1 3 2 0", "hint 1, the clause (1 2 3), is not unit: its literals 2 3 are open"),
        ("40 1 0 3 5 0", "hint 5, the clause (-1 -2), is not unit: its literal -1 is true"),
        ("40 1 0 3 0", "its hints reach no conflict, and clause 4 keeps it from being RAT on its first literal"),
        ("40 1 0 -4 3 1 2 0", "its hints reach no conflict, and RAT candidate 5 is not listed"),
        ("40 1 0 -4 1 0", "the hints for RAT candidate 4 reach no conflict"),
    ];
    for command in ["check f p", "trim f p -o out"] {
        for (step, words) in failures {
            for start in ["", &late] {
                sandbox.write("p", format!("{start}{step}\n41 0 40 4 5 0\n"));
                let said = sandbox.run(command).exits(1).says(&format!("clause 40 does not follow: {words}")).stderr;
                assert!(step.contains('-') || said.contains("in another order") == start.is_empty(), "{said}");
            }
        }
        sandbox.write("p", "d 1 2 -3 0\n1 0\n0\n");
        sandbox.run(command).exits(1).says("not RAT on its first literal").says("give --ignore-deletions");
    }
}
