//! What the fuzz targets share. They call the library as a user would, on files in a fresh folder.

use std::fs;
use std::path::PathBuf;

use proofloom::{AssembleOptions, CheckOptions, Cluster, Error, InspectOptions, ProofOutput, Resources};
use tempfile::TempDir;

pub const UNSATISFIABLE: &str = "p cnf 2 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 0\n";
pub const SATISFIABLE: &str = "p cnf 3 4\n1 2 0\n1 -2 0\n-1 2 0\n-1 -2 3 0\n";

pub struct Folder(TempDir);

impl Folder {
    pub fn with(files: &[(&str, &[u8])]) -> Self {
        let folder = Self(tempfile::tempdir().unwrap());
        files.iter().for_each(|(name, bytes)| fs::write(folder.path(name), bytes).unwrap());
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Whether `proof` is verified for `formula`.
    pub fn check(&self, formula: &str, proof: &str) -> bool {
        let mut options = CheckOptions::new(self.path(formula), self.path(proof));
        options.resources = one_thread();
        succeeds(proofloom::check(&Cluster::alone(), &options))
    }

    /// Inspects and assembles the run here. What passes `--check` must pass `check` too.
    pub fn assemble(&self) {
        let mut inspecting = InspectOptions::new([self.path("")]);
        inspecting.resources = one_thread();
        succeeds(proofloom::inspect(&Cluster::alone(), &inspecting));
        let mut options = AssembleOptions::new(self.path("f.cnf"), [self.path("")], ProofOutput::new(self.path("out")));
        (options.assembly.check, options.resources) = (true, one_thread());
        if succeeds(proofloom::assemble(&Cluster::alone(), &options)) {
            assert!(self.check("f.cnf", "out"));
        }
    }
}

pub fn one_thread() -> Resources {
    let mut resources = Resources::default();
    resources.threads = Some(1);
    resources
}

/// Bad input may give any error but an internal one.
pub fn succeeds<T>(result: Result<T, Error>) -> bool {
    result.inspect_err(|error| assert!(!error.to_string().contains("internal error"), "{error}")).is_ok()
}
