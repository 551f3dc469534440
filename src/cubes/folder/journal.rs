//! What the jobs of a campaign have tried, and the receipts of discarded proofs.
//!
//! Each rank of a job appends lines of JSON to files of its own. So jobs need no locks, and one that is killed leaves at most
//! a cut line.

use std::io::{BufRead, BufReader};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::cube_name::CubeName;
use super::layout::files_in;
use crate::error::{Error, Result};
use crate::storage::Input;

pub(super) const VERSION: u32 = 1;
pub(super) const SUFFIX: &str = ".jsonl";
pub(super) const ATTEMPTS: &str = "attempts";
pub(super) const RECEIPTS: &str = "receipts";

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Outcome {
    /// Without a later entry, the cube is still running, or its job was killed.
    Started,
    /// The solver has left a proof, which is not checked yet. A later entry for this attempt has the same time.
    Solved,
    Refuted,
    Satisfiable,
    GivenUp,
    /// The job has ended first.
    Interrupted,
    /// The solver has crashed, or what it said was wrong.
    Failed,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(super) version: u32,
    pub cube: CubeName,
    pub outcome: Outcome,
    /// The time for solving, and that for checking the proof.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub seconds: f64,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub check_seconds: f64,
    /// The size of a proof that was discarded.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub discarded_bytes: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub receipt: Option<Receipt>,
}

fn is_zero(seconds: &f64) -> bool {
    *seconds == 0.0
}

/// Says that a checker has confirmed the refutation of a cube.
#[derive(Serialize, Deserialize)]
pub(crate) struct Receipt {
    pub literals: Vec<i32>,
    /// The cover has no literals, and the hash of all given cubes.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub cubes_sha256: Option<String>,
    pub formula_sha256: String,
    pub checker: CheckerId,
    pub unix_time: u64,
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct CheckerId {
    pub command: Vec<String>,
    pub sha256: String,
    /// Whether it is an outside checker, and not only our own.
    pub is_outside: bool,
}

pub(crate) fn has_receipts(folder: &Path) -> bool {
    folder.join(RECEIPTS).is_dir()
}

/// Gives `take` the entries of all jobs. A line that cannot be read only costs its cube another attempt.
pub(crate) fn read_journals(folder: &Path, mut take: impl FnMut(Entry)) -> Result<()> {
    for kind in [ATTEMPTS, RECEIPTS] {
        for path in files_in(&folder.join(kind), SUFFIX)? {
            read_journal(&path, &mut take)?;
        }
    }
    Ok(())
}

fn read_journal(path: &Path, take: &mut impl FnMut(Entry)) -> Result<()> {
    let Input { name, stream, .. } = Input::open(path)?;
    let mut has_warned = false;
    for (line, number) in BufReader::new(stream).split(b'\n').zip(1..) {
        let line = line.map_err(|error| Error::io("read", &name, &error))?;
        for entry in serde_json::Deserializer::from_slice(&line).into_iter::<Entry>() {
            match entry {
                Ok(entry) if entry.version <= VERSION => take(entry),
                Ok(_) => {
                    return Err(Error::malformed(format!("{name}, line {number}: only a later release reads this")));
                }
                Err(error) if error.is_eof() || has_warned => {}
                Err(_) => {
                    tracing::warn!("{name}, line {number}: this is damaged, and is skipped like any other such line");
                    has_warned = true;
                }
            }
        }
    }
    Ok(())
}
