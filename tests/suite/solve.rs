//! `solve`: real solvers that share clauses, on threads and on ranks.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::formulas::{Clause, dimacs, pigeons, random_3sat};
use crate::support::plain::{is_satisfiable, small_formula};
use crate::support::program::Ran;
use crate::support::steps::Lrat;
use crate::support::{ALONE_AND_RANKS, Sandbox, seeds};

pub const UNSATISFIABLE: &str = "s UNSATISFIABLE\n";

/// Demands a model of `formula`, and returns it.
pub fn model(ran: Ran, formula: &[Clause]) -> Clause {
    let said = String::from_utf8(ran.exits(0).stdout).unwrap();
    let lines = said.strip_prefix("s SATISFIABLE\n").expect(&said).lines();
    let mut model: Clause =
        lines.flat_map(|line| line.strip_prefix("v ").unwrap().split(' ')).map(|word| word.parse().unwrap()).collect();
    assert_eq!(model.pop(), Some(0));
    assert!(model.iter().zip(1..).all(|(lit, variable)| lit.abs() == variable));
    assert!(formula.iter().all(|clause| clause.iter().any(|lit| model.contains(lit))));
    model
}

#[test]
fn the_proof_rests_on_several_solvers_across_several_epochs() {
    for &ranks in ALONE_AND_RANKS {
        let (sandbox, processes) = (Sandbox::new(), ranks.max(1));
        sandbox.write("f.cnf", dimacs(&pigeons(8)));
        let words = "solve f.cnf --partials run --solvers 3 --share-every 0 -o out --keep-ids --stats stats --check";
        sandbox.run_on(ranks, words).exits(0).prints(UNSATISFIABLE);
        assert_eq!(sandbox.shape("out").unused, 0);

        let mut layout: Vec<_> = (0..3 * processes).map(|solver| format!("proof.{solver}.lrat")).collect();
        layout.extend((0..processes).map(|process| format!("clauseepochs.{process}")));
        layout.extend(["final-epoch.txt", "global-start-of-success-epoch.txt", "winning-id.txt"].map(String::from));
        layout.sort();
        assert_eq!(sandbox.list("run"), layout);

        let (originals, solvers) = (sandbox.formula().len() as i64, 3 * processes as i64);
        let owner = |id: i64| (id - originals) % solvers;
        for solver in 0..solvers {
            let own = |step: &Lrat| matches!(step, Lrat::Add { id, .. } if owner(*id) == solver);
            assert!(sandbox.lrat(&format!("run/proof.{solver}.lrat")).iter().all(own));
        }
        let starts: Vec<i64> = sandbox
            .text("run/clauseepochs.0")
            .lines()
            .skip(1)
            .map(|row| row.split(' ').nth(1).unwrap().parse().unwrap())
            .collect();
        assert_eq!(sandbox.text("run/final-epoch.txt"), (starts.len() - 1).to_string());
        let mut imported: BTreeMap<i64, BTreeSet<usize>> = BTreeMap::new();
        for step in sandbox.lrat("out") {
            let Lrat::Add { id, hints, .. } = step else { continue };
            for hint in hints.into_iter().filter(|&hint| hint > originals && owner(hint) != owner(id)) {
                imported.entry(owner(hint)).or_default().insert(starts.partition_point(|&start| start < hint));
            }
        }
        assert!(imported.values().filter(|epochs| epochs.len() >= 3).count() >= 2, "{imported:?}");
    }
}

#[test]
fn progress_tells_what_the_solvers_do_and_long_epochs_are_kept_to() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", dimacs(&pigeons(14)));
    let said = sandbox.run("solve f.cnf --partials run --solvers 2 --share-every 1.5 --time-limit 2.5").exits(0).stderr;
    let line = said.lines().find(|line| line.contains("solving: ")).expect(&said);
    assert!(
        [" s, ", " conflicts, ", " clauses shared, ", " logged"].iter().all(|words| line.contains(words)),
        "{line}"
    );
    assert!(sandbox.text("run/clauseepochs.0").lines().count() <= 3);
}

#[test]
fn odd_formulas_get_the_answer_of_brute_force() {
    let fixed: [&[&[i64]]; 6] = [
        &[],
        &[&[]],
        &[&[1], &[], &[2]],
        &[&[1, 1], &[-1, -1]],
        &[&[1, -1]],
        &[&[1], &[2, -2], &[-1, 3, 3], &[-3, -1]],
    ];
    let fixed = fixed.map(|formula| formula.iter().map(|clause| clause.to_vec()).collect());
    for formula in fixed.into_iter().chain(seeds(60).map(|mut random| small_formula(&mut random))) {
        let sandbox = Sandbox::new();
        sandbox.write("f.cnf", dimacs(&formula));
        let ran = sandbox.run(&format!("solve f.cnf --partials run --solvers {} -o out", 1 + formula.len() % 3));
        if is_satisfiable(&formula) {
            model(ran, &formula);
            assert!(!sandbox.path("out").exists());
        } else {
            ran.exits(0).prints(UNSATISFIABLE);
            assert_eq!(sandbox.shape("out").gaps, 0);
        }
    }
}

#[test]
fn a_model_comes_once_from_any_ranks() {
    for &ranks in ALONE_AND_RANKS {
        let (sandbox, formula) = (Sandbox::new(), random_3sat(1, 200, 780));
        sandbox.write("f.cnf", dimacs(&formula));
        model(sandbox.run_on(ranks, "solve f.cnf --partials run --solvers 2 --share-every 1000 --seed 5"), &formula);
    }
}

#[test]
fn a_time_limit_gives_no_answer_and_a_used_folder_is_refused() {
    for &ranks in ALONE_AND_RANKS {
        let sandbox = Sandbox::new();
        sandbox.write("f.cnf", dimacs(&pigeons(14)));
        sandbox
            .run_on(ranks, "solve f.cnf --partials run --solvers 2 --time-limit 0.2 -o out")
            .exits(0)
            .prints("s UNKNOWN\n");
        let before = sandbox.read("run/proof.0.lrat");
        sandbox.run_on(ranks, "solve f.cnf --partials run").exits(2).says("run holds a run already");
        sandbox.run_on(ranks, "solve f.cnf --partials other -o nowhere/out").exits(2).says("cannot write nowhere/out");
        assert!(sandbox.read("run/proof.0.lrat") == before && !sandbox.path("out").exists());
    }
}

#[test]
fn both_kinds_of_wcnf_are_solved_up_to_their_bound() {
    // At most one of the three variables holds, so two soft clauses are false.
    let hard = "h -1 -2 0\nh -1 -3 0\nh -2 -3 0\n";
    let soft = "1 1 0\n1 2 0\n1 3 3 0\n";
    for wcnf in [format!("c new\n{hard}{soft}"), format!("p wcnf 3 6 9\n{soft}{}", hard.replace('h', "9"))] {
        let sandbox = Sandbox::new();
        sandbox.write("f.wcnf", &wcnf);
        assert_eq!(
            model(
                sandbox.run("solve f.wcnf --bound 2 --partials a"),
                &[vec![1, 2, 3], vec![-1, -2], vec![-1, -3], vec![-2, -3]]
            )
            .len(),
            3
        );
        sandbox.run("solve f.wcnf --bound 1 --partials b --cnf f.cnf -o out").exits(0).prints(UNSATISFIABLE);
        assert_eq!(sandbox.shape("out").gaps, 0);
        sandbox.run("solve f.wcnf --partials c").exits(2).says("needs --bound");
        sandbox.write("f.wcnf", wcnf.replace("1 2 0", "5 2 0"));
        sandbox
            .run("solve f.wcnf --bound 1 --partials c")
            .exits(2)
            .says("weight 5, and weighted WCNF is not supported");
    }
}

#[test]
fn a_requeued_job_takes_a_finished_run_and_replaces_only_an_unfinished_one_of_its_own() {
    const RESUME: &str = "solve f.cnf --partials run --resume --solvers 2 -o out";
    for &ranks in ALONE_AND_RANKS {
        let sandbox = Sandbox::new();
        sandbox.write("f.cnf", dimacs(&pigeons(14)));
        sandbox.run("solve f.cnf --partials run --resume --solvers 7 --time-limit 0.1").exits(0).prints("s UNKNOWN\n");
        sandbox.write("f.cnf", dimacs(&pigeons(6)));
        sandbox.run_on(ranks, RESUME).exits(0).prints(UNSATISFIABLE).says("replacing the unfinished run");
        let (names, proof) = (sandbox.list("run"), sandbox.read("out"));
        assert!(!names.iter().any(|name| name.starts_with("unfinished") || name == "proof.6.lrat"), "{names:?}");

        sandbox.remove("out");
        sandbox.run_on(ranks, RESUME).exits(0).prints(UNSATISFIABLE).says("checking the run");
        assert!(sandbox.read("out") == proof && sandbox.judge("out") > 0);

        // As many clauses, and satisfiable.
        let mut other = pigeons(6);
        other[0].push(999);
        sandbox.write("f.cnf", dimacs(&other));
        sandbox.run_on(ranks, RESUME).exits(2).prints("").says("does not refute this formula");
        assert_eq!(sandbox.list("run"), names);
    }
    let sandbox = Sandbox::with_run("modulo-3x3");
    sandbox.shell("rm run/proof.0.lrat run/winning-id.txt").exits(0);
    let names = sandbox.list("run");
    sandbox.run(RESUME).exits(2).says("so it stays");
    assert_eq!(sandbox.list("run"), names);
}

#[test]
fn scratch_space_is_tried_before_the_search_and_holds_the_proofs_by_default() {
    for &ranks in ALONE_AND_RANKS {
        let sandbox = Sandbox::new();
        sandbox.write("f.cnf", dimacs(&pigeons(5)));
        sandbox.write("cubes", "a 1 0\na -1 0\n");
        for command in ["solve f.cnf", "conquer f.cnf --cubes cubes"] {
            sandbox
                .run_on(ranks, &format!("{command} --partials run -o out --scratch nowhere"))
                .exits(2)
                .says("nowhere");
            assert!(sandbox.list("run").is_empty());
            sandbox.run_on(ranks, &format!("{command} -o out --scratch .")).exits(0).prints(UNSATISFIABLE);
            assert!(sandbox.judge("out") > 0 && sandbox.list("") == ["cubes", "f.cnf", "out", "run"]);
        }
        sandbox.write("f.cnf", "p cnf 1 1\n1 0\n");
        for command in ["solve f.cnf -o out", "conquer f.cnf --cubes cubes -o out"] {
            sandbox.run_on(ranks, command).exits(0).says("the older out was left as it is");
        }
    }
}
