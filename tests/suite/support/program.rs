//! Runs the program in a folder of its own, alone or on real MPI ranks.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::TempDir;

use super::formulas::{Clause, dimacs};
use super::judge::{Shape, judge, judge_lsr};
use super::steps::{Lrat, read_dimacs, read_lrat};
use super::{copy_folder, data};

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_proofloom");

pub struct Sandbox(TempDir);

pub struct Ran {
    pub code: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Ran {
    pub fn of(command: &mut Command) -> Self {
        let output = command.output().unwrap();
        Self {
            code: output.status.code(),
            stdout: output.stdout,
            stderr: String::from_utf8_lossy(&output.stderr).into(),
        }
    }

    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "{}", self.stderr);
        assert!(!self.stderr.contains("panicked") && !self.stderr.contains("internal error"), "{}", self.stderr);
        assert_eq!(
            self.stderr.matches(": error: ").count(),
            usize::from(code != 0 && !self.stderr.contains("--help")),
            "{}",
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn says(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "no {words:?} in {}", self.stderr);
        self
    }

    #[track_caller]
    pub fn prints(self, text: &str) -> Self {
        assert_eq!(String::from_utf8_lossy(&self.stdout), text);
        self
    }
}

impl Sandbox {
    pub fn new() -> Self {
        // The name has what a shell or a careless format would trip over.
        Self(tempfile::Builder::new().prefix("proof 'loom' $x; ").tempdir().unwrap())
    }

    /// With a copy of some test data as `run`, and of its formula as `f.cnf`.
    pub fn with_run(name: &str) -> Self {
        let sandbox = Self::new();
        copy_folder(&data(name), &sandbox.path("run"));
        sandbox.write("f.cnf", sandbox.read("run/formula.cnf"));
        sandbox
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        // Truncating an earlier file would make some file systems wait for the disk.
        let _ = fs::remove_file(self.path(name));
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> serde_json::Value {
        serde_json::from_slice(&self.read(name)).unwrap()
    }

    pub fn remove(&self, name: &str) {
        fs::remove_file(self.path(name)).or_else(|_| fs::remove_dir_all(self.path(name))).unwrap();
    }

    pub fn list(&self, folder: &str) -> Vec<String> {
        let mut names: Vec<_> = fs::read_dir(self.path(folder))
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// Starts `program` here. It is ended if it hangs.
    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new("timeout");
        command
            .args(["--foreground", "--kill-after=5", "120", program])
            .current_dir(self.0.path())
            .stdin(Stdio::null());
        command.envs(include_str!("../../../launch/local-mpi.env").lines().filter_map(|line| line.split_once('=')));
        command
    }

    /// The product with these words, under `mpirun` unless `ranks` is 0.
    pub fn launch(&self, ranks: usize, words: &str) -> Command {
        let mut command = self.command(if ranks == 0 { PROGRAM } else { "mpirun" });
        if ranks > 0 {
            command.args(["-np", &ranks.to_string(), PROGRAM]);
        }
        command.args(words.split_whitespace());
        command
    }

    pub fn run(&self, words: &str) -> Ran {
        self.run_on(0, words)
    }

    pub fn run_on(&self, ranks: usize, words: &str) -> Ran {
        Ran::of(&mut self.launch(ranks, words))
    }

    /// One rank in each of `folders`.
    #[cfg(feature = "mpi")]
    pub fn run_in(&self, folders: &[&str], words: &str) -> Ran {
        let mut command = self.command("mpirun");
        for (index, folder) in folders.iter().enumerate() {
            fs::create_dir_all(self.path(folder)).unwrap();
            command
                .args((index > 0).then_some(":"))
                .args(["-np", "1", "-wdir"])
                .arg(self.path(folder))
                .arg(PROGRAM)
                .args(words.split_whitespace());
        }
        Ran::of(&mut command)
    }

    /// A script in which `$0` is the product.
    pub fn shell(&self, script: &str) -> Ran {
        Ran::of(self.command("bash").args(["-o", "pipefail", "-c", script, PROGRAM]))
    }

    pub fn formula(&self) -> Vec<Clause> {
        read_dimacs(&self.text("f.cnf"))
    }

    pub fn lrat(&self, name: &str) -> Vec<Lrat> {
        read_lrat(&self.read(name))
    }

    /// Demands that `proof` refutes `f.cnf`.
    #[track_caller]
    pub fn shape(&self, proof: &str) -> Shape {
        let shape = judge(&self.formula(), &self.lrat(proof)).expect("the judge accepts every step");
        assert_eq!(shape.repeats, 0, "{shape:?}");
        shape
    }

    /// Demands that `proof` refutes `f.cnf` as LSR, in the portable shape.
    #[track_caller]
    pub fn judge_lsr(&self, proof: &str) -> Shape {
        let shape = judge_lsr(&self.formula(), &self.lrat(proof)).expect("the judge accepts every step");
        assert_eq!(shape.repeats + shape.unused + shape.gaps + shape.loose, 0, "{shape:?}");
        assert!(shape.late <= shape.additions / 1000, "{shape:?}");
        shape
    }

    /// Demands the portable shape too, and returns the number of additions. With
    /// `PROOFLOOM_TEST_CAKE_LPR` set, the real cake_lpr must agree.
    #[track_caller]
    pub fn judge(&self, proof: &str) -> usize {
        let shape = self.shape(proof);
        assert!(shape.unused + shape.gaps + shape.loose == 0 && shape.late <= shape.additions / 1000, "{shape:?}");
        // cake_lpr reads only plain DIMACS, and has a table as long as the largest variable.
        if std::env::var_os("PROOFLOOM_TEST_CAKE_LPR").is_some()
            && self.formula().iter().flatten().all(|lit| lit.abs() < 1 << 24)
        {
            let plain = tempfile::NamedTempFile::new().unwrap();
            fs::write(&plain, dimacs(&self.formula())).unwrap();
            Ran::of(self.command("cake_lpr").arg(plain.path()).arg(proof)).prints("s VERIFIED UNSAT\n");
        }
        shape.additions
    }
}
