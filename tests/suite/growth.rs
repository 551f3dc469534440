//! Inputs whose cost once grew out of proportion. At these sizes a quadratic cost would pass the
//! sandbox's limit on time, and a table by variable its limit on memory.

use crate::support::Sandbox;
use crate::support::formulas::{Clause, dimacs};
use crate::support::program::Ran;
use crate::support::steps::push_binary;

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

/// A refutation in binary LRAT that needs all of its long lemmas, each for one step. Some are RAT.
fn relay(formula_len: i64, padding: &[i64], rounds: i64) -> Vec<u8> {
    let (mut proof, mut id) = (Vec::new(), formula_len);
    let mut add = |lits: &[&[i64]], hints: &[i64]| {
        id += 1;
        push_binary(&mut proof, b'a', &[&[id], &lits.concat()[..], &[0], hints, &[0]].concat());
        id
    };
    let mut last = 1;
    for _ in 0..rounds {
        let by_rat = add(&[&[3, 1, 2], padding], &[]);
        let by_rup = add(&[&[-3, 1, 2], padding], &[last]);
        last = add(&[&[1, 2], padding], &[by_rat, by_rup]);
        for _ in 0..97 {
            last = add(&[&[1, 2], padding], &[last]);
        }
    }
    let unit = add(&[&[1]], &(5..=formula_len).chain([last, 2]).collect::<Vec<_>>());
    add(&[], &[unit, 3, 4]);
    proof
}

#[test]
fn trimming_lrat_takes_no_more_memory_at_ten_times_the_size() {
    let sandbox = Sandbox::new();
    let padding: Vec<i64> = (100_000..100_040).collect();
    let formula: Vec<Clause> = square().into_iter().chain(padding.iter().map(|&lit| vec![-lit])).collect();
    sandbox.write("f.cnf", dimacs(&formula));
    let [small, large] = [200, 2000].map(|rounds| {
        sandbox.write("p", relay(formula.len() as i64, &padding, rounds));
        let trim = "/usr/bin/time -f %M -o peak \"$0\" trim f.cnf - -o out --memory 4MiB --threads 2 --format lrat < p";
        sandbox.shell(trim).exits(0).says(&format!("kept {} lines", 100 * rounds + 2));
        sandbox.text("peak").trim().parse::<u64>().unwrap()
    });
    // The literals of the further lemmas alone would take 29 MiB.
    assert!(large < small + (8 << 10), "{small} KiB, and then {large}");
    sandbox.run("check f.cnf out").exits(0);
}

#[test]
fn a_step_with_a_witness_costs_trim_only_the_clauses_that_it_touches() {
    let links = SIZE / 4;
    // The clauses (-3 -x x+1) lead from 10 to a variable that is false. Each has a twin with 4 for 3.
    let link = |guard: i64| (10..10 + links).map(move |x| vec![-guard, -x, x + 1]);
    let mut formula: Vec<Clause> = link(3).chain(link(4)).collect();
    formula.extend([vec![10], vec![-10 - links], vec![3, 4]]);
    let [start, end, either] = [1, 2, 3].map(|offset| 2 * links + offset);
    // One step makes 3 true and 4 false, and so touches all of the first links.
    let swapped = either + 1;
    let groups: String = (1..=links).map(|id| format!("-{id} {} ", id + links)).collect();
    let mut proof = format!("{swapped} 3 -4 3 -4 0 {groups}0\n");
    // Then come many steps that touch nothing. Each hands 3 on to a fresh variable `y`, and back.
    let mut unit = swapped + 1;
    proof += &format!("{unit} 3 0 {swapped} {either} 0\n");
    for y in 2 * links..3 * links {
        let (with, without) = (unit + 1, unit + 2);
        proof += &format!("{with} {y} 3 {y} {} 0 0\n{without} -{y} 3 0 {unit} 0\n", y + links);
        unit += 3;
        proof += &format!("{unit} 3 0 {with} {without} 0\n");
    }
    let all_links: String = (1..=links).map(|id| format!("{id} ")).collect();
    proof += &format!("{} 0 {unit} {start} {all_links}{end} 0\n", unit + 1);

    let sandbox = Sandbox::new();
    sandbox.write("f.cnf", dimacs(&formula));
    sandbox.write("p.lsr", proof);
    for threads in [1, 3] {
        let ran = sandbox.run(&format!("trim f.cnf p.lsr -o {threads}.lsr --threads {threads}"));
        ran.exits(0).says(&format!("kept {} lines", 3 * links + 3));
    }
    assert!(sandbox.read("1.lsr") == sandbox.read("3.lsr"));
    sandbox.run("check f.cnf 3.lsr").exits(0);
}
