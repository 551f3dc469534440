//! Two solvers that share beside one, with their proofs.

use std::{env, fs};

use crate::formulas::dimacs;
use crate::inputs::handful;
use crate::measure::{compare, in_turn, on_path};

const SEEDS: [u32; 3] = [0, 1, 2];

/// Beside CaDiCaL itself if that is on `PATH`, and else beside `solve` with one solver.
pub fn on_applications() {
    let Some(folder) = env::var_os("PROOFLOOM_BENCH_APPLICATIONS") else {
        return println!("(PROOFLOOM_BENCH_APPLICATIONS is not set, so this is left out)");
    };
    std::os::unix::fs::symlink(folder, "tmp/given").unwrap();
    let mut formulas: Vec<_> = fs::read_dir("tmp/given/formulas").unwrap().map(|entry| entry.unwrap().path()).collect();
    formulas.sort();
    let (has_peer, mut means) = (on_path("cadical").is_some(), Vec::new());
    for formula in formulas.iter().map(|path| path.display()) {
        let solve = format!("proofloom solve {formula} --partials tmp/out");
        let ratios = SEEDS.map(|seed| {
            let alone = if has_peer {
                format!("cadical -q --lrat --seed={seed} {formula} tmp/out")
            } else {
                format!("{solve} --solvers 1 --seed {seed}")
            };
            let [one, two] = in_turn(1, [&alone, &format!("{solve} --solvers 2 --seed {seed}")]);
            compare(&format!("{formula}, seed {seed}"), &two, if has_peer { "cadical" } else { "one solver" }, &one);
            two.seconds / one.seconds
        });
        means.push(geometric_mean(&ratios));
    }
    println!("geometric means: {means:.2?}, and {:.2} over all", geometric_mean(&means));
}

fn geometric_mean(ratios: &[f64]) -> f64 {
    ratios.iter().product::<f64>().powf(1.0 / ratios.len() as f64)
}

pub fn on_small_formulas() {
    let (mut alone, mut sharing) = (Vec::new(), Vec::new());
    for (name, formula) in handful() {
        fs::write("tmp/formula.cnf", dimacs(&formula)).unwrap();
        let solve = |solvers: u32| format!("proofloom solve tmp/formula.cnf --partials tmp/out --solvers {solvers}");
        let [one, two] = in_turn(3, [&solve(1), &solve(2)]);
        compare(&format!("{name}, two solvers"), &two, "one", &one);
        alone.push(one);
        sharing.push(two);
    }
    compare("all, two solvers", &sharing.into_iter().sum(), "one", &alone.into_iter().sum());
}
