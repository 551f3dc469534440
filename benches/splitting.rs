//! Both methods of `split` beside random splits, on hard formulas. Only a sample of the cubes is solved.

use std::sync::Mutex;
use std::time::Instant;
use std::{env, fs, thread};

use crate::formulas::line;
use crate::measure::{once, once_in, remove};

/// A cube is given up after this time.
const PATIENCE: f64 = 20.0;
/// No cube of a split is started after this time.
const SAMPLING: f64 = 25.0;

pub fn run() {
    let Some(folder) = env::var_os("PROOFLOOM_BENCH_KNF") else {
        return println!("(PROOFLOOM_BENCH_KNF is not set, so this is left out)");
    };
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        println!("{}", entry.file_name().display());
        fs::write("tmp/f.knf", fs::read(entry.path()).unwrap()).unwrap();
        // The depths are those of the paper.
        for (method, options) in [("totalizer", "--depth 12"), ("prefix", "--depth 10 --samples 4")] {
            let split =
                once(&format!("proofloom split tmp/f.knf -o tmp/c.icnf --cnf tmp/f.cnf --method {method} {options}"));
            let icnf = fs::read_to_string("tmp/c.icnf").unwrap();
            let cubes = icnf.lines().filter(|line| line.starts_with("a ")).map(String::from).collect();
            sample(&format!("{method}, split in {:.1} s", split.seconds), cubes);
        }
        let variables: i64 = fs::read_to_string("tmp/f.cnf").unwrap().split(' ').nth(2).unwrap().parse().unwrap();
        for seed in 1..=2 {
            let chosen = fastrand::Rng::with_seed(seed).choose_multiple(1..=variables, 10);
            let cubes = crate::cubes::all_cubes(&chosen).map(|cube| format!("a {}", line(&cube))).collect();
            sample(&format!("random {seed}"), cubes);
        }
    }
}

fn sample(split: &str, mut cubes: Vec<String>) {
    fastrand::Rng::with_seed(1).shuffle(&mut cubes);
    let (count, start, open) = (cubes.len(), Instant::now(), Mutex::new(cubes));
    let next = || open.lock().unwrap().pop().filter(|_| start.elapsed().as_secs_f64() < SAMPLING);
    let solve_some = |core: usize| std::iter::from_fn(next).map(|cube| solve(&cube, core)).collect::<Vec<f64>>();
    let seconds: Vec<f64> = thread::scope(|scope| {
        let cores = 0..thread::available_parallelism().unwrap().get();
        let threads: Vec<_> = cores.map(|core| scope.spawn(move || solve_some(core))).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    println!(
        "  {split}: {} of {count} cubes tried, {} given up; all would take {:.0} s; the slowest took {:.1} s",
        seconds.len(),
        seconds.iter().filter(|&&seconds| seconds >= PATIENCE).count(),
        seconds.iter().sum::<f64>() / seconds.len() as f64 * count as f64,
        seconds.iter().copied().fold(0.0, f64::max)
    );
}

/// The solver's seconds, which are `PATIENCE` if it was given up.
fn solve(cube: &str, core: usize) -> f64 {
    let folder = format!("tmp/core-{core}");
    remove(&folder);
    fs::create_dir(&folder).unwrap();
    fs::write(format!("{folder}/cube"), cube).unwrap();
    let said =
        once_in(&folder, &format!("proofloom conquer ../f.cnf --cubes cube --partials out --time-limit {PATIENCE}"))
            .said;
    let seconds =
        said.split_once("1 of 1 cubes are refuted; solving took ").and_then(|(_, rest)| rest.split(' ').next());
    seconds.map_or(PATIENCE, |seconds| seconds.parse().unwrap())
}
