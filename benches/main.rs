//! The benchmarks behind `launch/bench`. Every figure is a ratio of whole processes, taken in turn.

mod applications;
mod assembly;
mod campaign;
mod certifying;
mod checking;
mod cubes;
mod drat;
mod folders;
mod inputs;
mod measure;
mod scale;
mod solving;
mod splitting;
mod witnesses;

#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/suite/support/formulas.rs"]
mod formulas;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/suite/support/simulation.rs"]
mod simulation;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../tests/suite/support/steps.rs"]
mod steps;

use std::path::PathBuf;
use std::{env, fs};

const SECTIONS: [(&str, fn()); 16] = [
    ("applications", applications::run),
    ("folders", folders::run),
    ("certify", certifying::run),
    ("assemble", assembly::run),
    ("scale", scale::run),
    ("solve", solving::on_applications),
    ("solve-small", solving::on_small_formulas),
    ("drat", drat::run),
    ("drat-sizes", drat::trimmed_sizes),
    ("witnesses", witnesses::beside_peers),
    ("large-witnesses", witnesses::large_steps),
    ("trim", checking::run),
    ("campaign", campaign::run),
    ("stitch", cubes::stitch),
    ("split", cubes::split),
    ("hard-splits", splitting::run),
];

fn main() {
    // Cargo passes `--bench`.
    let wanted: Vec<String> = env::args().skip(1).filter(|word| !word.starts_with("--")).collect();
    if let Some(unknown) = wanted.iter().find(|word| SECTIONS.iter().all(|(name, _)| name != word)) {
        eprintln!("no section is called {unknown}: there are {}", SECTIONS.map(|(name, _)| name).join(", "));
        std::process::exit(2);
    }
    let path = |name| env::var_os(name).map(PathBuf::from);
    let cache = path("XDG_CACHE_HOME").or_else(|| Some(path("HOME")?.join(".cache"))).unwrap_or_else(env::temp_dir);
    let folder = path("PROOFLOOM_BENCH_DIR").unwrap_or_else(|| cache.join("proofloom-bench"));
    fs::create_dir_all(&folder)
        .and_then(|()| env::set_current_dir(&folder))
        .expect("the folder for the inputs can be made");
    println!("Inputs are kept in {}", folder.display());
    for (name, section) in
        SECTIONS.into_iter().filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|word| word == name))
    {
        println!("\n== {name}");
        measure::remove("tmp");
        fs::create_dir("tmp").unwrap();
        section();
        measure::remove("tmp");
    }
}
