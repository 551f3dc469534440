//! The statistics of a job, as `--stats` stores them.

use std::time::Instant;

use indicatif::{HumanBytes, HumanCount};
use serde::{Deserialize, Serialize};

use crate::cluster::Cluster;
use crate::error::Result;
use crate::storage::{Output, Versioned};

/// The most entries of `by_epoch`, for all solvers together. Each takes about 33 bytes, in memory and as JSON.
const MAX_ENTRIES: usize = 1 << 19;

pub(crate) const VERIFIED: &str = "VERIFIED";

/// A new key needs no new version, but must have a default, so that stored files still open.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct Stats {
    pub version: u32,
    /// The `s` line without its `s`, where there is one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub verdict: Option<String>,
    /// Why a proof was rejected.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub rejection: Option<String>,
    pub ranks: usize,
    pub solvers: u64,
    pub epochs: usize,
    /// Only where each entry of `by_epoch` sums up several epochs, from its own on.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub epochs_per_entry: Option<usize>,
    pub lines_read: u64,
    pub lines_kept: u64,
    /// Those of the kept lines that `--dedup` has left out.
    #[serde(default)]
    pub duplicates: u64,
    pub bytes_read: u64,
    pub bytes_written: u64,
    pub spilled_bytes: u64,
    pub phases: Vec<Phase>,
    pub by_solver: Vec<SolverCounts>,
    /// Only a check of a run and a new ledger have these.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub by_rank: Vec<RankCounts>,
    /// Only `certify` has these two.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub parts: Option<usize>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub checker: Option<UsedChecker>,
    /// Only `conquer` has these keys.
    #[serde(flatten)]
    pub campaign: Option<CampaignCounts>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct UsedChecker {
    pub command: Vec<String>,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct CampaignCounts {
    pub cubes: usize,
    pub refuted: usize,
    /// How many of the refuted cubes have only an earlier job's receipt.
    pub receipts: usize,
    /// The unfinished cubes, and those among them that were given up.
    pub open: Vec<Vec<i32>>,
    pub given_up: Vec<Vec<i32>>,
    pub by_cube: Vec<CubeCounts>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sample: Option<SampleCounts>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct SampleCounts {
    pub size: usize,
    pub seed: u64,
    pub passed: bool,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct CubeCounts {
    pub name: String,
    pub literals: Vec<i32>,
    pub state: ReportedState,
    pub seconds: f64,
}

/// A cube's state, for people.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ReportedState {
    Refuted,
    #[serde(rename = "given up")]
    GivenUp,
    Open,
    Satisfiable,
}

impl ReportedState {
    pub fn word(self) -> &'static str {
        match self {
            Self::Refuted => "refuted",
            Self::GivenUp => "given up",
            Self::Open => "open",
            Self::Satisfiable => "satisfiable",
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct RankCounts {
    pub rank: usize,
    pub lines_checked: u64,
    pub bytes_sent: u64,
    pub processor_seconds: f64,
    /// The size of the ledger's lines that the rank held. Ranks send this record, and bincode can skip no field.
    #[serde(default)]
    pub ledger_bytes: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Phase {
    pub name: String,
    pub seconds: f64,
}

#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct SolverCounts {
    pub solver: u64,
    pub lines_read: u64,
    pub lines_kept: u64,
    /// Only the epochs in which the solver derived something.
    pub by_epoch: Vec<EpochCounts>,
}

impl SolverCounts {
    /// Adds the counts of the epoch before those that were added so far.
    pub fn add_to_entry(&mut self, counts: EpochCounts, epochs_per_entry: usize) {
        let epoch = counts.epoch - counts.epoch % epochs_per_entry;
        match self.by_epoch.last_mut() {
            Some(last) if last.epoch == epoch => {
                last.read += counts.read;
                last.kept += counts.kept;
            }
            _ => self.by_epoch.push(EpochCounts { epoch, ..counts }),
        }
    }
}

/// The lines of one solver in one epoch.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct EpochCounts {
    pub epoch: usize,
    pub read: u64,
    pub kept: u64,
}

impl Versioned for Stats {
    const VERSION: u32 = 1;
    const CONTENT: &str = "statistics";

    fn version(&self) -> u32 {
        self.version
    }
}

impl Stats {
    /// For a job that has only a `verdict` to tell, and its time since the `start`.
    pub fn of_verdict(cluster: &Cluster, verdict: Option<&str>, start: Instant) -> Self {
        let phases = vec![Phase { name: "all".into(), seconds: start.elapsed().as_secs_f64() }];
        Self {
            version: Self::VERSION,
            verdict: verdict.map(Into::into),
            ranks: cluster.size(),
            phases,
            ..Self::default()
        }
    }

    /// How many epochs must share an entry, so that a run has about `MAX_ENTRIES` at most.
    pub fn epochs_per_entry(solvers: usize, epochs: usize) -> usize {
        epochs.div_ceil((MAX_ENTRIES / solvers.max(1)).max(1)).max(1)
    }

    pub fn write(&self, output: &mut Output) -> Result<()> {
        output.write(&self.to_json()?)
    }

    pub fn log_summary(&self) {
        tracing::info!("{}; {}", self.pruning(), self.extent());
        if self.duplicates > 0 {
            tracing::info!("left out {} of the kept lines as duplicates", HumanCount(self.duplicates));
        }
        let output = if self.by_rank.is_empty() {
            format!("wrote {}", HumanBytes(self.bytes_written))
        } else {
            format!("sent {}", HumanBytes(self.by_rank.iter().map(|rank| rank.bytes_sent).sum()))
        };
        tracing::info!("read {}, {output}, spilled {}", HumanBytes(self.bytes_read), HumanBytes(self.spilled_bytes));
        let phases: Vec<_> = self.phases.iter().map(|phase| format!("{} {:.2} s", phase.name, phase.seconds)).collect();
        tracing::info!("time: {}", phases.join(", "));
    }

    pub(super) fn pruning(&self) -> String {
        let factor = self.lines_read as f64 / self.lines_kept.max(1) as f64;
        format!(
            "kept {} of {} lines (pruning factor {factor:.1})",
            HumanCount(self.lines_kept),
            HumanCount(self.lines_read)
        )
    }

    pub(super) fn extent(&self) -> String {
        format!("solvers: {}, epochs: {}", HumanCount(self.solvers), HumanCount(self.epochs as u64))
    }
}

/// Times phases that follow one another.
pub(crate) struct Stopwatch {
    since: Instant,
    pub phases: Vec<Phase>,
}

impl Stopwatch {
    pub fn start() -> Self {
        Self { since: Instant::now(), phases: Vec::new() }
    }

    pub fn end(&mut self, name: &str) {
        let now = Instant::now();
        let seconds = (now - self.since).as_secs_f64();
        self.since = now;
        tracing::debug!("{name} took {seconds:.3} s");
        self.phases.push(Phase { name: name.into(), seconds });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_of_many_solvers_sums_up_its_epochs() {
        assert_eq!(Stats::epochs_per_entry(1600, 300), 1);
        let mut counts = SolverCounts::default();
        let group = Stats::epochs_per_entry(6400, 100_000);
        for epoch in (0..100_000).rev() {
            counts.add_to_entry(EpochCounts { epoch, read: 3, kept: 1 }, group);
        }
        assert!(
            6400 * counts.by_epoch.len() <= MAX_ENTRIES && counts.by_epoch.iter().all(|entry| entry.epoch % group == 0)
        );
        assert_eq!(counts.by_epoch.iter().map(|entry| entry.read).sum::<u64>(), 300_000);
    }
}
