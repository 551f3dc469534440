//! `check` and `trim` on CaDiCaL's proofs, beside drat-trim and lrat-trim.

use std::fs;

use rustsat_cadical::ProofFormat;

use crate::assembly::assemble;
use crate::formulas::dimacs;
use crate::inputs::{cadical_proof, handful, kept, simulated};
use crate::measure::{compare, in_turn, on_path, once, size};
use crate::simulation::{Layout, Simulation};

pub fn run() {
    at_scale();
    let (has_drat_trim, has_lrat_trim) = (on_path("drat-trim").is_some(), on_path("lrat-trim").is_some());
    for (name, formula) in handful() {
        let folder = kept(&format!("proofs-{name}"), |folder| {
            fs::write(format!("{folder}/formula.cnf"), dimacs(&formula)).unwrap();
            cadical_proof(&formula, &format!("{folder}/proof.drat"), ProofFormat::Drat { binary: true });
        });
        let (drat, lrat) = (
            format!("{folder}/formula.cnf {folder}/proof.drat"),
            format!("{folder}/formula.cnf {folder}/run/proof.0.lrat"),
        );
        // Through its interface CaDiCaL numbers the input clauses otherwise, so its LRAT comes from `solve`.
        kept(&format!("{folder}/run"), |run| {
            _ = once(&format!("proofloom solve {folder}/formula.cnf --partials {run} --solvers 1"))
        });
        println!(
            "\n{name}: {:.1} MB of DRAT, {:.1} MB of LRAT",
            size(format!("{folder}/proof.drat")),
            size(format!("{folder}/run"))
        );
        let contests = [
            ("check DRAT", format!("check {drat}"), has_drat_trim.then(|| format!("drat-trim {drat}"))),
            (
                "trim DRAT to text LRAT",
                format!("trim {drat} --text -o tmp/out"),
                has_drat_trim.then(|| format!("drat-trim {drat} -L tmp/out")),
            ),
            (
                "trim LRAT",
                format!("trim {lrat} -o tmp/out"),
                has_lrat_trim.then(|| format!("lrat-trim -q {lrat} tmp/out")),
            ),
        ];
        for (what, ours, peer) in contests {
            let baseline = peer.unwrap_or_else(|| format!("md5sum {}", ours.split(' ').nth(2).unwrap()));
            let [theirs, ours] = in_turn(3, [&baseline, &format!("proofloom {ours}")]);
            compare(what, &ours, baseline.split(' ').next().unwrap(), &theirs);
        }
    }
}

/// `trim` of assembled proofs, which are all needed, and of which the second is ten times as long.
fn at_scale() {
    let [small, large] = [("scale-1", 16), ("scale-10", 146)].map(|(name, epochs)| {
        let run = simulated(name, &Simulation::new(Layout::Tabled, 8, 8, epochs, 2500));
        once(&assemble(&run));
        fs::rename("tmp/out", "tmp/assembled.lrat").unwrap();
        let files = format!("{run}/formula.cnf tmp/assembled.lrat");
        let trim = format!("proofloom trim {files} -o tmp/out --memory 16MiB");
        let [checked, trimmed] = in_turn(3, [&format!("proofloom check {files}"), &trim]);
        let megabytes = size("tmp/assembled.lrat");
        compare(&format!("trim of {megabytes:.0} MB, --memory 16MiB"), &trimmed, "check", &checked);
        (megabytes, trimmed)
    });
    compare(&format!("{:.1} times the input", large.0 / small.0), &large.1, "the smaller proof", &small.1);
}
