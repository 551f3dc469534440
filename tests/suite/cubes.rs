//! `split` and `conquer`, and the whole loop to a verified proof.

use std::collections::BTreeSet;

use crate::solve::{UNSATISFIABLE, model};
use crate::support::formulas::{dimacs, max_squares, pigeons, random_3sat};
use crate::support::program::Ran;
use crate::support::{ALONE_AND_RANKS, Sandbox};

fn cubes(sandbox: &Sandbox, name: &str) -> Vec<String> {
    sandbox.text(name).lines().filter(|line| line.starts_with("a ")).map(String::from).collect()
}

#[test]
fn both_methods_lead_to_a_verified_proof_or_a_model() {
    for (method, &ranks) in ["prefix", "totalizer"].into_iter().zip(ALONE_AND_RANKS.iter().cycle()) {
        let sandbox = Sandbox::new();
        // At most 17 cells of a grid of 5 by 5 are free of squares.
        for (cells, folder) in [(17, "sat"), (18, "unsat")] {
            sandbox.write("f.knf", max_squares(5, cells));
            let words = format!("split f.knf --method {method} --depth 3 --prefix-length 200 -o c.icnf --cnf f.cnf");
            sandbox.run_on(ranks, &words).exits(0).prints("").says("split 3: variable");
            assert_eq!(cubes(&sandbox, "c.icnf").iter().collect::<BTreeSet<_>>().len(), 8);
            let ran = sandbox.run_on(ranks, &format!("conquer c.icnf --partials {folder} -o out"));
            if cells == 17 {
                assert_eq!(model(ran, &sandbox.formula())[..25].iter().filter(|lit| **lit > 0).count(), 17);
            } else {
                ran.exits(0).prints(UNSATISFIABLE);
                sandbox.judge("out");
            }
        }
        sandbox.run("stitch f.cnf unsat -o again").exits(0);
        assert!(sandbox.read("again") == sandbox.read("out"));
    }
}

#[test]
fn a_seed_gives_the_same_cubes_on_any_ranks() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", dimacs(&random_3sat(2, 150, 680)));
    let words = "split f.cnf --depth 5 --prefix-length 300 --samples 3 --seed 7 -o";
    sandbox.run(&format!("{words} first --threads 1")).exits(0).says("score");
    for &ranks in ALONE_AND_RANKS {
        sandbox.run_on(ranks, &format!("{words} again --threads 2")).exits(0);
        assert_eq!(sandbox.text("again"), sandbox.text("first"));
    }
}

#[test]
fn there_are_as_many_cubes_as_the_variables_allow() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", "p cnf 3 2\n1 0\n-1 0\n");
    sandbox.write("f.knf", "p knf 3 1\nk 9 1 2 0\n");
    for (source, depth, count) in
        [("f.cnf", 0, 1), ("f.cnf", 3, 8), ("f.cnf", 5, 8), ("f.knf --method totalizer", 3, 8)]
    {
        sandbox.run(&format!("split {source} --depth {depth} -o c.icnf")).exits(0);
        assert_eq!(cubes(&sandbox, "c.icnf").iter().collect::<BTreeSet<_>>().len(), count);
    }
    sandbox.run("split f.cnf --depth 25 -o c.icnf").exits(2).says("past the limit of 24");
    sandbox.run("split f.cnf --depth 1 --method totalizer -o c.icnf").exits(2).says("no cardinality constraint");
}

fn split_with(sandbox: &Sandbox, solver: &str) -> Ran {
    Ran::of(sandbox.launch(0, "split f.cnf --depth 2 --prefix-length 3 -o c.icnf --solver").arg(solver))
}

#[test]
fn another_solver_is_read_up_to_the_prefix_and_then_ended() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", dimacs(&pigeons(3)));
    // The fourth clause would change the choice, and the solver would never end by itself.
    sandbox.write("proof", "c hello\n7 -4 0\nd 1 2 3 0\n-7 4 99 0\n7 0\n1 2 1 2 1 2 1 2 0\n");
    sandbox.write("binary", b"a\x0e\x09\0d\x02\0a\x0f\x08\0a\x0e\0");
    for solver in [
        "sh -c 'cat proof; sleep 500'",
        "sh -c 'test -s \"$0\" && echo banner && cat binary >\"$1\"; sleep 500'",
        "dd if=proof of={proof} status=none",
    ] {
        split_with(&sandbox, solver).exits(0).says("split 1: variable 7, score 3").says("split 2: variable 4, score 4");
        assert_eq!(cubes(&sandbox, "c.icnf"), ["a 7 4 0", "a 7 -4 0", "a -7 4 0", "a -7 -4 0"]);
    }
    split_with(&sandbox, "false").exits(2).says("the solver false failed");
    split_with(&sandbox, "no-such-solver; touch injected").exits(2).says("cannot start the solver no-such-solver;");
    assert_eq!(sandbox.list(""), ["binary", "c.icnf", "f.cnf", "proof"]);
}

#[test]
fn a_signal_removes_the_folder_of_another_solver() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", dimacs(&pigeons(3)));
    for signal in ["TERM", "INT"] {
        assert_ne!(
            split_with(&sandbox, &format!("sh -c 'test -p \"$1\" && kill -{signal} $PPID; sleep 1'")).code,
            Some(0)
        );
        assert_eq!(sandbox.list(""), ["f.cnf"]);
    }
    sandbox
        .shell("nohup \"$0\" split f.cnf --depth 1 -o c.icnf --solver 'sh -c \"kill -HUP $PPID; sleep 0.2\"'")
        .exits(0);
}

#[test]
fn another_solver_and_its_children_end_with_any_signal_to_split() {
    for signal in ["TERM", "KILL"] {
        let sandbox = Sandbox::new();
        sandbox.write("f.cnf", dimacs(&pigeons(3)));
        // The solver's child inherits the pipe of `cat`, which therefore ends only when that child does.
        let solver = format!(r"sh -c 'sleep 500 & kill -{signal} \$PPID; wait'");
        let script = format!(r#""$0" split f.cnf --depth 1 -o c.icnf -qq --solver "{solver}" 2>&1 | cat; echo ended"#);
        sandbox.shell(&script).exits(0).prints("ended\n");
    }
}

#[test]
fn a_rerun_skips_finished_cubes_and_refuses_others() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", dimacs(&pigeons(5)));
    sandbox.write("cubes", "a 1 2 0\na 1 -2 0\na -1 7 0\na -1 -7 0\n");
    let words = "conquer f.cnf --cubes cubes --partials run";
    sandbox.run(&format!("{words} --time-limit 0 -o out")).exits(0).prints("s UNKNOWN\n");
    assert_eq!(sandbox.list("run"), ["conquer.json"]);
    sandbox.run(words).exits(0).prints(UNSATISFIABLE);
    for &ranks in ALONE_AND_RANKS {
        sandbox.remove("run/2.lrat");
        sandbox.run_on(ranks, &format!("{words} -o out")).exits(0).prints(UNSATISFIABLE).says("skipping 3 of 4 cubes");
        sandbox.judge("out");
    }
    sandbox.write("other.cnf", dimacs(&pigeons(4)));
    sandbox.run("conquer other.cnf --cubes cubes --partials run").exits(2).says("made for another formula");
    sandbox.write("cubes", "a 1 0\n");
    sandbox.run(words).exits(2).says("made for other cubes");
}

#[test]
fn refuted_cubes_with_a_gap_are_no_answer() {
    let sandbox = Sandbox::new();
    sandbox.write("c.icnf", "p inccnf\n-1 0\na 1 0\n");
    sandbox.run("conquer c.icnf --partials run").exits(0).prints("s UNKNOWN\n").says("none covers the assignment (-1)");
    sandbox.run("conquer c.icnf --partials run -o out").exits(1).prints("");
}

#[test]
fn a_stray_file_refutes_no_cube_and_is_not_destroyed() {
    let strays = [
        ("1.drat", "", "1.drat"),
        ("1.lrat", "4 0 1 3 0\n", "1.lrat.rejected-1"),
        ("proof.1.lrat", "?", "proof.1.lrat"),
    ];
    for ((name, content, kept_as), &ranks) in strays.into_iter().zip(ALONE_AND_RANKS.iter().cycle()) {
        for (clauses, is_satisfiable) in [("", true), ("-2 6 0\n-2 -6 0\n-3 6 0\n-3 -6 0\n", false)] {
            let sandbox = Sandbox::new();
            sandbox.write("c.icnf", format!("p inccnf\n-1 0\n2 3 4 0\n4 5 0\n-4 2 3 0\n{clauses}a 1 0\na -1 0\n"));
            sandbox.write("f.cnf", sandbox.read("c.icnf"));
            sandbox.run("conquer c.icnf --partials run --time-limit 0").exits(0);
            sandbox.write("run/99.drat", "");
            sandbox.write(&format!("run/{name}"), content);
            let ran = sandbox.run_on(ranks, "conquer c.icnf --partials run -o out").says("cube 1 will be solved again");
            if is_satisfiable {
                model(ran, &sandbox.formula());
            } else {
                ran.exits(0).prints(UNSATISFIABLE);
                sandbox.judge("out");
            }
            assert_eq!(sandbox.text(&format!("run/{kept_as}")), content);
        }
    }
}

#[test]
fn the_examples_of_the_help_fit_a_narrow_terminal() {
    for command in ["split", "conquer", "stitch", "plot"] {
        let help = Ran::of(Sandbox::new().launch(0, &format!("{command} --help")).env("COLUMNS", "80")).exits(0).stdout;
        let help = String::from_utf8(help).unwrap();
        for example in help.split_once("\nExample").unwrap().1.lines().skip(1) {
            assert!(example.len() <= 80 && example.contains(&format!("proofloom {command} ")), "{example}");
        }
    }
}
