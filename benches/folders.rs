//! `check` of a run where it lies: beside `assemble --check`, on more and more ranks, and beside PalRUP-Check.

use std::{env, fs};

use crate::applications::{Application, applications};
use crate::assembly::{assemble, medium_run};
use crate::measure::{Measurement, compare, in_turn, on_path, once, remove};

pub fn run() {
    let mut runs: Vec<String> = applications().into_iter().filter_map(|Application { run, .. }| run).collect();
    runs.push(medium_run());
    if let Some(path) = env::var_os("PROOFLOOM_BENCH_RUN") {
        std::os::unix::fs::symlink(path, "tmp/given-run").unwrap();
        runs.push("tmp/given-run".into());
    }
    for run in runs {
        let [both, checked] = in_turn(7, [&format!("{} --check", assemble(&run)), &check(&run)]);
        compare(&format!("check of {run}"), &checked, "assemble --check", &both);
        if solvers(&run) >= 16 {
            on_more_ranks(&run);
        }
    }
    if let Some(folder) = env::var_os("PROOFLOOM_BENCH_PALRUP").filter(|_| on_path("palrup_local_check").is_some()) {
        std::os::unix::fs::symlink(folder, "tmp/given-palrup").unwrap();
        let [theirs, ours] = [palrup_check("tmp/given-palrup"), in_turn(5, [&check("tmp/given-palrup")])[0].clone()];
        compare("check of the PalRUP proof", &ours, "PalRUP-Check", &theirs);
    }
}

fn check(run: &str) -> String {
    format!("proofloom check {run}/formula.cnf {run}")
}

pub fn solvers(run: &str) -> usize {
    let said = once(&format!("proofloom inspect {run}")).said;
    said.lines().find_map(|line| line.strip_prefix("solvers: ")?.parse().ok()).unwrap()
}

/// The busiest rank's processor time, which leaves out its waits.
fn on_more_ranks(run: &str) {
    let busiest = |ranks: usize| {
        once(&format!("mpirun -np {ranks} {} --threads 1 --stats tmp/stats", check(run)));
        let stats: serde_json::Value = serde_json::from_slice(&fs::read("tmp/stats").unwrap()).unwrap();
        let by_rank = stats["by_rank"].as_array().unwrap().iter();
        by_rank.map(|rank| rank["processor_seconds"].as_f64().unwrap()).fold(0.0, f64::max)
    };
    let medians = [1, 2, 4, 8].map(|ranks| {
        let mut seconds = [(); 5].map(|()| busiest(ranks));
        seconds.sort_by(f64::total_cmp);
        seconds[2]
    });
    let gains: Vec<String> = medians.windows(2).map(|pair| format!("{:.2}", pair[0] / pair[1])).collect();
    println!("  the busiest of 1, 2, 4 and 8 ranks: {medians:.3?} s, a gain of {}", gains.join(", "));
}

/// Its three stages on all cores, with the settings of its launcher. It writes beside the proof, so it gets a copy.
fn palrup_check(folder: &str) -> Measurement {
    let (solvers, cores) = (solvers(folder), std::thread::available_parallelism().unwrap());
    let side = (solvers - 1).isqrt() + 1;
    for pal in 0..side * side {
        let place = format!("{}/{pal}", pal / side);
        ["proof", "work"].iter().for_each(|part| fs::create_dir_all(format!("tmp/{part}/{place}")).unwrap());
        let bytes = fs::read(format!("{folder}/{place}/out.palrup")).unwrap_or_default();
        fs::write(format!("tmp/proof/{place}/out.palrup"), bytes).unwrap();
    }
    let common =
        format!("-working-path=tmp/work -num-solvers={solvers} -pal-id=PAL -redist-strat=3 -read-buffer-KB=16384");
    let local = format!(
        "palrup_local_check {common} -formula-path={folder}/formula.cnf -palrup-path=tmp/proof -palrup-binary=1 \
         -write-buffer-KB=16384 -merge-buffer-KB=8192 -q-size-KB=409600 -q-alpha=0.5"
    );
    let stages = [
        (local, solvers),
        (format!("palrup_redistribute {common} -write-buffer-KB=16384"), side * side),
        (format!("palrup_confirm {common} -palrup-path=tmp/proof -palrup_binary=1"), solvers),
    ];
    let stage = |(words, pals): (String, usize)| {
        fs::write("tmp/pals", (0..pals).map(|pal| format!("{pal}\n")).collect::<String>()).unwrap();
        once(&format!("xargs -a tmp/pals -P {cores} -I PAL {words}"))
    };
    let measured = stages.into_iter().map(stage).sum();
    assert!(fs::exists("tmp/work/.unsat_found").unwrap(), "PalRUP-Check found no refutation");
    ["tmp/proof", "tmp/work"].iter().for_each(remove);
    measured
}
