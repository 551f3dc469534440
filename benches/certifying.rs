//! `certify` beside cake_lpr alone, and its cutting beside `md5sum`.

use std::fs;
use std::path::Path;

use crate::applications::{Application, applications, of_run};
use crate::assembly::large_run;
use crate::measure::{compare, in_turn, on_path, once, size};

pub fn run() {
    let has_checker = on_path("cake_lpr").is_some();
    let large = large_run();
    let large = of_run("pigeons", &format!("{large}/formula.cnf"), Path::new(&large));
    for Application { name, formula, proof, .. } in applications().into_iter().chain([large]) {
        println!("\n{name}: {:.1} MB of formula, {:.1} MB of proof", size(&formula), size(&proof));
        let certify = format!("proofloom certify {formula} {proof}");
        let [read, cut] =
            in_turn(3, [&format!("md5sum {proof}"), &format!("{certify} --parts 8 --checker none -o tmp/out")]);
        compare("cutting into 8 parts", &cut, "md5sum", &read);
        if !has_checker {
            continue;
        }
        let [alone, ours] = in_turn(1, [&format!("cake_lpr {formula} {proof}"), &certify]);
        assert!(alone.said.contains("s VERIFIED UNSAT"), "{}", alone.said);
        compare("certify", &ours, "cake_lpr", &alone);
        if size(&proof) < 200.0 {
            once(&format!("{certify} --parts 8 --threads 1 -o tmp/out"));
            let record: serde_json::Value =
                serde_json::from_slice(&fs::read("tmp/out/certificate.json").unwrap()).unwrap();
            let shares = record["checker"]["seconds"]
                .as_array()
                .unwrap()
                .iter()
                .map(|part| part.as_f64().unwrap() / alone.seconds);
            println!(
                "of 8 parts the slowest takes {:.2} x cake_lpr, and all {:.2}",
                shares.clone().fold(0.0, f64::max),
                shares.sum::<f64>()
            );
        }
    }
}
