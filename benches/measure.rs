//! Runs commands and measures them. Words are split at spaces, so paths are short and relative.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;
use std::{env, fs};

#[derive(Clone, Default)]
pub struct Measurement {
    pub seconds: f64,
    pub peak_mib: f64,
    /// Standard output, then standard error.
    pub said: String,
}

pub fn on_path(program: &str) -> Option<PathBuf> {
    let found = env::split_paths(&env::var_os("PATH")?).map(|folder| folder.join(program)).find(|path| path.is_file());
    if found.is_none() {
        println!("({program} is not on PATH, so it is left out)");
    }
    found
}

pub fn remove(path: impl AsRef<Path>) {
    let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
}

/// In MB, of a file or of all in a folder.
pub fn size(path: impl AsRef<Path>) -> f64 {
    match fs::read_dir(&path) {
        Ok(entries) => entries.map(|entry| size(entry.unwrap().path())).sum(),
        Err(_) => fs::metadata(path).unwrap().len() as f64 / 1e6,
    }
}

pub fn once(words: &str) -> Measurement {
    once_in(".", words)
}

/// `proofloom` stands for the build that is measured. Solvers and checkers may exit with 10 or 20.
pub fn once_in(folder: &str, words: &str) -> Measurement {
    let peak = std::path::absolute(Path::new(folder).join("peak")).unwrap();
    let mut command = Command::new("/usr/bin/time");
    command.args(["-q", "-f", "%M", "-o"]).arg(&peak).current_dir(folder).stdin(Stdio::null());
    command.args(
        words.split_whitespace().map(|word| if word == "proofloom" { env!("CARGO_BIN_EXE_proofloom") } else { word }),
    );
    let start = Instant::now();
    let output = command.output().unwrap();
    let seconds = start.elapsed().as_secs_f64();
    let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert!(
        matches!(output.status.code(), Some(0 | 10 | 20)) && !said.contains("NOT VERIFIED"),
        "{words} failed: {said}"
    );
    let peak_mib = fs::read_to_string(&peak).unwrap().trim().parse::<f64>().unwrap() / 1024.0;
    remove(peak);
    Measurement { seconds, peak_mib, said }
}

/// The median run of each command, over `rounds` in which they take turns. `tmp/out` is removed
/// before each, and what the last wrote there stays.
pub fn in_turn<const N: usize>(rounds: usize, commands: [&str; N]) -> [Measurement; N] {
    let mut runs = commands.map(|_| Vec::new());
    for _ in 0..rounds {
        for (words, runs) in commands.iter().zip(&mut runs) {
            remove("tmp/out");
            runs.push(once(words));
        }
    }
    runs.map(|mut runs| {
        runs.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
        runs.swap_remove(rounds / 2)
    })
}

pub fn compare(what: &str, measured: &Measurement, baseline_name: &str, baseline: &Measurement) {
    println!(
        "{what:<44} {:>6.2} x {baseline_name:<18} ({:.3} s against {:.3} s; {:.0} against {:.0} MiB)",
        measured.seconds / baseline.seconds,
        measured.seconds,
        baseline.seconds,
        measured.peak_mib,
        baseline.peak_mib
    );
}

impl std::iter::Sum for Measurement {
    /// One after the other.
    fn sum<I: Iterator<Item = Self>>(runs: I) -> Self {
        runs.fold(Self::default(), |sum, run| Self {
            seconds: sum.seconds + run.seconds,
            peak_mib: sum.peak_mib.max(run.peak_mib),
            ..run
        })
    }
}
