//! The counts that pruning leaves for the statistics.

use serde::{Deserialize, Serialize};

use crate::assemble::job::Job;
use crate::report::{SolverCounts, Stats};
use crate::storage::Versioned;

/// What one rank has seen, or several.
#[derive(Serialize, Deserialize)]
pub(crate) struct PruneCounts {
    /// Each solver's epochs are last to first.
    pub(super) by_solver: Vec<SolverCounts>,
    pub(super) spilled_bytes: u64,
    /// Whether the hints of some kept lemma show that it is RAT.
    pub has_rat: bool,
}

impl PruneCounts {
    pub(super) fn plus(mut self, other: Self) -> Self {
        self.by_solver.extend(other.by_solver);
        self.spilled_bytes += other.spilled_bytes;
        self.has_rat |= other.has_rat;
        self
    }

    pub fn into_stats(mut self, job: &Job) -> Stats {
        self.by_solver.sort_by_key(|counts| counts.solver);
        for counts in &mut self.by_solver {
            counts.by_epoch.reverse();
        }
        let epochs_per_entry = job.epochs_per_entry();
        Stats {
            version: Stats::VERSION,
            ranks: job.cluster.size(),
            solvers: job.run.owners.modulus.get(),
            epochs: job.epochs.count(),
            epochs_per_entry: (epochs_per_entry > 1).then_some(epochs_per_entry),
            lines_read: self.by_solver.iter().map(|counts| counts.lines_read).sum(),
            lines_kept: self.by_solver.iter().map(|counts| counts.lines_kept).sum(),
            bytes_read: job.run.bytes(),
            spilled_bytes: self.spilled_bytes,
            by_solver: self.by_solver,
            ..Stats::default()
        }
    }
}
