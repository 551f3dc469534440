//! DRAT on more threads and ranks, through a pipe, beside gratgen, and at ten times the size.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crate::certifying::busiest_rank;
use crate::inputs::{given_proofs, kept};
use crate::measure::{compare, on_path, once, size};

pub fn run() {
    at_ten_times_the_size();
    with_a_large_formula();
    let has_gratgen = on_path("gratgen").is_some();
    for (formula, proof) in given_proofs(".drat") {
        measure(&formula, &proof, has_gratgen);
    }
}

/// What the speculation of many threads adds to a trimmed proof.
pub fn trimmed_sizes() {
    for (formula, proof) in given_proofs(".drat") {
        let [alone, many] = [1, 16].map(|threads| {
            once(&format!("proofloom trim {formula} {proof} -o tmp/out --threads {threads}"));
            size("tmp/out")
        });
        println!("16 threads trim {proof} to {:.2} x the {alone:.1} MB of one", many / alone);
    }
}

/// Each command runs once, since it takes many seconds.
fn measure(formula: &str, proof: &str, has_gratgen: bool) {
    println!("\n{proof}: {:.1} MB", size(proof));
    let check = format!("proofloom check {formula} {proof}");
    let one = once(&format!("{check} --threads 1"));
    let two = once(&format!("{check} --threads 2"));
    compare("check on two threads", &two, "one thread", &one);
    if has_gratgen {
        compare("check on two threads", &two, "gratgen on two", &once(&format!("gratgen {formula} {proof} -b -j 2")));
    }
    let busiest = busiest_rank(16, &format!("{check} --threads 1"));
    println!("the busiest of 16 ranks takes {:.2} x one thread", busiest / one.seconds);
    println!("the wait after a pipe is {:.2} x one thread", wait_after_pipe(formula, proof, one.seconds) / one.seconds);
}

/// Feeds the proof evenly over this number of `seconds`, and returns how much longer the verdict takes.
fn wait_after_pipe(formula: &str, proof: &str, seconds: f64) -> f64 {
    const PIECES: usize = 100;
    let bytes = fs::read(proof).unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_proofloom"));
    command.args(["check", formula, "-", "--threads", "2", "-qq"]).stdin(Stdio::piped()).stdout(Stdio::null());
    let mut child = command.spawn().unwrap();
    let mut pipe = child.stdin.take().unwrap();
    let start = Instant::now();
    for (index, piece) in bytes.chunks(bytes.len().div_ceil(PIECES)).enumerate() {
        let due = Duration::from_secs_f64(seconds * (index + 1) as f64 / PIECES as f64);
        thread::sleep(due.saturating_sub(start.elapsed()));
        pipe.write_all(piece).unwrap();
    }
    drop(pipe);
    assert!(child.wait().unwrap().success());
    start.elapsed().as_secs_f64() - seconds
}

/// Two proofs whose lemmas each live for the next 20,000.
fn at_ten_times_the_size() {
    const LIVE: usize = 20_000;
    let [small, large] = [300_000, 3_000_000].map(|lemmas| {
        let folder = kept(&format!("drat-{lemmas}"), |folder| {
            fs::write(format!("{folder}/formula.cnf"), "p cnf 9000 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n").unwrap();
            let mut proof = BufWriter::new(File::create(format!("{folder}/proof.drat")).unwrap());
            let lemma = |index: usize| format!("{} {} 1 2 3 4 5 6 7 8 9 0", 10 + index % 4000, 5000 + index / 4000);
            for index in 0..lemmas {
                writeln!(proof, "{}", lemma(index)).unwrap();
                if index >= LIVE {
                    writeln!(proof, "d {}", lemma(index - LIVE)).unwrap();
                }
            }
            writeln!(proof, "1 0\n0").unwrap();
        });
        once(&format!("proofloom check {folder}/formula.cnf {folder}/proof.drat --memory 16MiB"))
    });
    compare("3 million lemmas with --memory 16MiB", &large, "a tenth of them", &small);
}

/// What further threads cost where the formula is nearly all of the memory.
fn with_a_large_formula() {
    const CLAUSES: usize = 2_000_000;
    let folder = kept("drat-large-formula", |folder| {
        // The clauses are distinct, and none propagates while a lemma is checked.
        let triple = |index: usize| format!("{} {} {}", 10 + index % 2000, 3000 + index / 2000, 5000 + index % 977);
        let mut formula = format!("p cnf 9000 {}\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n", CLAUSES + 4);
        formula.extend((0..CLAUSES).map(|index| format!("{} 0\n", triple(index))));
        fs::write(format!("{folder}/formula.cnf"), formula).unwrap();
        let lemma = |index: usize| format!("-{} -{} 1 2 0\n", 10 + index % 4000, 5000 + index / 4000);
        let steps = (0..CLAUSES).map(|index| format!("{0}d {0}", lemma(index)));
        fs::write(format!("{folder}/proof.drat"), steps.collect::<String>() + "1 0\n0\n").unwrap();
    });
    let [one, many] = [1, 16]
        .map(|threads| once(&format!("proofloom check {folder}/formula.cnf {folder}/proof.drat --threads {threads}")));
    compare("2 million input clauses on 16 threads", &many, "one thread", &one);
}
