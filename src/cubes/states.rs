//! The state of each cube of a folder, by its files and by the journal. Nothing is checked here.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::cube::is_contradictory;
use crate::clause::to_dimacs;
use crate::cubes::folder::journal::{CheckerId, Entry, Outcome, Receipt, read_journals};
use crate::cubes::folder::{CubeName, Folder, hash_of};
use crate::error::Result;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum CubeState {
    /// The cube is contradictory, or this job has refuted it.
    Refuted,
    /// It has a proof that is not checked yet.
    Proof,
    Receipt,
    Open,
    GivenUp,
    /// A job has found a model under it.
    Satisfiable,
}

impl CubeState {
    pub fn is_unfinished(self) -> bool {
        matches!(self, Self::Open | Self::GivenUp | Self::Satisfiable)
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Refuted | Self::Proof | Self::Receipt => "refuted",
            Self::Open => "open",
            Self::GivenUp => "given up",
            Self::Satisfiable => "satisfiable",
        }
    }
}

/// Which receipts count: those for this formula, and maybe only those of an outside checker.
#[derive(Clone, Copy)]
pub(super) struct Trust<'a> {
    pub formula_sha256: &'a str,
    pub needs_outside_checker: bool,
}

#[derive(Clone)]
pub(super) struct CubeRecord {
    /// What the journal says, apart from any proof.
    pub state: CubeState,
    pub has_proof: bool,
    /// How often a solver was started on it.
    pub attempts: u32,
    /// The time of the attempt that refuted it, or else of the longest.
    pub seconds: f64,
    /// Whose receipt it has, as an index into `CubeStates::checkers`.
    pub checker: Option<usize>,
}

impl CubeRecord {
    pub fn state(&self) -> CubeState {
        match self.state {
            CubeState::Refuted | CubeState::Receipt => self.state,
            _ if self.has_proof => CubeState::Proof,
            other => other,
        }
    }
}

pub(super) struct CubeStates {
    /// By the folder's indices, so the cover's is the last.
    pub records: Vec<CubeRecord>,
    pub checkers: Vec<CheckerId>,
}

impl CubeStates {
    /// Without `trust`, no receipt counts.
    pub fn read(folder: &Folder, path: &Path, trust: Option<Trust>) -> Result<Self> {
        let untried = CubeRecord { state: CubeState::Open, has_proof: false, attempts: 0, seconds: 0.0, checker: None };
        let mut states = Self { records: vec![untried; folder.cover_index() + 1], checkers: Vec::new() };
        let cover = CubeName::COVER;
        let mut indices: FxHashMap<&CubeName, usize> = folder.names.iter().zip(0..).collect();
        indices.insert(&cover, folder.cover_index());
        read_journals(path, |entry| {
            if let Some(&index) = indices.get(&entry.cube) {
                let counts = |receipt: &Receipt| trust.is_some_and(|trust| trust.accepts(receipt, folder, index));
                let checker = entry.receipt.as_ref().filter(|receipt| counts(receipt)).map(|receipt| &receipt.checker);
                states.enter(index, &entry, checker);
            }
        })?;
        for file in &folder.files {
            states.records[file.index].has_proof = true;
        }
        for (record, cube) in states.records.iter_mut().zip(folder.cubes.iter()) {
            if is_contradictory(cube) {
                record.state = CubeState::Refuted;
            }
        }
        Ok(states)
    }

    /// `checker` has given the entry a receipt that counts.
    fn enter(&mut self, index: usize, entry: &Entry, checker: Option<&CheckerId>) {
        let record = &mut self.records[index];
        record.seconds = match entry.outcome {
            Outcome::Refuted if entry.seconds > 0.0 => entry.seconds,
            _ => record.seconds.max(entry.seconds),
        };
        match (entry.outcome, record.state) {
            (Outcome::Started, _) => record.attempts += 1,
            (Outcome::GivenUp, CubeState::Open) => record.state = CubeState::GivenUp,
            (Outcome::Satisfiable, _) => record.state = CubeState::Satisfiable,
            _ => {}
        }
        // A model outweighs any receipt, and can be found again.
        if let Some(checker) = checker
            && entry.outcome == Outcome::Refuted
            && record.state != CubeState::Satisfiable
        {
            if !self.checkers.contains(checker) {
                self.checkers.push(checker.clone());
            }
            record.checker = self.checkers.iter().position(|known| known == checker);
            record.state = CubeState::Receipt;
        }
    }

    /// The records of the cubes, without the cover's.
    pub fn of_cubes(&self) -> &[CubeRecord] {
        &self.records[..self.records.len() - 1]
    }

    pub fn of_cover(&self) -> &CubeRecord {
        &self.records[self.records.len() - 1]
    }

    /// The number of cubes whose state `is_counted`.
    pub fn count(&self, is_counted: impl Fn(CubeState) -> bool) -> usize {
        self.of_cubes().iter().filter(|record| is_counted(record.state())).count()
    }
}

impl Trust<'_> {
    fn accepts(self, receipt: &Receipt, folder: &Folder, index: usize) -> bool {
        let is_of_this_cube = match &receipt.cubes_sha256 {
            Some(hash) => index == folder.cover_index() && *hash == hash_of(folder.given()),
            None => index < folder.cover_index() && receipt.literals == to_dimacs(folder.cubes.get(index)),
        };
        is_of_this_cube
            && receipt.formula_sha256 == self.formula_sha256
            && (receipt.checker.is_outside || !self.needs_outside_checker)
    }
}
