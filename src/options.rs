//! Options that mean the same in several commands.

use std::path::PathBuf;

/// A proof format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Clauses with IDs and hints.
    Lrat,
    /// Clauses alone.
    Drat,
    /// DRAT with a solver for each step. It can be checked, but not written.
    Pdrat,
}

/// How deletion lines are found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Deletions {
    /// With Bloom filters, which leave a few clauses undeleted.
    Bloom,
    /// Each derived clause is deleted right after its last use.
    Exact,
    /// No deletions, unless RAT steps need them.
    None,
}

/// Where and how a proof is written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProofOutput {
    /// The file, or `-` for standard output. Its suffix chooses the compression.
    pub path: PathBuf,
    /// Write text, not binary.
    pub text: bool,
    /// The format. By default LRAT, and for `convert` the input's.
    pub format: Option<Format>,
    /// By default Bloom filters for `assemble`, and exact elsewhere. Stitched DRAT then has none
    /// near its end.
    pub deletions: Option<Deletions>,
}

impl ProofOutput {
    /// A binary proof at `path`.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), text: false, format: None, deletions: None }
    }
}

/// What each rank may use.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Resources {
    /// The budget in bytes, 1 GiB by default. Past it, data goes to disk.
    pub memory: u64,
    /// Where that data goes. By default beside the output on rank 0, and `$TMPDIR` elsewhere.
    pub scratch: Option<PathBuf>,
    /// By default the rank's share of its node's cores.
    pub threads: Option<usize>,
}

impl Default for Resources {
    fn default() -> Self {
        Self { memory: 1 << 30, scratch: None, threads: None }
    }
}
