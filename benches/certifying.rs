//! `certify` beside each verified checker alone, the cost of its parts, and its work and memory on more ranks.

use std::fs;

use crate::applications::{Application, applications, of_run};
use crate::assembly::{assemble, medium_run};
use crate::folders::solvers;
use crate::inputs::simulated;
use crate::measure::{Measurement, compare, in_turn, on_path, once, remove, size};
use crate::scale::crowd;

pub fn run() {
    let has_lrat_isa = on_path("lrat_isa").is_some();
    let has_cake_lpr = on_path("cake_lpr").is_some();
    let medium = medium_run();
    let medium = of_run("random", &format!("{medium}/formula.cnf"), medium.as_ref());
    for application in applications().into_iter().chain([medium]) {
        let Application { name, formula, proof, .. } = &application;
        println!("\n{name}: {:.1} MB of formula, {:.1} MB of proof", size(formula), size(proof));
        if has_lrat_isa {
            with_lrat_isa(&application);
        }
        if has_cake_lpr {
            let certify = format!("proofloom certify {formula} {proof} --checker cake_lpr");
            let [alone, ours] = in_turn(1, [&format!("cake_lpr {formula} {proof}"), &certify]);
            assert!(alone.said.contains("s VERIFIED UNSAT"), "{}", alone.said);
            compare("certify of the proof", &ours, "cake_lpr", &alone);
        }
    }
    if has_lrat_isa {
        shares_of_the_ledger();
    }
}

fn shares_of_the_ledger() {
    let run = simulated("solvers-1600", &crowd());
    let certify = format!("proofloom certify {run}/formula.cnf {run} --checker lrat_isa --threads 1");
    remove("tmp/out");
    once(&format!("mpirun -np 16 {certify} -o tmp/out --stats tmp/stats.json"));
    let stats: serde_json::Value = serde_json::from_slice(&fs::read("tmp/stats.json").unwrap()).unwrap();
    let held = stats["by_rank"].as_array().unwrap().iter().map(|rank| rank["ledger_bytes"].as_u64().unwrap());
    let whole = fs::metadata("tmp/out/ledger").unwrap().len();
    println!(
        "\n1,600 simulated solvers: the fullest of 16 ranks holds {:.2} of a ledger of {:.1} MB",
        held.max().unwrap() as f64 / whole as f64,
        size("tmp/out/ledger")
    );
}

fn with_lrat_isa(Application { formula, proof, run, .. }: &Application) {
    let certify = |input: &str| format!("proofloom certify {formula} {input} --checker lrat_isa");
    let lrat_isa = format!("lrat_isa {formula} {proof}");
    let [alone, ours] = in_turn(7, [&lrat_isa, &certify(proof)]);
    compare("certify of the proof", &ours, "lrat_isa", &alone);
    let Some(run) = run else { return };
    let [assembled, alone, ours] = in_turn(7, [&assemble(run), &lrat_isa, &certify(run)]);
    compare("certify of the run", &ours, "assemble, lrat_isa", &[assembled, alone.clone()].into_iter().sum());
    if solvers(run) >= 16 {
        in_sixteen_parts(&certify(run), &alone);
        on_more_ranks(&certify(run));
    }
}

fn in_sixteen_parts(certify: &str, whole: &Measurement) {
    remove("tmp/out");
    once(&format!("{certify} --parts 16 --threads 1 -o tmp/out"));
    let record: serde_json::Value = serde_json::from_slice(&fs::read("tmp/out/certificate.json").unwrap()).unwrap();
    let by_part = record["checker"]["seconds"].as_array().unwrap();
    let shares: Vec<f64> = by_part.iter().map(|seconds| seconds.as_f64().unwrap() / whole.seconds).collect();
    println!(
        "  of 16 parts the slowest takes {:.2} x lrat_isa, and all {:.2}; the ledger has {:.2} MB",
        shares.iter().copied().fold(0.0, f64::max),
        shares.iter().sum::<f64>(),
        size("tmp/out/ledger")
    );
}

/// The processor time of the busiest rank and its children, which includes the start of MPI and its polling.
pub fn busiest_rank(ranks: usize, words: &str) -> f64 {
    remove("tmp/times");
    once(&format!("mpirun -np {ranks} /usr/bin/time -a -o tmp/times -f %U+%S {words}"));
    let sum = |line: &str| line.split('+').map(|seconds| seconds.parse::<f64>().unwrap()).sum();
    fs::read_to_string("tmp/times").unwrap().lines().map(sum).fold(0.0, f64::max)
}

fn on_more_ranks(certify: &str) {
    let medians = [1, 2, 4, 8].map(|ranks| {
        let mut seconds = [(); 3].map(|()| busiest_rank(ranks, &format!("{certify} --threads 1")));
        seconds.sort_by(f64::total_cmp);
        seconds[1]
    });
    let gains: Vec<String> = medians.windows(2).map(|pair| format!("{:.2}", pair[0] / pair[1])).collect();
    println!("  the busiest of 1, 2, 4 and 8 ranks: {medians:.2?} s, a gain of {}", gains.join(", "));
}
