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

#[cfg(test)]
impl CubeStates {
    /// A folder whose cubes and cover have these states. Cube `n` is the literal `n + 1`.
    pub fn example(cubes: &[CubeState], cover: CubeState) -> (Folder, Self) {
        let mut folder = Folder::default();
        for number in 0..cubes.len() {
            folder.cubes.push(&crate::clause::lits(&[number as i64 + 1]));
            folder.names.push(CubeName::given(number));
        }
        let mut states = Self::new(&folder, &History::default());
        for (record, &state) in states.records.iter_mut().zip(cubes.iter().chain([&cover])) {
            if state == CubeState::Proof { record.has_proof = true } else { record.state = state }
        }
        (folder, states)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::CubeState::*;
    use super::*;

    fn entry(cube: &str, outcome: &str, seconds: f64) -> Value {
        json!({"version": 1, "cube": cube, "outcome": outcome, "seconds": seconds})
    }

    fn receipt(cube: &str, literal: i32, formula: &str, is_outside: bool) -> Value {
        let mut entry = entry(cube, "refuted", 2.0);
        let checker = json!({"command": ["checker"], "sha256": "", "is_outside": is_outside});
        entry["receipt"] =
            json!({"literals": [literal], "formula_sha256": formula, "checker": checker, "unix_time": 0});
        entry
    }

    fn states_after(entries: &[Value], count: usize, needs_outside_checker: Option<bool>) -> CubeStates {
        let trust =
            needs_outside_checker.map(|needs_outside_checker| Trust { formula_sha256: "f", needs_outside_checker });
        let mut history = History::default();
        for entry in entries {
            history.enter(serde_json::from_value(entry.clone()).unwrap(), trust);
        }
        CubeStates::new(&CubeStates::example(&vec![Open; count], Open).0, &history)
    }

    fn of_cubes(states: &CubeStates) -> Vec<CubeState> {
        states.of_cubes().iter().map(CubeRecord::state).collect()
    }

    #[test]
    fn a_receipt_counts_for_its_formula_its_literals_and_a_trusted_checker() {
        let entries = [
            receipt("0", 1, "f", true),
            receipt("1", 2, "f", false),
            receipt("2", 3, "another", true),
            receipt("3", -4, "f", true),
            entry("4", "refuted", 1.0),
            receipt("cover", 1, "f", true),
        ];
        let [untrusting, trusting, strict] =
            [None, Some(false), Some(true)].map(|trust| states_after(&entries, 5, trust));
        assert_eq!(of_cubes(&untrusting), [Open; 5]);
        assert_eq!(of_cubes(&trusting), [Receipt, Receipt, Open, Open, Open]);
        assert_eq!(of_cubes(&strict), [Receipt, Open, Open, Open, Open]);
        assert!(strict.records[1].has_weak_receipt && trusting.of_cover().state() == Open);
    }

    #[test]
    fn a_model_outweighs_a_receipt_and_that_outweighs_giving_up_in_any_order() {
        let mut entries = vec![entry("3", "given-up", 9.0), entry("3", "started", 0.0), entry("3", "failed", 1.0)];
        entries.extend([entry("0", "given-up", 9.0), entry("1", "satisfiable", 1.0), entry("2/1", "satisfiable", 1.0)]);
        entries.extend([("0", 1), ("1", 2), ("2", 3)].map(|(cube, literal)| receipt(cube, literal, "f", true)));
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..20 {
            random.shuffle(&mut entries);
            let states = states_after(&entries, 4, Some(true));
            assert_eq!(of_cubes(&states), [Receipt, Satisfiable, Open, GivenUp]);
            assert_eq!([0, 3].map(|index| states.records[index].seconds), [2.0, 9.0]);
        }
    }

    #[test]
    fn each_attempt_counts_once_in_the_totals() {
        let entries = [entry("0", "given-up", 9.0), entry("0/1", "solved", 2.0), receipt("0/1", 1, "f", true)];
        let totals = states_after(&entries, 1, None).totals;
        assert_eq!((totals.attempts, totals.solving_seconds, totals.slowest_seconds), (2, 11.0, 9.0));
    }
}
