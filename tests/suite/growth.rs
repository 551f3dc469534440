//! Inputs whose cost once grew out of proportion. At these sizes a quadratic cost would pass the
//! sandbox's limit on time, and a table by variable its limit on memory.

use crate::support::Sandbox;
use crate::support::formulas::{Clause, dimacs};
use crate::support::program::Ran;

const SIZE: i64 = 200_000;

fn square() -> Vec<Clause> {
    vec![vec![1, 2], vec![1, -2], vec![-1, 2], vec![-1, -2]]
}

fn verify(formula: impl Iterator<Item = Clause>, steps: impl Iterator<Item = String>, ending: &str, options: &[&str]) {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", dimacs(&formula.collect::<Vec<_>>()));
    sandbox.write("p", steps.collect::<String>() + ending);
    for options in options {
        sandbox.run(&format!("check f.cnf p {options}")).exits(0).prints("s VERIFIED\n");
    }
}

/// Each variable from 5 on follows from two clauses.
fn pairs() -> impl Iterator<Item = Clause> {
    (5..SIZE).step_by(2).flat_map(|variable| [vec![variable, variable + 1], vec![variable, -variable - 1]])
}

#[test]
fn pdrat_solvers_take_turns_and_learn_units() {
    let units = (5..SIZE).step_by(2).map(|unit| format!("a 1 {unit} 0\na 2 {unit} 0\nd 3 {unit} {} 0\n", unit + 1));
    let formula = pairs().chain((SIZE + 1..2 * SIZE).map(|unit| vec![unit])).chain(square());
    verify(formula, units, "a 1 1 0\na 1 0\n", &[""]);
}

#[test]
fn reasons_are_deleted_strictly() {
    let implied = (2 * SIZE..3 * SIZE).map(|variable| vec![-3, variable]);
    let steps = (5..SIZE).step_by(2).map(|unit| format!("d -3 {} 0\n{unit} 0\n", 2 * SIZE + unit));
    let formula = pairs().chain([vec![3]]).chain(implied).chain(square());
    verify(formula, steps, "1 0\n0\n", &["--strict-deletions", "--strict-deletions --derivation"]);
}

#[test]
fn one_clause_comes_and_goes_or_piles_up() {
    let chain = (3..SIZE).map(|variable| vec![-variable, variable + 1]);
    let steps = (0..SIZE).map(|_| "3 0\nd 3 0\n4 0\nd 4 0\n1 2 3 0\n".into());
    let options = ["", "--strict-deletions", "--derivation", "--strict-deletions --derivation"];
    verify(chain.chain([vec![3]]).chain(square()), steps, "1 0\n0\n", &options);
}

#[test]
fn a_long_clause_is_falsified_literal_by_literal() {
    let chain = 4..5 * SIZE;
    let long = chain.clone().map(|variable| -variable).chain([3]).collect();
    let links = chain.map(|variable| vec![-variable, variable + 1]);
    let rest = square().into_iter().map(|clause| [clause, vec![-3]].concat());
    verify(
        [long, vec![3, 4]].into_iter().chain(links).chain(rest),
        [].into_iter(),
        "3 0\n1 0\n0\n",
        &["", "--derivation"],
    );
}

/// Runs the product with this number of MiB of address space.
fn with_cap(sandbox: &Sandbox, mib: u64, words: &str) -> Ran {
    sandbox.shell(&format!("ulimit -v {} && MALLOC_ARENA_MAX=1 \"$0\" {words}", mib << 10))
}

#[test]
fn the_largest_variable_id_and_label_cost_no_memory() {
    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", dimacs(&square()).replace("cnf 2", "cnf 2147483647").replace("2 0", "2147483647 0"));
    sandbox.write("p.lrat", "9223372036854775807 1 0 1 2 0\n5 0 9223372036854775807 3 4 0\n");
    sandbox.write("p.drat", "2147483646 0\n2147483647 0\n0\n");
    sandbox.write("p.pdrat", "a 4000000000000 2147483647 0\na 4000000000000 0\n");
    ["1", "n1"].into_iter().for_each(|cube| _ = sandbox.write(&format!("in/{cube}.proof"), "0\n"));
    for proof in ["p.lrat", "p.drat", "p.pdrat"] {
        with_cap(&sandbox, 256, &format!("check f.cnf {proof} --threads 2")).exits(0);
    }
    for words in ["trim f.cnf p.lrat", "trim f.cnf p.drat", "stitch f.cnf in"] {
        with_cap(&sandbox, 256, &format!("{words} -o out --threads 2")).exits(0);
        sandbox.judge("out");
    }
}

#[test]
fn a_thread_of_the_lrat_check_takes_little_memory() {
    let sandbox = Sandbox::new();
    let wide = (3..4_000_000).step_by(4).map(|first| (first..first + 4).collect());
    let formula: Vec<Clause> = square().into_iter().chain(wide).collect();
    let first = formula.len() + 1;
    sandbox.write("f.cnf", dimacs(&formula));
    let lemmas: String = (first..first + 400_000).map(|id| format!("{id} 1 0 1 2 0\n")).collect();
    sandbox.write("p", format!("{lemmas}{} 0 {first} 3 4 0\n", first + 400_000));
    with_cap(&sandbox, 256 + 16 * 16, "check f.cnf p --threads 16").exits(0);
}

#[test]
fn lack_of_memory_is_a_failure_of_the_system() {
    let sandbox = Sandbox::new();
    let ran = with_cap(&sandbox, 128, "trim <(echo p inccnf; yes 1 2 3 4 5 6 7 8 9 0) /dev/null -o out");
    assert_eq!(ran.code, Some(2), "{}", ran.stderr);
    ran.says("memory");
    assert!(sandbox.list("").is_empty());
}
