//! Application formulas: `assemble`, `check` and `trim` beside their peers.

use std::path::Path;
use std::{env, fs};

use crate::assembly::{assemble, describe, md5sum};
use crate::formulas::Clause;
use crate::inputs::{solved, without_tables};
use crate::measure::{compare, in_turn, on_path, once, size};

/// A formula, and what solvers left for it.
pub struct Application {
    pub name: String,
    pub formula: String,
    /// An LRAT proof: a solver's own, or the assembled `run`.
    pub proof: String,
    pub run: Option<String>,
}

/// Two copies of a circuit of 60,000 gates, and the claim that their outputs differ. It is a wide
/// and shallow pipeline, whose registers are unrolled into layers.
fn miter() -> Vec<Clause> {
    const WIDTH: i64 = 5000;
    const LAYERS: i64 = 12;
    let (mut random, mut clauses) = (fastrand::Rng::with_seed(1), Vec::new());
    let wire = |copy: i64, layer: i64, place: i64| 1 + place % WIDTH + WIDTH * (2 * layer - copy * layer.min(1));
    for (layer, place) in (1..=LAYERS).flat_map(|layer| (0..WIDTH).map(move |place| (layer, place))) {
        let sign = if random.bool() { 1 } else { -1 };
        let sources = [place, place + random.i64(1..4), place + random.i64(4..8)];
        for copy in 0..2 {
            let (out, [select, one, other]) = (wire(copy, layer, place), sources.map(|at| wire(copy, layer - 1, at)));
            for (select, input) in [(-select, sign * one), (select, other)] {
                clauses.extend([vec![select, -input, out], vec![select, input, -out]]);
            }
        }
    }
    let differs = |place: i64| wire(0, LAYERS + 1, place);
    for place in 0..WIDTH {
        let (one, other) = (wire(0, LAYERS, place), wire(1, LAYERS, place));
        clauses.extend([vec![-differs(place), one, other], vec![-differs(place), -one, -other]]);
    }
    clauses.push((0..WIDTH).map(differs).collect());
    clauses
}

/// Those in `$PROOFLOOM_BENCH_APPLICATIONS`, by name, and then the generated one.
pub fn applications() -> Vec<Application> {
    let mut found = Vec::new();
    if let Some(folder) = env::var_os("PROOFLOOM_BENCH_APPLICATIONS") {
        std::os::unix::fs::symlink(folder, "tmp/given").unwrap();
        let entries =
            ["runs", "proofs"].into_iter().flat_map(|kind| fs::read_dir(format!("tmp/given/{kind}"))).flatten();
        for path in entries.map(|entry| entry.unwrap().path()) {
            let name = path.file_name().unwrap().to_str().unwrap().to_owned();
            let formula = format!("tmp/given/formulas/{}.cnf", name.split(['-', '.']).next().unwrap());
            let proof = path.to_str().unwrap().to_owned();
            if path.is_dir() {
                found.push(of_run(&name, &formula, &path));
            } else if name.ends_with(".lrat") {
                found.push(Application { name, formula, proof, run: None });
            }
        }
    }
    found.sort_by(|one, other| one.name.cmp(&other.name));
    let run = solved("miter", &miter(), "--solvers 4");
    found.push(of_run("miter", &format!("{run}/formula.cnf"), Path::new(&run)));
    found
}

/// Links the run and its formula into one folder, and assembles it.
pub fn of_run(name: &str, formula: &str, folder: &Path) -> Application {
    let (run, proof) = (format!("tmp/run-{name}"), format!("tmp/{name}.lrat"));
    fs::create_dir(&run).unwrap();
    let link =
        |from: &Path, name: &Path| std::os::unix::fs::symlink(from.canonicalize().unwrap(), Path::new(&run).join(name));
    link(Path::new(formula), Path::new("formula.cnf")).unwrap();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap).filter(|entry| entry.file_name() != "formula.cnf") {
        link(&entry.path(), Path::new(&entry.file_name())).unwrap();
    }
    once(&assemble(&run).replace("tmp/out", &proof));
    Application { name: name.into(), formula: formula.into(), proof, run: Some(run) }
}

pub fn run() {
    let has_peer = on_path("lrat-trim").is_some();
    for Application { name, formula, proof, run } in applications() {
        let files = format!("{formula} {proof}");
        let peer = |words: &str| if has_peer { format!("lrat-trim -q {words}") } else { format!("md5sum {files}") };
        let peer_name = if has_peer { "lrat-trim" } else { "md5sum" };
        if let Some(run) = &run {
            let [input, assembled, distinct] =
                in_turn(5, [&md5sum(run), &assemble(run), &format!("{} --dedup", assemble(run))]);
            describe(run, &assembled);
            compare("assemble", &assembled, "md5sum", &input);
            compare("assemble --dedup", &distinct, "without", &assembled);
            once(&format!("{} --dedup", assemble(run)));
            let streamed = size("tmp/out") / size(&proof);
            once(&format!("proofloom trim {files} -o tmp/out --dedup"));
            println!(
                "--dedup leaves {streamed:.2} of the bytes in assemble, and {:.2} in trim",
                size("tmp/out") / size(&proof)
            );
            if Path::new(run).join("clauseepochs.0").exists() {
                let untabled = without_tables(run, &name);
                let [input, assembled] = in_turn(5, [&md5sum(&untabled), &assemble(&untabled)]);
                compare("assemble without tables", &assembled, "md5sum", &input);
            }
        }
        println!("{name}: {:.1} MB of formula, {:.1} MB of proof", size(&formula), size(&proof));
        let check = format!("proofloom check {files}");
        let [theirs, all, one] = in_turn(5, [&peer(&format!("-S {files}")), &check, &format!("{check} --threads 1")]);
        compare("check", &all, peer_name, &theirs);
        compare("check --threads 1", &one, peer_name, &theirs);
        if run.is_none() {
            let [theirs, ours] =
                in_turn(5, [&peer(&format!("{files} tmp/out")), &format!("proofloom trim {files} -o tmp/out")]);
            compare("trim", &ours, peer_name, &theirs);
        }
    }
    if on_path("drat-trim").is_some() {
        beside_drat_trim();
    }
}

fn beside_drat_trim() {
    for path in fs::read_dir("tmp/given/proofs").into_iter().flatten().map(|entry| entry.unwrap().path()) {
        let Some(name) = path.file_name().unwrap().to_str().unwrap().strip_suffix(".drat") else { continue };
        let files = format!("tmp/given/formulas/{name}.cnf {}", path.display());
        let [theirs, ours] = in_turn(3, [&format!("drat-trim {files}"), &format!("proofloom check {files}")]);
        compare(&format!("check of {name}.drat, {:.1} MB", size(&path)), &ours, "drat-trim", &theirs);
    }
}
