//! `assemble` and `check`, beside `md5sum` of their inputs.

use std::fs;

use crate::formulas::{pigeons, random_3sat};
use crate::inputs::{simulated, solved, without_tables};
use crate::measure::{Measurement, compare, in_turn, on_path, once, size};
use crate::simulation::{Layout, Simulation};

pub fn run() {
    if let Some(path) = std::env::var_os("PROOFLOOM_BENCH_RUN") {
        std::os::unix::fs::symlink(path, "tmp/given").unwrap();
        whole_path("tmp/given", None, 11);
    }
    let medium = medium_run();
    whole_path(&medium, Some(&without_tables(&medium, &medium)), 11);
    let large = large_run();
    whole_path(&large, None, 3);
    on_ranks(&large);

    let sparse =
        |layout| Simulation { usable: 18, variables: 200, imports: 200, ..Simulation::new(layout, 4, 4, 100, 5000) };
    let (tabled, untabled) =
        (simulated("sparse", &sparse(Layout::Tabled)), simulated("sparse-untabled", &sparse(Layout::Untabled)));
    let [md5sum, assembled, recovered] = in_turn(7, [&md5sum(&tabled), &assemble(&tabled), &assemble(&untabled)]);
    describe(&tabled, &assembled);
    compare("assemble", &assembled, "md5sum", &md5sum);
    compare("assemble without tables", &recovered, "with tables", &assembled);
    with_cold_cache(&tabled);
    compressed(&large);
}

fn with_cold_cache(run: &str) {
    let cold = |words: &str| {
        for file in fs::read_dir(run).unwrap().map(|entry| fs::File::open(entry.unwrap().path()).unwrap()) {
            file.sync_all().unwrap();
            rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed).unwrap();
        }
        in_turn(1, [words])[0].clone()
    };
    fs::write("tmp/cat", "exec cat \"$@\" >/dev/null").unwrap();
    let (cat, assembled): (Vec<_>, Vec<_>) =
        (0..3).map(|_| (cold(&md5sum(run).replace("md5sum", "sh tmp/cat")), cold(&assemble(run)))).unzip();
    compare("assemble with a cold cache, three times", &assembled.into_iter().sum(), "cat", &cat.into_iter().sum());
}

fn compressed(run: &str) {
    let words = format!("{}.zst", assemble(run));
    let [one, all] = in_turn(1, [&format!("{words} --threads 1"), &words]);
    compare("assemble to zstd", &all, "on one thread", &one);
}

pub fn medium_run() -> String {
    solved("run-16", &random_3sat(4, 290, 1290), "--solvers 16 --share-every 1")
}

/// About a gigabyte.
pub fn large_run() -> String {
    solved("run-64", &pigeons(10), "--solvers 64 --share-every 24")
}

pub fn assemble(run: &str) -> String {
    format!("proofloom assemble {run}/formula.cnf {run} -o tmp/out")
}

pub fn md5sum(run: &str) -> String {
    let names = fs::read_dir(run).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    names.filter(|name| name.starts_with("proof.")).fold("md5sum".into(), |words, name| format!("{words} {run}/{name}"))
}

pub fn describe(run: &str, assembled: &Measurement) {
    let summary = assembled.said.lines().find_map(|line| line.split_once("kept ")).map_or("", |(_, rest)| rest);
    println!("\n{run}, {:.0} MB: kept {summary}", size(run));
}

fn whole_path(run: &str, untabled: Option<&str>, rounds: usize) {
    let (assembling, checking) = (assemble(run), format!("proofloom check {run}/formula.cnf tmp/proof"));
    once(&assembling.replace("tmp/out", "tmp/proof"));
    let [input, assembled, output, checked, both] =
        in_turn(rounds, [&md5sum(run), &assembling, "md5sum tmp/proof", &checking, &format!("{assembling} --check")]);
    describe(run, &assembled);
    compare("assemble", &assembled, "md5sum", &input);
    compare(&format!("check of the proof, {:.0} MB", size("tmp/proof")), &checked, "md5sum", &output);
    compare("assemble --check", &both, "the two in turn", &[assembled, checked].into_iter().sum());
    if let Some(untabled) = untabled {
        let [with, without] = in_turn(rounds, [&assembling, &assemble(untabled)]);
        compare("assemble without tables", &without, "with tables", &with);
    }
    if on_path("lrat-trim").is_some() {
        let peer = format!("lrat-trim -q {run}/formula.cnf tmp/proof");
        let [ours, backwards, forwards] = in_turn(3, [&checking, &peer, &format!("{peer} --no-trim")]);
        compare("check", &ours, "lrat-trim", &backwards);
        compare("check", &ours, "lrat-trim --no-trim", &forwards);
    }
}

fn on_ranks(run: &str) {
    let [threads, ranks] = in_turn(3, [&assemble(run), &format!("mpirun -np 2 {}", assemble(run))]);
    compare("mpirun -np 2 assemble", &ranks, "on threads", &threads);

    root_alone(run, "");
}

/// The root is given no file, so all that it does is what only a root can do.
pub fn root_alone(run: &str, options: &str) {
    let timed = |name: &str, partials: &str| {
        format!(
            "-np 1 /usr/bin/time -o tmp/{name} -f %U,%S,%M proofloom assemble {run}/formula.cnf {partials} -o tmp/out --stats tmp/stats {options}"
        )
    };
    fs::create_dir_all("tmp/nothing").unwrap();
    in_turn(1, [&format!("mpirun {} : {}", timed("root", "tmp/nothing"), timed("other", run))]);
    let [root, other] = ["root", "other"].map(|name| {
        let measured = fs::read_to_string(format!("tmp/{name}")).unwrap();
        measured.trim().split(',').map(|part| part.parse().unwrap()).collect::<Vec<f64>>()
    });
    let stats: serde_json::Value = serde_json::from_slice(&fs::read("tmp/stats").unwrap()).unwrap();
    println!(
        "the root {options}: {:.0} MiB and {:.2} ns for each byte written; the other rank: {:.2} ns for each byte read",
        root[2] / 1024.0,
        (root[0] + root[1]) * 1e9 / stats["bytes_written"].as_f64().unwrap(),
        (other[0] + other[1]) * 1e9 / stats["bytes_read"].as_f64().unwrap()
    );
}
