//! `trim` and `convert` on a real proof with RAT steps, and on hand-sized ones.

use std::collections::HashMap;

use fastrand::Rng;

use crate::support::formulas::{Clause, dimacs};
use crate::support::steps::{Lrat, read_dimacs, read_drat, read_lrat, write_lrat};
use crate::support::{Sandbox, data, seeds};

fn pigeons() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", std::fs::read(data("pigeons-rat.cnf")).unwrap());
    sandbox.write("p.drat", std::fs::read(data("pigeons-rat.drat")).unwrap());
    sandbox
}

#[test]
fn a_solvers_drat_with_rat_steps_becomes_portable_lrat() {
    let sandbox = pigeons();
    for options in ["", "--derivation", "--derivation --strict-deletions", "--strict-deletions"] {
        sandbox.run(&format!("check f.cnf p.drat {options}")).exits(0).prints("s VERIFIED\n");
    }
    sandbox.run("trim f.cnf p.drat -o once --text").exits(0).prints("s VERIFIED\n");
    assert!(
        sandbox
            .lrat("once")
            .iter()
            .any(|step| matches!(step, Lrat::Add { hints, .. } if hints.iter().any(|hint| *hint < 0)))
    );
    sandbox.run("trim f.cnf once -o twice --deletions none").exits(0).says("need deletions");
    assert!(sandbox.judge("twice") <= sandbox.judge("once"));

    sandbox.run("trim f.cnf p.drat -o small.drat --to drat").exits(0);
    assert!(read_drat(&sandbox.read("small.drat")).len() < read_drat(&sandbox.read("p.drat")).len());
    sandbox.run("trim f.cnf small.drat -o again").exits(0);
    sandbox.judge("again");
}

#[test]
fn trimming_drops_needless_lines_hints_and_literals() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", "p cnf 3 6\n1 2 0\n3 0\n1 -2 0\n-1 2 0\n-1 -2 0\n-3 2 1 0\n");
    sandbox.write("p", "c loose\n10 3 0 2 0\n20 1 1 0 10 1 1 3 6 0\n20 d 0\n30 2 0 99 0\n40 0 20 4 5 3 0\n50 0 40 0\n");
    sandbox.run("trim f.cnf p -o - --text --core core").exits(0).prints("7 1 0 1 3 0\n8 0 7 4 5 0\n");
    assert_eq!(sandbox.text("core"), "p cnf 3 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n");
    sandbox.run("trim f.cnf p -o - --text --to drat").exits(0).prints("1 0\n0\n");
    sandbox.write("p", "10 1 0 1 3 0\n10 d 4 0\n11 0 10 4 5 0\n");
    sandbox
        .run("trim f.cnf p -o out --core other")
        .exits(1)
        .prints("s NOT VERIFIED\n")
        .says("p, line 3: clause 11 does not follow: hint 4");
    assert_eq!(sandbox.list(""), ["core", "f.cnf", "p"]);
}

#[test]
fn the_core_is_a_part_of_the_formula_that_the_proof_still_refutes() {
    let sandbox = Sandbox::with_run("random-2x2");
    sandbox.run("assemble f.cnf run -o p").exits(0);
    sandbox.run("trim f.cnf p -o small --to drat --core core").exits(0);
    let (core, formula) = (read_dimacs(&sandbox.text("core")), sandbox.formula());
    assert!(core.len() < formula.len() && core.iter().all(|clause| formula.contains(clause)));
    sandbox.run("check core small").exits(0);
}

#[test]
fn converting_there_and_back_changes_nothing() {
    let sandbox = pigeons();
    sandbox.run("trim f.cnf p.drat -o p.lrat").exits(0);
    for name in ["p.drat", "p.lrat"] {
        sandbox.run(&format!("convert {name} -o text.zst --text")).exits(0).prints("");
        sandbox.run("convert text.zst -o back").exits(0);
        assert!(sandbox.read("back") == sandbox.read(name));
    }
    sandbox.run("convert p.lrat -o text --text").exits(0);
    assert_eq!(sandbox.lrat("text"), sandbox.lrat("p.lrat"));
    sandbox.run("convert p.drat -o out --to lrat").exits(2).says("proofloom trim");
    sandbox.run("convert p.drat -o p.drat").exits(2).says("would overwrite");
}

#[test]
fn dropping_hints_keeps_the_deletions_of_lemmas() {
    let sandbox = Sandbox::new();
    sandbox.write("p", "4 d 1 0\n5 1 2 0 2 3 0\n6 1 0 5 4 0\n6 d 5 2 0\n7 0 6 3 0\n");
    sandbox.run("convert p -o - --to drat --text").exits(0).prints("1 2 0\n1 0\nd 1 2 0\n0\n");
    sandbox.run("convert p -o - --text").exits(0).prints(&sandbox.text("p"));
    sandbox.run("convert p -o - --to drat --text --deletions none").exits(0).prints("1 2 0\n1 0\n0\n");
}

#[test]
fn an_input_clause_that_repeats_a_literal_is_restated_once() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", "p cnf 2 4\n1 2 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n");
    sandbox.write("p", "5 1 0 1 2 0\n6 0 5 3 4 0\n");
    let restated = "5 1 2 0 1 0\n6 1 0 5 2 0\n6 d 5 0\n7 0 6 3 4 0\n";
    sandbox.run("trim f.cnf p -o - --text").exits(0).prints(restated);
    sandbox.write("p", restated);
    sandbox.run("trim f.cnf p -o - --text").exits(0).prints(restated);
}

#[test]
fn every_folder_that_check_takes_has_a_trimmed_proof_and_a_core() {
    let folders = [
        ("untabled-3x2", "run", "--shape ledger"),
        ("random-2x2", "run", "--shape chain"),
        ("conquered-v1", "run", "--shape ledger"),
        ("pigeons-rat-cubes", "run/proofs", "--shape chain"),
    ];
    for ((name, folder, shape), &ranks) in folders.into_iter().zip(crate::support::ALONE_AND_RANKS.iter().cycle()) {
        let sandbox = Sandbox::with_run(name);
        sandbox.run(&format!("certify f.cnf {folder} --checker none -o certificate --parts 4 {shape}")).exits(0);
        for input in [folder, "certificate"] {
            sandbox
                .run_on(ranks, &format!("trim f.cnf {input} -o out --core core.cnf"))
                .exits(0)
                .prints("s VERIFIED\n");
            sandbox.judge("out");
            sandbox.run("trim f.cnf out -o out.drat").exits(0);
            sandbox.run("check core.cnf out.drat").exits(0);
        }
        sandbox.write("certificate/1.lrat", "");
        sandbox.run_on(ranks, "trim f.cnf certificate -o never").exits(1).says("part 1");
        sandbox.write("f.cnf", sandbox.text("f.cnf").replace('-', ""));
        sandbox.run_on(ranks, &format!("trim f.cnf {folder} -o never")).exits(1).says("run/");
        assert!(sandbox.list("").iter().all(|name| name != "never" && !name.starts_with('.')));
    }
}

/// The same proof with IDs that are sparse, out of order and used again, also those of deleted input clauses. Unneeded
/// lemmas that do not follow stand between its own, and idle hints name them.
fn disguised(steps: &[Lrat], input_count: i64, random: &mut Rng) -> Vec<Lrat> {
    let mut new_ids: HashMap<i64, i64> = (1..=input_count).map(|id| (id, id)).collect();
    let mut free: Vec<i64> = (0..2 * steps.len() as i64).map(|index| input_count + 1 + (index << 27)).collect();
    free.push(i64::MAX);
    random.shuffle(&mut free);
    let reuses_inputs = random.bool();
    let mut disguised = Vec::new();
    for step in steps {
        match step {
            Lrat::Add { id, lits, hints } => {
                let (junk, new_id) = (free.pop().unwrap(), free.pop().unwrap());
                let renamed = hints.iter().map(|hint| hint.signum() * new_ids[&hint.abs()]);
                let hints = [junk].into_iter().chain(renamed).collect();
                disguised.push(Lrat::Add { id: junk, lits: vec![1000, 1001], hints: vec![new_id, 1] });
                disguised.push(Lrat::Add { id: new_id, lits: lits.clone(), hints });
                disguised.push(Lrat::Delete(vec![junk]));
                free.push(junk);
                new_ids.insert(*id, new_id);
            }
            Lrat::Delete(ids) => {
                let deleted: Vec<i64> = ids.iter().map(|id| new_ids[id]).collect();
                free.extend(deleted.iter().filter(|&&id| reuses_inputs || id > input_count));
                disguised.push(Lrat::Delete(deleted));
            }
        }
    }
    disguised
}

#[test]
fn neither_ids_nor_unneeded_lines_nor_threads_nor_the_way_in_change_the_output() {
    let with_rat = pigeons();
    with_rat.run("trim f.cnf p.drat -o tidy").exits(0);
    let in_many_batches = Sandbox::with_run("modulo-3x3");
    in_many_batches.run("trim f.cnf run -o tidy").exits(0);
    for sandbox in [with_rat, in_many_batches] {
        sandbox.judge("tidy");
        for mut random in seeds(3) {
            let steps = disguised(&sandbox.lrat("tidy"), sandbox.formula().len() as i64, &mut random);
            sandbox.write("binary", write_lrat(&steps, true));
            sandbox.write("text", write_lrat(&steps, false));
            for way in ["binary --threads 1", "binary --threads 3 --memory 4KiB", "text", "- --memory 64KiB < binary"] {
                sandbox.shell(&format!("\"$0\" trim f.cnf -o out {way}")).exits(0);
                assert!(sandbox.read("out") == sandbox.read("tidy"), "{way}");
            }
        }
    }
}

#[test]
fn a_rejection_names_the_step_and_the_ids_of_the_users_file() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", "p cnf 3 5\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n3 0\n");
    // Each proof fails at the step with this index.
    let failures = [
        ("6 1 0 1 2 0\n6 d 6 0\n7 0 6 3 4 0\n", 2, "clause 7 does not follow: hint 6 is not a live clause"),
        ("6 1 0 1 2 0\n7 2 0 6 3 0\n7 d 6 0\n8 0 7 6 4 0\n", 3, "clause 8 does not follow: hint 6 is not a live"),
        ("6 1 0 1 2 0\n6 d 1 3 0\n7 0 6 3 4 0\n", 2, "clause 7 does not follow: hint 3 is not a live clause"),
        ("6 1 0 7 0\n7 1 0 6 0\n8 0 7 3 4 0\n", 0, "clause 6 does not follow: hint 7 is not a live clause"),
        ("6 1 0 6 0\n7 0 6 3 4 0\n", 0, "clause 6 does not follow: hint 6 is not a live clause"),
        ("5 d 5 0\n5 1 3 0 1 2 0\n6 0 5 3 0\n", 2, "clause 6 does not follow: hint 5, the clause (1 3), is not unit"),
        ("5 1 0 1 2 0\n6 0 5 3 4 0\n", 0, "the ID 5 is taken"),
        // The deletion comes too late: the last step needs the candidate.
        ("6 -3 0 0\n6 d 9 0\n7 0 6 5 0\n", 0, "clause 6 does not follow: its hints reach no conflict, and clause 5"),
        // The first empty clause is the one that counts.
        ("6 0 1 0\n7 1 0 1 2 0\n8 0 7 3 4 0\n", 0, "clause 6 does not follow"),
    ];
    for (text, index, words) in failures {
        let steps = read_lrat(text.as_bytes());
        sandbox.write("text", text);
        sandbox.write("binary", write_lrat(&steps, true));
        let byte = write_lrat(&steps[..index], true).len();
        sandbox.run("trim f.cnf text -o out").exits(1).says(&format!("text, line {}: {words}", index + 1));
        sandbox.run("trim f.cnf binary -o out").exits(1).says(&format!("binary, byte {byte}: {words}"));
        sandbox.shell("cat binary | \"$0\" trim f.cnf - -o out").exits(1).says(&format!("byte {byte}: {words}"));
    }
    // A needed line has the literal minus zero, or that hint.
    for bad in [&b"a\x0e\x01\0\x02\x04\0"[..], b"a\x0e\x02\0\x02\x01\0"] {
        sandbox.write("binary", [b"a\x0c\x02\0\x02\x04\0", bad, b"a\x10\0\x0e\x06\x08\0"].concat());
        sandbox.run("trim f.cnf binary -o out --format lrat").exits(2).says("binary, byte 7: ");
    }
}

/// Batches then leave input clauses unlisted, up to the last RAT step, and yet must know which of them are needed.
#[test]
fn a_large_formula_that_most_hints_name_keeps_its_core_and_its_candidates() {
    const LINKS: i64 = 17_000;
    let sandbox = Sandbox::new();
    // The links lead from 10 to their end. The last two clauses are not needed, and the very last is a candidate of 2.
    let mut formula: Vec<Clause> = (10..10 + LINKS).map(|from| vec![-from, from + 1]).collect();
    formula.extend([vec![-10 - LINKS, 1], vec![10, 1], vec![-1, 3], vec![-1, -3], vec![4], vec![-2, -4]]);
    sandbox.write("f.cnf", dimacs(&formula));
    let [end, start, one, other, _, candidate] = [1, 2, 3, 4, 5, 6].map(|offset| LINKS + offset);
    for starts_with_rat in [false, true] {
        let mut steps = vec![Lrat::Delete(vec![candidate])];
        let mut add = |lits: &[i64], hints: Vec<i64>| {
            let id = candidate + steps.len() as i64;
            steps.push(Lrat::Add { id, lits: lits.to_vec(), hints });
            id
        };
        let mut last = start;
        if starts_with_rat {
            let hints = vec![add(&[2], vec![]), add(&[-2, 10, 1], vec![start])];
            last = add(&[10, 1], hints);
        }
        for _ in 0..12 {
            let unit = add(&[1], [last].into_iter().chain(1..=end).collect());
            last = add(&[10, 1], vec![unit]);
        }
        let unit = add(&[1], [last].into_iter().chain(1..=end).collect());
        add(&[], vec![unit, one, other]);
        sandbox.write("p", write_lrat(&steps, true));
        sandbox.run("trim f.cnf p -o out --core core").exits(0);
        assert_eq!(sandbox.judge("out"), steps.len() - 1);
        assert_eq!(read_dimacs(&sandbox.text("core")), formula[..other as usize]);
    }
}
