//! Cascades: steps that each derive the formula of the next, of which the last is refuted.

use std::collections::BTreeMap;

use fastrand::Rng;
use proofloom::{CheckOptions, Cluster, ErrorKind, ProofOutput, TrimOptions};

use crate::support::formulas::{Clause, dimacs, random_clause};
use crate::support::plain::{is_satisfiable, random_proof, small_formula, unsatisfiable_formula};
use crate::support::steps::{Drat, Lrat, write_drat, write_lrat};
use crate::support::{ALONE_AND_RANKS, Sandbox, data, seeds};

const SQUARE: &str = "p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n";

/// `f.cnf`, and in `c` a cascade of DRAT, LRAT and DRAT, of which only the last step comes to a conflict.
fn three_steps() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", "p cnf 4 6\n1 2 0\n1 -2 0\n-1 3 4 0\n-1 3 -4 0\n-1 -3 4 0\n-1 -3 -4 0\n");
    sandbox.write("c/step1.drat", "1 0\n");
    sandbox.write("c/post1.cnf", "p cnf 4 5\n-1 3 4 0\n-1 3 -4 0\n-1 -3 4 0\n-1 -3 -4 0\n1 0\n");
    sandbox.write("c/step2.lrat", "6 3 4 0 5 1 0\n");
    sandbox.write("c/post2.cnf", "p cnf 4 5\n1 0\n4 3 0\n-1 3 -4 0\n-1 -3 4 0\n-1 -3 -4 0\n");
    sandbox.write("c/step3.drat", "3 0\n0\n");
    sandbox
}

/// The same, with a run of two solvers as the last step.
fn ending_in_a_run() -> Sandbox {
    let sandbox = three_steps();
    sandbox.remove("c/step3.drat");
    sandbox.write("c/step3.palrup/proof.0.lrat", "6 3 0 1 2 3 0\n");
    sandbox.write("c/step3.palrup/proof.1.lrat", "7 0 1 6 4 5 0\n");
    sandbox
}

/// Demands that all commands take the cascade, and that the proofs they write hold.
#[track_caller]
fn assert_refutes(sandbox: &Sandbox, ranks: usize) {
    sandbox.run_on(ranks, "check f.cnf c").exits(0).prints("s VERIFIED\n");
    for command in ["assemble", "trim"] {
        sandbox.run_on(ranks, &format!("{command} f.cnf c -o out")).exits(0);
        sandbox.judge("out");
    }
}

#[track_caller]
fn assert_fails(sandbox: &Sandbox, code: i32, why: &str) {
    for command in ["check f.cnf c", "assemble f.cnf c -o failed", "trim f.cnf c -o failed"] {
        sandbox.run(command).exits(code).says(why);
        assert!(!sandbox.path("failed").exists());
    }
}

fn report(sandbox: &Sandbox, folder: &str) -> String {
    String::from_utf8(sandbox.run(&format!("inspect {folder}")).exits(0).stdout).unwrap()
}

#[test]
fn satsuma_kissat_and_a_run_become_one_proof() {
    let sandbox = Sandbox::with_run("colouring-cascade");
    let shown = report(&sandbox, "run");
    assert!(shown.contains("step 1: step1.sr") && shown.ends_with("the cascade looks complete\n"), "{shown}");
    let mut proofs = Vec::new();
    for &ranks in ALONE_AND_RANKS {
        sandbox.run_on(ranks, "check f.cnf run --stats stats").exits(0).prints("s VERIFIED\n");
        assert_eq!(sandbox.json("stats")["by_rank"].as_array().unwrap().len(), ranks.max(1));
        sandbox.run_on(ranks, "assemble f.cnf run -o out.lsr --check").exits(0).prints("s VERIFIED\n");
        proofs.push(sandbox.read("out.lsr"));
    }
    assert!(proofs.iter().all(|proof| *proof == proofs[0]));
    sandbox.run("check f.cnf out.lsr").exits(0).says("LSR");
    sandbox.run("certify f.cnf run --checker none -o cert").exits(0).says("definitions replace");
    sandbox.run("check f.cnf cert").exits(0).prints("s VERIFIED\n");
    sandbox.write("f.cnf", sandbox.text("f.cnf").replace('-', ""));
    sandbox.run("check f.cnf run").exits(1).prints("s NOT VERIFIED\n");
    sandbox.run("certify f.cnf run --checker none -o other").exits(1);
}

#[test]
fn steps_may_be_compressed_and_are_never_overwritten() {
    let sandbox = ending_in_a_run();
    for &ranks in ALONE_AND_RANKS {
        assert_refutes(&sandbox, ranks);
    }
    sandbox.shell("gzip c/step1.drat c/post1.cnf c/step2.lrat").exits(0);
    assert_refutes(&sandbox, 0);
    sandbox.shell("\"$0\" check - c <f.cnf").exits(0);
    sandbox.run("assemble f.cnf c -o c/post2.cnf").exits(2).says("would overwrite");
    sandbox.run("trim f.cnf c -o c/step3.palrup/proof.0.lrat").exits(2).says("would overwrite");
    sandbox.run("assemble f.cnf c -o out --keep-ids").exits(2).says("--keep-ids");
}

#[test]
fn there_may_be_a_single_step() {
    for (name, proof) in [("step1.drat", "1 0\n0\n"), ("step1.palrup/proof.0.lrat", "5 1 1 0 1 2 0\n6 0 5 3 4 0\n")] {
        let sandbox = Sandbox::new();
        sandbox.write("f.cnf", SQUARE);
        sandbox.write(&format!("c/{name}"), proof);
        assert_refutes(&sandbox, 0);
    }
}

#[test]
fn no_post_formula_is_believed() {
    assert_refutes(&three_steps(), 0);
    let forgeries = [
        ("c/step1.drat", "", "c/post1.cnf: c/step2.lrat needs clause 5"),
        ("c/step1.drat", "1 0\nd -1 -3 -4 0\n", "c/post1.cnf: c/step2.lrat needs clause 4"),
        ("c/step2.lrat", "", "c/post2.cnf: c/step3.drat needs clause 2"),
        ("c/step2.lrat", "6 3 4 0 5 1 0\n6 d 6 0\n", "c/post2.cnf: c/step3.drat needs clause 2"),
        ("c/step2.lrat", "6 3 4 0 5 2 0\n", "c/step2.lrat, line 1"),
        ("c/post2.cnf", "p cnf 4 1\n0\n", "c/post2.cnf: c/step3.drat needs clause 1"),
        ("c/step3.drat", "0\n", "c/step3.drat, line 1"),
    ];
    for (name, forged, why) in forgeries {
        let sandbox = three_steps();
        sandbox.write(name, forged);
        assert_fails(&sandbox, 1, why);
    }
    let sandbox = three_steps();
    sandbox.write("c/post1.cnf", sandbox.text("c/post1.cnf").replace("cnf 4 5", "cnf 9 6") + "9 0\n");
    sandbox.write("c/step2.lrat", "7 3 4 0 5 1 0\n");
    assert_refutes(&sandbox, 0);
}

#[test]
fn a_tautology_needs_no_derivation() {
    let sandbox = ending_in_a_run();
    sandbox.write("c/post2.cnf", sandbox.text("c/post2.cnf").replace("cnf 4 5", "cnf 9 6") + "9 -9 0\n");
    sandbox.write("c/step3.palrup/proof.0.lrat", "8 3 0 6 1 2 3 0\n");
    sandbox.write("c/step3.palrup/proof.1.lrat", "9 0 1 8 4 5 0\n");
    assert_refutes(&sandbox, 0);
}

/// The step `-1` is RAT only while the clause `1` is gone, so the next step cannot have both.
#[test]
fn a_clause_that_is_needed_later_is_a_candidate() {
    for (name, step) in [("c/step1.drat", "-1 0\n"), ("c/step1.lrat", "2 -1 0 0\n"), ("c/step1.sr", "-1 -1 2 0\n")] {
        let sandbox = Sandbox::new();
        sandbox.write("f.cnf", "p cnf 2 1\n1 0\n");
        sandbox.write(name, step);
        sandbox.write("c/post1.cnf", "p cnf 2 2\n1 0\n-1 0\n");
        sandbox.write("c/step2.lrat", "3 0 1 2 0\n");
        assert_fails(&sandbox, 1, &format!("{name}, line 1"));
    }
}

#[test]
fn a_bad_lemma_of_the_run_is_named_where_it_lies() {
    let sandbox = ending_in_a_run();
    sandbox.write("c/step3.palrup/proof.0.lrat", "6 3 0 1 2 0\n");
    assert_fails(&sandbox, 1, "c/step3.palrup/proof.0.lrat");
}

#[test]
fn an_earlier_step_may_refute_its_formula() {
    let sandbox = three_steps();
    sandbox.write("c/step1.drat", "1 0\n3 0\n0\n");
    assert_refutes(&sandbox, 0);
    sandbox.write("c/step3.drat", "");
    sandbox.run("check f.cnf c").exits(0).says("c/step1.drat refutes its formula already");
    assert_refutes(&sandbox, 0);
    sandbox.remove("c/step3.drat");
    sandbox.write("c/step3.palrup/notes.txt", "");
    assert!(report(&sandbox, "c").contains("step3.palrup has no partial proof"));
    assert_refutes(&sandbox, 0);
}

#[test]
fn missing_and_surplus_files_are_named() {
    let changes = [
        ("rm c/step2.lrat", 2, "step 2 is missing before step3.drat"),
        ("rm c/post1.cnf", 2, "post1.cnf is missing"),
        ("cp c/step1.drat c/step1.sr", 2, "step1.drat and step1.sr have the same number"),
        ("rm c/step3.drat", 1, "post2.cnf is there, but no step 3"),
    ];
    for (change, code, why) in changes {
        let sandbox = three_steps();
        sandbox.shell(change).exits(0);
        assert_fails(&sandbox, code, why);
        let shown = report(&sandbox, "c");
        assert!(shown.contains(why) && shown.ends_with("looks incomplete\n"), "{shown}");
    }
}

#[cfg(feature = "mpi")]
#[test]
fn each_rank_may_see_some_files() {
    let sandbox = three_steps();
    sandbox.write("two/c/step3.palrup/proof.0.lrat", "6 3 0 1 2 3 0\n");
    sandbox.write("one/c/step3.palrup/proof.1.lrat", "7 0 1 6 4 5 0\n");
    sandbox
        .shell("mkdir root; cp f.cnf root; mv c/step1.drat c/post2.cnf one/c; mv c/post1.cnf c/step2.lrat two/c")
        .exits(0);
    let folders = ["root", "one", "two"];
    sandbox.run_in(&folders, "check f.cnf c").exits(0).prints("s VERIFIED\n");
    assert!(sandbox.run_in(&folders, "inspect c").exits(0).stdout.ends_with(b"the cascade looks complete\n"));
    sandbox.run_in(&folders, "assemble f.cnf c -o out").exits(0);
    sandbox.judge("root/out");
    assert_eq!(sandbox.list("root"), ["f.cnf", "out"]);
    sandbox.write("one/c/step1.drat", "");
    sandbox.run_in(&folders, "check f.cnf c").exits(1).says("post1.cnf");
}

/// Cuts a `proof` into steps in LRAT or DRAT. Each formula between them lists the live clauses and their literals in
/// any order, and maybe one of them twice.
fn write_cut(random: &mut Rng, sandbox: &Sandbox, formula: &[Clause], proof: &[Lrat]) {
    let mut live: BTreeMap<i64, Clause> = (1..).zip(formula.iter().cloned()).collect();
    let mut ids: BTreeMap<i64, i64> = live.keys().map(|&id| (id, id)).collect();
    let mut cuts: Vec<usize> =
        (0..random.usize(..4)).map(|_| random.usize(..proof.len())).chain([0, proof.len()]).collect();
    cuts.sort_unstable();
    let mut next_id = formula.len() as i64 + 1;
    for (number, cut) in (1..).zip(cuts.windows(2)) {
        let (mut lrat, mut drat) = (Vec::new(), Vec::new());
        for step in &proof[cut[0]..cut[1]] {
            match step {
                Lrat::Add { id, lits, hints } => {
                    let hints = hints.iter().map(|hint| hint.signum() * ids[&hint.abs()]).collect();
                    lrat.push(Lrat::Add { id: next_id, lits: lits.clone(), hints });
                    drat.push(Drat { deletes: false, solver: 0, lits: lits.clone() });
                    live.insert(*id, lits.clone());
                    ids.insert(*id, next_id);
                    next_id += 1;
                }
                Lrat::Delete(deleted) => {
                    lrat.push(Lrat::Delete(deleted.iter().map(|id| ids[id]).collect()));
                    drat.extend(deleted.iter().map(|id| Drat {
                        deletes: true,
                        solver: 0,
                        lits: live.remove(id).unwrap(),
                    }));
                }
            }
        }
        match random.bool() {
            true => sandbox.write(&format!("c/step{number}.lrat"), write_lrat(&lrat, false)),
            false => sandbox.write(&format!("c/step{number}.drat"), write_drat(&drat, false)),
        };
        if number + 1 < cuts.len() {
            let mut listed: Vec<(i64, Clause)> = live.clone().into_iter().collect();
            listed.extend(random.choice(live.clone()));
            random.shuffle(&mut listed);
            listed.iter_mut().for_each(|(_, lits)| random.shuffle(lits));
            ids = listed.iter().map(|(id, _)| *id).zip(1..).collect();
            next_id = listed.len() as i64 + 1;
            sandbox.write(
                &format!("c/post{number}.cnf"),
                dimacs(&listed.into_iter().map(|(_, lits)| lits).collect::<Vec<_>>()),
            );
        }
    }
}

fn shown_kind(error: proofloom::Error) -> ErrorKind {
    println!("{error}");
    error.kind()
}

fn trim(sandbox: &Sandbox, proof: &str, output: &str) -> Result<(), ErrorKind> {
    let mut options =
        TrimOptions::new(sandbox.path("f.cnf"), sandbox.path(proof), ProofOutput::new(sandbox.path(output)));
    options.strict_deletions = true;
    proofloom::trim(&Cluster::alone(), &options).map(drop).map_err(shown_kind)
}

fn check(sandbox: &Sandbox) -> Result<(), ErrorKind> {
    let mut options = CheckOptions::new(sandbox.path("f.cnf"), sandbox.path("c"));
    options.strict_deletions = true;
    proofloom::check(&Cluster::alone(), &options).map(drop).map_err(shown_kind)
}

#[test]
fn a_proof_that_is_cut_anywhere_holds() {
    for (round, mut random) in seeds(60).enumerate() {
        let sandbox = Sandbox::new();
        if round % 20 == 0 {
            sandbox.write("f.cnf", std::fs::read(data("pigeons-rat.cnf")).unwrap());
            sandbox.write("p.drat", std::fs::read(data("pigeons-rat.drat")).unwrap());
        } else {
            let formula = unsatisfiable_formula(&mut random);
            sandbox.write("f.cnf", dimacs(&formula));
            sandbox.write("p.drat", write_drat(&random_proof(&mut random, &formula, &[0], true), false));
        }
        trim(&sandbox, "p.drat", "p.lrat").unwrap();
        write_cut(&mut random, &sandbox, &sandbox.formula(), &sandbox.lrat("p.lrat"));
        assert_eq!((check(&sandbox), trim(&sandbox, "c", "out.lrat")), (Ok(()), Ok(())));
        sandbox.judge("out.lrat");
    }
}

/// The first step adds clauses unchecked until the formula is unsatisfiable, and the second refutes that in earnest.
#[test]
fn no_satisfiable_formula_is_verified() {
    for mut random in seeds(150) {
        let formula =
            std::iter::repeat_with(|| small_formula(&mut random)).find(|formula| is_satisfiable(formula)).unwrap();
        let mut post = formula.clone();
        let mut steps = Vec::new();
        while is_satisfiable(&post) {
            let len = random.usize(1..=2);
            let lits = random_clause(&mut random, 6, len);
            // The deleted clause stays in the next formula, where the lemma may spoil it.
            let deleted = random.choice(&formula).filter(|_| random.u8(..4) == 0);
            steps.extend(deleted.map(|lits| Drat { deletes: true, solver: 0, lits: lits.clone() }));
            if random.u8(..8) > 0 {
                steps.push(Drat { deletes: false, solver: 0, lits: lits.clone() });
            }
            post.push(lits);
        }
        random.shuffle(&mut post);
        let sandbox = Sandbox::new();
        sandbox.write("f.cnf", dimacs(&formula));
        sandbox.write("c/step1.drat", write_drat(&steps, false));
        sandbox.write("c/post1.cnf", dimacs(&post));
        sandbox.write("c/step2.drat", write_drat(&random_proof(&mut random, &post, &[0], true), false));
        assert_eq!(
            (check(&sandbox), trim(&sandbox, "c", "out.lrat")),
            (Err(ErrorKind::NoProof), Err(ErrorKind::NoProof))
        );
    }
}
