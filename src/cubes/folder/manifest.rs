//! `conquer.json`, which says for which formula and cubes a folder of proofs was made.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::clause::{Clauses, Lit};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::storage::Versioned;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// In version 2, the cubes' files lie in groups.
    version: u32,
    /// The hash of the clauses in order, each as DIMACS literals and a zero, in 32 bits, little-endian.
    pub formula_sha256: String,
    cubes: Vec<Vec<i32>>,
}

impl Versioned for Manifest {
    const VERSION: u32 = 2;
    const CONTENT: &str = "manifest of `conquer`";

    fn version(&self) -> u32 {
        self.version
    }
}

impl Manifest {
    pub fn path(folder: &Path) -> PathBuf {
        folder.join("conquer.json")
    }

    /// The manifest that any rank sees.
    ///
    /// Collective.
    pub fn agree(cluster: &Cluster, folder: &Path) -> Result<Option<Self>> {
        let mine = Self::find(folder)?;
        let agreed = cluster.all_reduce(mine.clone(), Option::or)?;
        if mine.is_some() && mine != agreed {
            return Err(Error::malformed(format!(
                "{} differs between the ranks' disks: one is left over from another run",
                Self::path(folder).display()
            )));
        }
        Ok(agreed)
    }

    fn find(folder: &Path) -> Result<Option<Self>> {
        if !super::layout::exists(&Self::path(folder))? {
            return Ok(None);
        }
        let manifest = Self::read(&Self::path(folder))?;
        if manifest.cubes.iter().flatten().any(|literal| matches!(*literal, 0 | i32::MIN)) {
            return Err(Error::malformed(format!(
                "{}: a cube holds a number that is no literal",
                Self::path(folder).display()
            )));
        }
        Ok(Some(manifest))
    }

    pub fn cubes(&self) -> Clauses {
        let lit = |&number: &i32| Lit::from_dimacs(number.into()).expect("`find` lets only literals pass");
        self.cubes.iter().map(|cube| cube.iter().map(lit).collect::<Vec<Lit>>()).collect()
    }
}

/// The hash of some clauses or cubes, as in `formula_sha256`.
pub(crate) fn hash_of(clauses: &Clauses) -> String {
    let mut hash = Sha256::new();
    for lits in clauses.iter() {
        for lit in lits {
            hash.update(lit.dimacs().to_le_bytes());
        }
        hash.update(0i32.to_le_bytes());
    }
    format!("{:x}", hash.finalize())
}

#[cfg(feature = "solver")]
impl Manifest {
    /// More cubes lie in groups.
    const MAX_UNGROUPED: usize = 10_000;

    pub fn new(formula: &Clauses, cubes: &Clauses) -> Self {
        Self {
            version: if cubes.len() > Self::MAX_UNGROUPED { 2 } else { 1 },
            formula_sha256: hash_of(formula),
            cubes: cubes.iter().map(crate::clause::to_dimacs).collect(),
        }
    }

    pub fn has_groups(&self) -> bool {
        self.version > 1
    }

    /// What `other` was made for, if not for the same.
    pub fn difference(&self, other: &Self) -> Option<&'static str> {
        if self.formula_sha256 != other.formula_sha256 {
            Some("another formula")
        } else if self.cubes != other.cubes {
            Some("other cubes")
        } else {
            None
        }
    }

    /// The manifest on this rank's disk. It is this one, unless another job was first.
    pub fn write_once(self, folder: &Path) -> Result<Self> {
        let is_written = crate::storage::write_once(&Self::path(folder), &self.to_json()?)?;
        if is_written { Ok(self) } else { Self::read(&Self::path(folder)) }
    }
}
