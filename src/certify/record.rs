//! `certificate.json`, which says what a certificate holds and who has checked it.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::files::{DEFINITIONS, FORMULA, Hashes, LEDGER, MAX_PARTS, RECORD, formula_name, proof_name, uses_name};
use crate::certify::checker::{Confirmation, MemoryLimit, Program};
use crate::clause::Rule;
use crate::error::{Error, Result};
use crate::options::Shape;
use crate::report::RankCounts;
use crate::storage::Versioned;

/// A new key needs no new version, but must have a default, so that stored files still open.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    /// 1 for a chain, 2 for a ledger, and 3 for a ledger with definitions.
    version: u32,
    pub parts: usize,
    /// The release that wrote it.
    #[serde(default)]
    pub proofloom: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    verdict: Option<String>,
    /// What the script gives cake_lpr at first.
    #[serde(default)]
    heap_mib: u64,
    #[serde(default)]
    stack_mib: u64,
    #[serde(default)]
    pub sha256: Hashes,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub checker: Option<CheckerRecord>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct CheckerRecord {
    pub command: Vec<String>,
    sha256: String,
    /// By part.
    pub seconds: Vec<f64>,
}

/// What cutting a proof into parts, and checking them, has come to.
pub(crate) struct Certified {
    pub shape: Shape,
    /// The rule that the parts' steps need.
    pub rule: Rule,
    /// By part. Without a checker, they have no time and an estimate of the memory.
    pub confirmations: Vec<Confirmation>,
    /// It is empty unless the files are kept.
    pub hashes: Hashes,
    /// Only a ledger has these.
    pub by_rank: Vec<RankCounts>,
}

impl Versioned for Record {
    const VERSION: u32 = 3;
    const CONTENT: &str = "record of a certificate";

    fn version(&self) -> u32 {
        self.version
    }
}

impl Record {
    pub fn new(certified: &Certified, checker: Option<&Program>) -> Self {
        let confirmations = certified.confirmations.iter();
        let enough = confirmations.clone().map(|part| part.limit).fold(MemoryLimit::MIN, MemoryLimit::max);
        let [heap_mib, stack_mib] = enough.mebibytes();
        Self {
            version: match certified.shape {
                Shape::Chain => 1,
                Shape::Ledger if certified.hashes.contains_key(DEFINITIONS) => 3,
                Shape::Ledger => 2,
            },
            parts: confirmations.len(),
            proofloom: Some(env!("CARGO_PKG_VERSION").into()),
            verdict: checker.map(|_| "VERIFIED".into()),
            heap_mib,
            stack_mib,
            sha256: certified.hashes.clone(),
            checker: checker.map(|program| CheckerRecord {
                command: program.command.clone(),
                sha256: program.sha256(),
                seconds: confirmations.map(|part| part.seconds).collect(),
            }),
        }
    }

    pub fn of_certificate(folder: &Path) -> Result<Self> {
        let path = folder.join(RECORD);
        let record = Self::read(&path)?;
        if !(1..=MAX_PARTS).contains(&record.parts) {
            return Err(Error::malformed(format!(
                "{}: {} parts are not between 1 and the limit of {MAX_PARTS}",
                path.display(),
                record.parts
            )));
        }
        Ok(record)
    }

    /// The files that a verdict needs. The formula comes first.
    pub fn file_names(&self) -> Vec<String> {
        let parts = 0..self.parts;
        match self.shape() {
            Shape::Chain => parts.flat_map(|part| [formula_name(part), proof_name(part)]).collect(),
            Shape::Ledger => {
                let of_parts = parts.flat_map(|part| [uses_name(part), proof_name(part)]);
                let definitions = self.has_definitions().then(|| DEFINITIONS.into());
                [FORMULA.into(), LEDGER.into()].into_iter().chain(definitions).chain(of_parts).collect()
            }
        }
    }

    pub fn shape(&self) -> Shape {
        if self.version >= 2 { Shape::Ledger } else { Shape::Chain }
    }

    pub fn has_definitions(&self) -> bool {
        self.version == 3
    }
}
