//! What the journals of all jobs say of each cube, also of one that was split since.

use std::path::Path;

use rustc_hash::FxHashMap;

use crate::clause::{Clauses, Lit, to_dimacs};
use crate::cubes::folder::journal::{CheckerId, Entry, Outcome, read_journals};
use crate::cubes::folder::{CubeName, hash_of};
use crate::error::Result;

/// Which receipts count: those for this formula, and maybe only those of an outside checker.
#[derive(Clone, Copy)]
pub(super) struct Trust<'a> {
    pub formula_sha256: &'a str,
    pub needs_outside_checker: bool,
}

#[derive(Default)]
pub(super) struct History {
    cubes: FxHashMap<CubeName, CubeHistory>,
    checkers: Vec<CheckerId>,
    pub totals: Totals,
}

/// Over all attempts of all jobs, also on cubes that were given up. An attempt whose solver was killed with its job has
/// no time.
#[derive(Clone, Copy, Default)]
pub(super) struct Totals {
    pub attempts: usize,
    pub solving_seconds: f64,
    pub slowest_seconds: f64,
    pub checking_seconds: f64,
    pub discarded_bytes: u64,
}

#[derive(Default)]
pub(super) struct CubeHistory {
    /// How often a solver was started on it.
    pub attempts: u32,
    pub was_given_up: bool,
    pub is_satisfiable: bool,
    has_satisfiable_piece: bool,
    /// The time of each attempt that has ended, and that of the last one that refuted it.
    times: Vec<f64>,
    refuting_time: Option<f64>,
    /// Those that count, each with the index of its checker. A name may have meant other literals before.
    receipts: Vec<(Subject, usize)>,
    /// Whether a receipt would count, but for its checker.
    has_weak_receipt: bool,
}

/// What a receipt is for.
#[derive(PartialEq)]
pub(super) enum Subject {
    Cube(Vec<i32>),
    /// By the hash of the given cubes.
    Cover(String),
}

impl Subject {
    pub fn of_cube(literals: &[Lit]) -> Self {
        Self::Cube(to_dimacs(literals))
    }

    pub fn of_cover(given: &Clauses) -> Self {
        Self::Cover(hash_of(given))
    }
}

impl CubeHistory {
    /// The time of the attempt that refuted it, or else of the longest.
    pub fn seconds(&self) -> f64 {
        self.refuting_time.unwrap_or_else(|| self.times.iter().copied().fold(0.0, f64::max))
    }
}

impl History {
    /// Without `trust`, no receipt counts.
    pub fn read(folder: &Path, trust: Option<Trust>) -> Result<Self> {
        let mut history = Self::default();
        read_journals(folder, |entry| history.enter(entry, trust))?;
        Ok(history)
    }

    pub fn enter(&mut self, entry: Entry, trust: Option<Trust>) {
        if entry.outcome == Outcome::Satisfiable {
            for parent in entry.cube.parents() {
                self.cubes.entry(parent).or_default().has_satisfiable_piece = true;
            }
        }
        let cube = self.cubes.entry(entry.cube).or_default();
        match entry.outcome {
            Outcome::Started => cube.attempts += 1,
            Outcome::GivenUp => cube.was_given_up = true,
            Outcome::Satisfiable => cube.is_satisfiable = true,
            Outcome::Solved | Outcome::Refuted if entry.seconds > 0.0 => cube.refuting_time = Some(entry.seconds),
            _ => {}
        }
        // Two entries with the very same time tell of one attempt.
        if entry.seconds > 0.0 && !cube.times.contains(&entry.seconds) {
            cube.times.push(entry.seconds);
            self.totals.attempts += 1;
            self.totals.solving_seconds += entry.seconds;
            self.totals.slowest_seconds = entry.seconds.max(self.totals.slowest_seconds);
        }
        self.totals.checking_seconds += entry.check_seconds;
        self.totals.discarded_bytes = self.totals.discarded_bytes.saturating_add(entry.discarded_bytes.unwrap_or(0));

        let (Outcome::Refuted, Some(receipt), Some(trust)) = (entry.outcome, entry.receipt, trust) else { return };
        if receipt.formula_sha256 != trust.formula_sha256 {
            return;
        }
        if trust.needs_outside_checker && !receipt.checker.is_outside {
            cube.has_weak_receipt = true;
            return;
        }
        let checker = self.checkers.iter().position(|known| *known == receipt.checker).unwrap_or_else(|| {
            self.checkers.push(receipt.checker);
            self.checkers.len() - 1
        });
        cube.receipts.push((receipt.cubes_sha256.map_or(Subject::Cube(receipt.literals), Subject::Cover), checker));
    }

    pub fn of(&self, name: &CubeName) -> Option<&CubeHistory> {
        self.cubes.get(name)
    }

    /// The checker whose receipt counts for the cube of this `name`, an outside one if possible. A model outweighs any
    /// receipt.
    pub fn receipt_for(&self, name: &CubeName, subject: impl FnOnce() -> Subject) -> Option<&CheckerId> {
        let cube = self.of(name).filter(|cube| !cube.receipts.is_empty())?;
        if cube.is_satisfiable || cube.has_satisfiable_piece {
            return None;
        }
        let subject = subject();
        let fitting = cube.receipts.iter().filter(|(own, _)| *own == subject);
        fitting.map(|&(_, checker)| &self.checkers[checker]).max_by_key(|checker| checker.is_outside)
    }

    /// Whether the cube, or one that it is a piece of, has a receipt that fails to count only because of its checker.
    pub fn has_weak_receipt(&self, name: &CubeName) -> bool {
        name.parents().chain([name.clone()]).any(|name| self.of(&name).is_some_and(|cube| cube.has_weak_receipt))
    }
}
