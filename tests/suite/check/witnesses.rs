//! `check`, `trim`, `convert` and the library on PR and SR, as users have them.

use proofloom::{Checker, Cluster, ErrorKind, Format, Step, Steps};

use super::{check, variants};
use crate::support::formulas::{Clause, dimacs, pigeons};
use crate::support::plain::first_bad_dsr_step;
use crate::support::redundancy::Lemma;
use crate::support::steps::{Drat, Lrat, push_binary, read_dimacs, read_drat, write_drat, write_lrat};
use crate::support::symmetric::{Case, addition};
use crate::support::{ALONE_AND_RANKS, Sandbox};

const HOLES: i64 = 4;
const NOT_VERIFIED: &str = "s NOT VERIFIED\n";
const VERIFIED: &str = "s VERIFIED\n";

/// For each hole, shows that a later pigeon in it could change places with the pigeon of the same number. SR takes one
/// lemma for that. PR takes one for each hole where that pigeon may sit, which it deletes again.
fn pigeon_proof(substitutes: bool) -> Case {
    let sits = |pigeon: i64, hole: i64| pigeon * HOLES + hole + 1;
    let mut steps = Vec::new();
    for (hole, late) in (0..HOLES - 1).flat_map(|hole| (hole + 1..=HOLES).map(move |late| (hole, late))) {
        let (pivot, in_order) = (-sits(late, hole), sits(hole, hole));
        let others = (hole + 1..HOLES).map(|other| (sits(hole, other), sits(late, other)));
        if substitutes {
            let swaps = others.flat_map(|(one, other)| [one, other, other, one]);
            steps.push(addition([pivot, pivot, in_order, pivot].into_iter().chain(swaps).collect()));
        } else {
            steps.extend(
                others.clone().map(|(left, taken)| addition(vec![pivot, -left, pivot, -left, in_order, taken])),
            );
            steps.push(addition(vec![pivot]));
            steps.extend(others.map(|(left, _)| Drat { deletes: true, ..addition(vec![pivot, -left]) }));
        }
    }
    // The last unit makes the conflict.
    steps.truncate(steps.iter().rposition(|step| !step.deletes).unwrap() + 1);
    steps.push(addition(Vec::new()));
    Case { formula: pigeons(HOLES), steps, strict: true }
}

fn with_hints(case: &Case) -> Vec<Lrat> {
    case.with_hints(&mut fastrand::Rng::with_seed(0))
}

/// Without hints and with them: as text, in binary, and in binary with dsr-trim's tags.
fn codings(case: &Case) -> [(&'static str, Vec<u8>); 6] {
    let (hinted, mut tagged_dsr, mut tagged_lsr) = (with_hints(case), Vec::new(), Vec::new());
    for Drat { deletes, lits, .. } in &case.steps {
        push_binary(&mut tagged_dsr, 1 + u8::from(*deletes), lits.iter().chain(&[0]));
    }
    let mut last = case.formula.len() as i64;
    push_binary(&mut tagged_lsr, 4, &[last, 0]);
    for step in &hinted {
        match step {
            Lrat::Add { id, lits, hints } => {
                last = *id;
                push_binary(&mut tagged_lsr, 3, &[&[last], &lits[..], &[0], hints, &[0]].concat());
            }
            Lrat::Delete(ids) => push_binary(&mut tagged_lsr, 4, &[&[last], &ids[..], &[0]].concat()),
        }
    }
    [
        ("dsr", write_drat(&case.steps, false)),
        ("dsr", write_drat(&case.steps, true)),
        ("dsr", tagged_dsr),
        ("lsr", write_lrat(&hinted, false)),
        ("lsr", write_lrat(&hinted, true)),
        ("lsr", tagged_lsr),
    ]
}

/// With the formula as `f.cnf`, and as `sat.cnf` with a clause that lets two pigeons share a hole.
fn with_pigeons() -> Sandbox {
    let (sandbox, mut formula) = (Sandbox::new(), pigeons(HOLES));
    sandbox.write("f.cnf", dimacs(&formula));
    formula.last_mut().unwrap()[0] *= -1;
    sandbox.write("sat.cnf", dimacs(&formula));
    sandbox
}

#[test]
fn each_coding_is_checked_by_its_content_from_a_file_and_a_pipe() {
    let sandbox = with_pigeons();
    for (format, proof) in [false, true].into_iter().flat_map(|substitutes| codings(&pigeon_proof(substitutes))) {
        sandbox.write("proof.out", &proof);
        for options in ["", "--derivation", &format!("--format {format}")] {
            sandbox.run(&format!("check f.cnf proof.out {options}")).exits(0).prints(VERIFIED);
            sandbox.run(&format!("check sat.cnf proof.out {options}")).exits(1).prints(NOT_VERIFIED);
        }
        sandbox.shell("gzip <proof.out | \"$0\" check f.cnf -").exits(0).prints(VERIFIED);
        sandbox.shell("\"$0\" check sat.cnf <(cat proof.out)").exits(1).says(&format.to_uppercase());
        let without_witnesses = if format == "dsr" { "drat" } else { "lrat" };
        let ran = sandbox.run(&format!("check f.cnf proof.out --format {without_witnesses}"));
        assert!(matches!(ran.code, Some(1 | 2)), "{}", ran.stderr);
    }
}

#[test]
fn each_coding_is_trimmed_from_a_file_and_a_pipe() {
    let sandbox = with_pigeons();
    for (substitutes, [hinted, unhinted]) in [(false, ["out.lpr", "out.dpr"]), (true, ["out.lsr", "out.sr"])] {
        for (_, proof) in codings(&pigeon_proof(substitutes)) {
            sandbox.write("proof.out", &proof);
            sandbox.run(&format!("trim f.cnf proof.out -o {hinted} --core core --stats stats")).exits(0);
            let (shape, stats) = (sandbox.judge_lsr(hinted), sandbox.json("stats"));
            assert!(
                shape.witness_steps > 0 && stats["verdict"] == "VERIFIED" && stats["lines_kept"] == shape.additions
            );
            // No clause of the formula can be spared.
            assert_eq!(read_dimacs(&sandbox.text("core")).len(), sandbox.formula().len());

            sandbox.shell(&format!("cat proof.out | \"$0\" trim f.cnf - --text -o {unhinted}")).exits(0);
            assert_eq!(first_bad_dsr_step(&sandbox.formula(), &read_drat(&sandbox.read(unhinted)), true), None);
            sandbox.run(&format!("check f.cnf {unhinted}")).exits(0);
            sandbox.run("trim sat.cnf proof.out -o none.lsr --stats stats").exits(1).prints(NOT_VERIFIED);
            assert!(!sandbox.path("none.lsr").exists() && sandbox.json("stats")["verdict"] == "NOT VERIFIED");
        }
    }
}

#[test]
fn a_witness_may_move_a_variable_that_only_dropped_lemmas_have() {
    let (sandbox, mut case) = (with_pigeons(), pigeon_proof(true));
    case.steps[0].lits.extend([30, 31, 31, 30]);
    case.steps.insert(0, addition(vec![30, 31]));
    for (_, proof) in codings(&case) {
        sandbox.write("p", proof);
        sandbox.run("trim f.cnf p -o out.lsr").exits(0);
        sandbox.judge_lsr("out.lsr");
    }
}

#[test]
fn any_ranks_give_the_same_verdict() {
    let sandbox = with_pigeons();
    let [_, _, (_, dsr), _, (_, lsr), _] = codings(&pigeon_proof(true));
    for (&ranks, proof) in ALONE_AND_RANKS.iter().flat_map(|ranks| [(ranks, &dsr), (ranks, &lsr)]) {
        sandbox.write("proof.out", proof);
        sandbox.run_on(ranks, "check sat.cnf proof.out --memory 8KiB").exits(1).prints(NOT_VERIFIED);
        sandbox.run_on(ranks, "trim f.cnf proof.out -o out --to lsr --memory 8KiB").exits(0).prints(VERIFIED);
        sandbox.judge_lsr("out");
    }
}

#[test]
fn text_with_witnesses_reads_the_same_however_it_was_saved() {
    let [(_, dsr), _, _, (_, lsr), ..] = codings(&pigeon_proof(false));
    for proof in [dsr, lsr].iter().flat_map(|proof| variants(str::from_utf8(proof).unwrap())) {
        check(dimacs(&pigeons(HOLES)), proof, "").exits(0).prints(VERIFIED);
    }
}

#[test]
fn a_repeated_first_literal_may_be_no_witness_under_any_name() {
    let sandbox = Sandbox::new();
    let signs = |bits: i64| (0..3).map(|at| (at + 1) * (1 - 2 * (bits >> at & 1))).collect::<Clause>();
    let formula: Vec<Clause> = (0..8).map(signs).collect();
    sandbox.write("f.cnf", dimacs(&formula));
    // The second and the third would be malformed as witnesses.
    for first in [vec![1, 1, 2], vec![1, 1, 1, 2], vec![1, 2, 1, 1, 1], vec![1, 2, 1]] {
        let hinted =
            [(first, vec![1, 5]), (vec![1], vec![9, 3, 7]), (vec![2], vec![10, 2, 6]), (vec![], vec![10, 11, 4, 8])];
        let lrat: Vec<_> = (9..).zip(hinted.clone()).map(|(id, (lits, hints))| Lrat::Add { id, lits, hints }).collect();
        let drat = hinted.map(|(lits, _)| addition(lits));
        for (proof, name) in [
            (write_drat(&drat, false), "proof.out"),
            (write_drat(&drat, true), "p.dsr"),
            (write_lrat(&lrat, false), "p.lsr"),
            (write_lrat(&lrat, true), "proof.out"),
        ] {
            sandbox.write(name, proof);
            sandbox.run(&format!("check f.cnf {name} --derivation")).exits(0);
            sandbox.shell(&format!("cat {name} | \"$0\" check f.cnf -")).exits(0);
            sandbox.shell(&format!("cat {name} | \"$0\" trim f.cnf - -o out.lrat")).exits(0);
            sandbox.judge("out.lrat");
        }
    }
}

#[test]
fn a_rejection_names_the_step_and_what_fails() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "p cnf 4 4\n1 2 0\n-2 0\n-3 0\n-4 0\n");
    let failures = [
        ("-1 -1 2 0\n0", "the clause (-1)", "not PR by its witness: the candidate (-2) fails"),
        ("3 3 3 3 4 4 3 0\n0", "the clause (3)", "not SR by its witness: the lemma's own image fails"),
        ("5 -1 -1 2 0 0\n6 0 5 2 1 0", "clause 5", "PR candidate 2 is not listed"),
        ("5 -1 -1 2 0 -2 3 0\n6 0 5 2 1 0", "clause 5", "the hints for PR candidate 2 reach no conflict"),
        ("5 3 3 3 3 4 4 3 0 -3 4 -4 3 0\n6 0 5 3 0", "clause 5", "the lemma's own image is not listed"),
    ];
    for (proof, step, why) in failures {
        sandbox.write("p.sr", format!("c a comment\n{proof}\n"));
        for command in ["check f p.sr", "check f p.sr --derivation", "trim f p.sr -o out.lsr"] {
            sandbox.run(command).exits(1).prints(NOT_VERIFIED).says("p.sr, line 2: ").says(step).says(why);
        }
    }
}

#[test]
fn a_wrong_witness_in_a_derivation_does_not_pass_as_a_tautology() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "p cnf 3 2\n1 2 0\n-2 0\n");
    for (proof, [plain, named]) in
        [("-1 -1 2 -1 3 1 0\n", ["p.drat", "p.dsr"]), ("3 -1 -1 2 -1 3 1 0 0\n", ["p.lrat", "p.lsr"])]
    {
        for name in [named, "proof.out"] {
            sandbox.write(name, proof);
            sandbox.run(&format!("check f {name} --derivation")).exits(1).says("candidate");
        }
        sandbox.shell("cat proof.out | \"$0\" check f - --derivation").exits(1).says("candidate");
        sandbox.write(plain, proof);
        sandbox.run(&format!("check f {plain} --derivation")).exits(0);
    }
    // A refutation stands in either reading.
    check(super::FORMULA, "3 3 3 -3 0\n1 0\n0\n", "--derivation").exits(0);
}

#[test]
fn half_a_pair_is_named_with_its_place() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "p cnf 2 2\n1 2 0\n-2 0\n");
    let proofs: [(&[u8], &str); 4] = [
        (b"1 2 0\n-1 -1 -1 2 0\n0\n", "p, line 2"),
        (b"\x01\x02\x04\0\x01\x03\x03\x03\x04\0\x01\0", "p, byte 4"),
        (b"3 1 2 0 1 0\n4 -1 -1 -1 2 0 0\n5 0 4 2 1 0\n", "p, line 2"),
        (b"a\x06\x02\x04\0\x02\0a\x08\x03\x03\x03\x04\0\0a\x0a\0\x08\x04\x02\0", "p, byte 7"),
    ];
    for (proof, place) in proofs {
        sandbox.write("p", proof);
        for command in ["check f p", "trim f p -o out.lsr"] {
            sandbox.run(command).exits(2).prints("").says(&format!("{place}: the witness maps literal 2 to nothing"));
        }
    }
}

#[test]
fn convert_keeps_witnesses_in_lemmas_and_out_of_deletions() {
    let sandbox = with_pigeons();
    let meaning = |step: &Drat| (step.deletes, Lemma::read(&step.lits));
    for case in [false, true].map(pigeon_proof) {
        for (format, proof) in codings(&case) {
            sandbox.write("proof.out", proof);
            sandbox.run("convert proof.out --text -o out.dsr").exits(0);
            assert!(read_drat(&sandbox.read("out.dsr")).iter().map(meaning).eq(case.steps.iter().map(meaning)));
            sandbox.run("convert proof.out -o same").exits(0);
            sandbox.run(&format!("check f.cnf same --derivation --format {format}")).exits(0);
        }
    }
}

#[test]
fn a_format_without_witnesses_gets_definitions_and_one_for_pr_no_substitution() {
    let sandbox = with_pigeons();
    sandbox.write("p", write_drat(&pigeon_proof(true).steps, true));
    sandbox.run("trim f.cnf p -o out.drat").exits(0).says("become definitions");
    sandbox.run("check f.cnf out.drat --format drat --strict-deletions").exits(0);
    for name in ["out.lpr", "out.dpr"] {
        sandbox.run(&format!("trim f.cnf p -o {name}")).exits(2).says("the proof has SR steps");
        assert!(!sandbox.path(name).exists());
    }
    check("p cnf 2 2\n1 2 0\n-2 0\n", "a 1 -1 -1 2 0\na 1 0\n", "").exits(2).says("PDRAT has no PR or SR steps");
}

/// Each clause has a twin with 2 in place of 1, so the two may be swapped.
#[test]
fn threads_that_share_the_candidates_of_a_step_miss_none() {
    let (sandbox, count) = (Sandbox::new(), 9000);
    let lits = vec![-1, 2, -1, -1, 1, 2, 2, 1];
    let hints = (1..=count).flat_map(|pair| [1 - 2 * pair, 2 * pair, -2 * pair]).collect();
    sandbox.write("p.dsr", write_drat(&[addition(lits.clone())], true));
    sandbox.write("p.lsr", write_lrat(&[Lrat::Add { id: 2 * count + 1, lits, hints }], true));
    for broken in [None, Some(0), Some(count - 1)] {
        let twins = |at| {
            [
                vec![1, 2 * at + 3, 2 * at + 4],
                vec![2, 2 * at + 3, if broken == Some(at) { -2 * at - 4 } else { 2 * at + 4 }],
            ]
        };
        sandbox.write("f", dimacs(&(0..count).flat_map(twins).collect::<Vec<_>>()));
        let [dsr, lsr] = ["dsr", "lsr"].map(|format| {
            sandbox
                .run(&format!("check f p.{format} --format {format} --derivation --threads 3"))
                .exits(i32::from(broken.is_some()))
        });
        if let Some(at) = broken {
            dsr.says(&format!("the candidate (1 {} {}) fails", 2 * at + 3, 2 * at + 4));
            lsr.says(&format!("candidate {}", 2 * at + 1));
        }
    }
}

#[test]
fn the_library_checks_witnesses_in_memory() {
    let (cluster, mut formula) = (Cluster::alone(), pigeons(HOLES));
    let checker_of = |formula: &[Clause]| {
        Checker::new(formula.iter().map(|clause| clause.iter().map(|&lit| lit as i32).collect::<Vec<_>>())).unwrap()
    };
    let (checker, len) = (checker_of(&formula), formula.len());
    formula[len - 1][0] *= -1;
    for (_, proof) in codings(&pigeon_proof(true)) {
        checker.check(&cluster, &proof[..]).unwrap();
        assert_eq!(checker.core(&cluster, &proof[..]).unwrap(), Vec::from_iter(0..len));
        assert_eq!(checker_of(&formula).check(&cluster, &proof[..]).unwrap_err().kind(), ErrorKind::NoProof);
    }
}

#[test]
fn steps_have_the_witness_apart_from_the_clause() {
    let first = |proof: &'static str, format| Steps::new(proof.as_bytes(), format).unwrap().next().unwrap().unwrap();
    let parts = |step| match step {
        Step::AddWithWitness { id, literals, assignment, substitution, hints, .. } => {
            (id, literals, assignment, substitution, hints)
        }
        other => panic!("{other:?}"),
    };
    assert_eq!(parts(first("5 1 1 -2 0 -4 3 0\n", None)), (Some(5), vec![1], vec![1, -2], vec![], vec![-4, 3]));
    assert_eq!(
        parts(first("-1 2 -1 3 -1 -1 2 2 1 0\n", Some(Format::Dsr))),
        (None, vec![-1, 2], vec![3], vec![(1, -2), (2, 1)], vec![])
    );
    let plain = Step::Add { id: None, literals: vec![1, 2, 1, 3], hints: vec![] };
    assert_eq!(first("1 2 1 3 0\n", Some(Format::Drat)), plain);
}
