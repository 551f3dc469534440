//! Two solvers that share beside one, with their partial proofs.

use std::fs;

use crate::formulas::dimacs;
use crate::inputs::handful;
use crate::measure::{compare, in_turn};

pub fn run() {
    let (mut alone, mut sharing, mut assembled) = (Vec::new(), Vec::new(), Vec::new());
    for (name, formula) in handful() {
        fs::write("tmp/formula.cnf", dimacs(&formula)).unwrap();
        let solve = |options: &str| format!("proofloom solve tmp/formula.cnf --partials tmp/out {options}");
        let [one, two, whole] =
            in_turn(3, [&solve("--solvers 1"), &solve("--solvers 2"), &solve("--solvers 2 -o tmp/out/assembled")]);
        compare(&format!("{name}, two solvers"), &two, "one", &one);
        alone.push(one);
        sharing.push(two);
        assembled.push(whole);
    }
    let alone = alone.into_iter().sum();
    compare("all, two solvers", &sharing.into_iter().sum(), "one", &alone);
    compare("all, two solvers and assembly", &assembled.into_iter().sum(), "one", &alone);
}
