//! The state of each cube of a folder, by its files and by the journal. Nothing is checked here.

use std::path::Path;

use super::cube::is_contradictory;
use super::history::{History, Subject, Totals, Trust};
use crate::clause::{Lit, to_dimacs};
use crate::cluster::{Cluster, Role};
use crate::cubes::folder::journal::CheckerId;
use crate::cubes::folder::layout::{ProofName, Source};
use crate::cubes::folder::{CubeName, Detail, Folder, Known, Listing};
use crate::error::Result;
use crate::report::{CampaignCounts, CubeCounts, ReportedState};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) enum CubeState {
    /// The cube is contradictory, or this job has refuted it.
    Refuted,
    /// It has a proof that is not checked yet.
    Proof,
    Receipt,
    #[default]
    Open,
    GivenUp,
    /// A job has found a model under it.
    Satisfiable,
}

impl CubeState {
    pub fn is_unfinished(self) -> bool {
        matches!(self, Self::Open | Self::GivenUp | Self::Satisfiable)
    }

    pub fn reported(self) -> ReportedState {
        match self {
            Self::Refuted | Self::Proof | Self::Receipt => ReportedState::Refuted,
            Self::Open => ReportedState::Open,
            Self::GivenUp => ReportedState::GivenUp,
            Self::Satisfiable => ReportedState::Satisfiable,
        }
    }
}

#[derive(Clone, Default)]
pub(super) struct CubeRecord {
    /// What the journal says, apart from any proof.
    pub state: CubeState,
    pub has_proof: bool,
    /// Whether that proof is a solver's as it came, which no job has checked to its end.
    pub is_unchecked: bool,
    /// How often a solver was started on it.
    pub attempts: u32,
    /// The time of the attempt that refuted it, or else of the longest.
    pub seconds: f64,
    /// Whose receipt it has, as an index into `CubeStates::checkers`.
    pub checker: Option<usize>,
    /// Whether a receipt would count, but for its checker.
    #[cfg_attr(not(feature = "solver"), allow(dead_code, reason = "only `conquer` asks for a checker"))]
    pub has_weak_receipt: bool,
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
    pub totals: Totals,
}

impl CubeStates {
    /// Looks at the folder at `path`, in which a cube with a receipt that counts is finished, even if it was split too.
    /// Without `trust`, no receipt counts.
    ///
    /// Collective.
    pub fn agree(
        cluster: &Cluster,
        path: &Path,
        known: Known,
        detail: Detail,
        trust: Option<Trust>,
    ) -> Result<(Folder, Role<Self>)> {
        // A job writes a receipt before it removes the proof, so in this order one of them is seen.
        let listings = Listing::of_each_rank(cluster, path, detail)?;
        let history = cluster.role(|| History::read(path, trust))?;
        let has_receipt = |name: &CubeName, cube: &[Lit]| {
            history.as_ref().on_root().receipt_for(name, || Subject::of_cube(cube)).is_some()
        };
        let folder = Folder::of_listings(cluster, path, known, &listings, &has_receipt)?;
        let states = history.map(|history| Self::new(&folder, &history));
        Ok((folder, states))
    }

    pub fn new(folder: &Folder, history: &History) -> Self {
        let mut states = Self {
            records: vec![CubeRecord::default(); folder.cover_index() + 1],
            checkers: Vec::new(),
            totals: history.totals,
        };
        let cover = CubeName::COVER;
        for (index, name) in folder.names.iter().enumerate().chain([(folder.cover_index(), &cover)]) {
            let subject = || match name.given_number() {
                Some(_) => Subject::of_cube(folder.literals(index)),
                None => Subject::of_cover(folder.given()),
            };
            states.enter(index, name, history, history.receipt_for(name, subject));
        }
        for file in &folder.files {
            let record = &mut states.records[file.index];
            record.has_proof = true;
            record.is_unchecked = ProofName::of(&file.name).is_some_and(|name| name.source == Source::Unchecked);
        }
        for (record, cube) in states.records.iter_mut().zip(folder.cubes.iter()) {
            if is_contradictory(cube) {
                record.state = CubeState::Refuted;
            }
        }
        states
    }

    /// `checker` has given the cube a receipt that counts.
    fn enter(&mut self, index: usize, name: &CubeName, history: &History, checker: Option<&CheckerId>) {
        let record = &mut self.records[index];
        record.has_weak_receipt = history.has_weak_receipt(name);
        let Some(past) = history.of(name) else { return };
        record.attempts = past.attempts;
        record.seconds = past.seconds();
        if let Some(checker) = checker {
            if !self.checkers.contains(checker) {
                self.checkers.push(checker.clone());
            }
            record.checker = self.checkers.iter().position(|known| known == checker);
            record.state = CubeState::Receipt;
        } else if past.is_satisfiable {
            record.state = CubeState::Satisfiable;
        } else if past.was_given_up {
            record.state = CubeState::GivenUp;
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

    /// For the statistics and their plot. The `folder` must have numbered cubes.
    pub fn counts(&self, folder: &Folder) -> CampaignCounts {
        let mut counts = CampaignCounts {
            cubes: folder.cubes.len(),
            refuted: self.count(|state| !state.is_unfinished()),
            receipts: self.count(|state| state == CubeState::Receipt),
            ..CampaignCounts::default()
        };
        for (index, record) in self.of_cubes().iter().enumerate() {
            let literals = to_dimacs(folder.cubes.get(index));
            if record.state().is_unfinished() {
                counts.open.push(literals.clone());
            }
            if record.state() == CubeState::GivenUp {
                counts.given_up.push(literals.clone());
            }
            let name = folder.names[index].to_string();
            counts.by_cube.push(CubeCounts {
                name,
                literals,
                state: record.state().reported(),
                seconds: record.seconds,
            });
        }
        counts
    }
}
