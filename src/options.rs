//! The public types that several commands share, and that their engines take as they are.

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
    /// LRAT whose lemmas may have witnesses. It includes LPR.
    Lsr,
    /// DRAT whose lemmas may have witnesses. It includes DPR.
    Dsr,
}

impl Format {
    pub(crate) fn has_witnesses(self) -> bool {
        matches!(self, Self::Lsr | Self::Dsr)
    }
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

/// Which deletions of a proof without hints take effect.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum DeletionRule {
    /// All but those of unit and reason clauses, as in drat-trim.
    #[default]
    KeepReasons,
    Strict,
    Ignore,
}

impl DeletionRule {
    /// From the public option `strict_deletions`.
    pub fn new(strict_deletions: bool) -> Self {
        if strict_deletions { Self::Strict } else { Self::KeepReasons }
    }
}

/// How the parts of a certified proof hang together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Shape {
    /// Each part is a plain refutation, and one list holds the clauses that pass between them. Any LRAT checker
    /// serves, since definitions of new variables replace RAT, PR and SR steps.
    Ledger,
    /// Each part turns a formula into the next. That carries RAT steps, and needs a checker such as cake_lpr.
    Chain,
}

/// Where and how a proof is written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProofOutput {
    /// The file, or `-` for standard output. Its suffix chooses the format and the compression.
    pub path: PathBuf,
    /// Write text, not binary.
    pub text: bool,
    /// The format, whatever the suffix. Where neither names one, it is LRAT, and for `convert` the input's.
    pub format: Option<Format>,
    /// By default Bloom filters for `assemble`, and exact elsewhere.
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

pub(crate) const DEFAULT_FAN_IN: usize = 8;

/// What an assembly writes, and how.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Assembly {
    /// The proof.
    pub output: ProofOutput,
    /// Keep the aligned IDs. By default they are consecutive after the formula's.
    pub keep_ids: bool,
    /// Write a clause once where several solvers derived it.
    pub dedup: bool,
    /// Verify the proof while it is written.
    pub check: bool,
    /// Children of a rank in the merge tree, 8 by default.
    pub fan_in: usize,
    /// Where to write the statistics, as JSON.
    pub stats: Option<PathBuf>,
}

impl Assembly {
    /// Writes `output`, and nothing else.
    pub fn new(output: ProofOutput) -> Self {
        Self { output, keep_ids: false, dedup: false, check: false, fan_in: DEFAULT_FAN_IN, stats: None }
    }
}

/// The answer of [`solve`](crate::solve()) or [`conquer`](crate::conquer).
#[cfg(feature = "solver")]
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Answer {
    /// With a model that was checked against the formula: a DIMACS literal for each variable.
    Satisfiable(Vec<i32>),
    /// The partial proofs show it.
    Unsatisfiable,
    /// No answer was found in time.
    Unknown,
}

/// Which cubes' proofs are trimmed in DRAT output. LRAT output is always trimmed.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum StitchTrim {
    /// All.
    Always,
    /// None.
    Never,
    /// Those whose lemmas, with the cube's literals, are longer than this on average.
    LongerThan(f64),
}

/// How far a task has got. See [`Cluster::on_progress`](crate::Cluster::on_progress).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ProgressReport {
    /// What is being done, as in `checking`.
    pub task: &'static str,
    /// The share that is done, from 0 to 1, where that is known.
    pub share: Option<f64>,
    /// For people: the amount, the rate and the time that is left.
    pub text: String,
    /// Whether this is the task's last report.
    pub is_last: bool,
}
