//! What a checker is asked about one part, and what it answers.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use super::memory::{MemoryLimit, PartSize};
use crate::error::Result;
use crate::report::TICKS_IN_A_PART;

/// Takes the next block of a proof, and the share of the proof that came before it.
pub(crate) type ProofSink<'a> = &'a mut dyn FnMut(&[u8], f64) -> Result<()>;

#[derive(Clone, Copy)]
pub(crate) enum Proof<'a> {
    File(&'a Path),
    /// Writes the proof while it is checked, as often as it is called.
    Piped(&'a (dyn Fn(ProofSink) -> Result<()> + Sync)),
}

#[derive(Clone, Copy)]
pub(crate) struct PartTask<'a> {
    pub number: usize,
    pub formula: &'a Path,
    pub proof: Proof<'a>,
    /// The formula that the proof must lead to. Without one, it must be a refutation.
    pub goal: Option<&'a Path>,
    pub size: PartSize,
    pub progress: &'a PartProgress<'a>,
}

impl<'a> PartTask<'a> {
    /// `files` are a formula, a proof and maybe a goal.
    pub fn of_files(number: usize, files: &'a [PathBuf], size: PartSize, progress: &'a PartProgress<'a>) -> Self {
        assert!(matches!(files.len(), 2 | 3), "a part has two or three files");
        let goal = files.get(2).map(PathBuf::as_path);
        Self { number, formula: &files[0], proof: Proof::File(&files[1]), goal, size, progress }
    }
}

/// What it took to confirm a part.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Confirmation {
    pub seconds: f64,
    pub limit: MemoryLimit,
}

pub(crate) trait PartChecker: Sync {
    /// Succeeds only if the proof refutes the formula, or shows that it is unsatisfiable if the goal is.
    /// The error names the part, and is a rejection only if the part is at fault.
    fn confirm(&self, task: PartTask) -> Result<Confirmation>;
}

/// Tells a job's progress how far one part has got. A second attempt counts only once it gets further.
pub(crate) struct PartProgress<'a> {
    advance: &'a (dyn Fn(u64) + Sync),
    ticks: AtomicU64,
}

impl<'a> PartProgress<'a> {
    pub fn new(advance: &'a (dyn Fn(u64) + Sync)) -> Self {
        Self { advance, ticks: AtomicU64::new(0) }
    }

    pub fn reach(&self, share: f64) {
        let ticks = (share.min(1.0) * TICKS_IN_A_PART as f64) as u64;
        let before = self.ticks.fetch_max(ticks, Relaxed);
        if ticks > before {
            (self.advance)(ticks - before);
        }
    }
}
