//! What a solver and the leader of its rank leave for each other, so that neither waits for the other.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use serde::{Deserialize, Serialize};

use super::engine::Verdict;
use super::sharing::SharedClause;
use crate::clause::{ClauseId, Lit};
use crate::parallel::lock;

#[derive(Default)]
pub(super) struct SolverMailbox(Mutex<SharedState>);

impl SolverMailbox {
    pub fn lock(&self) -> MutexGuard<'_, SharedState> {
        lock(&self.0)
    }
}

#[derive(Default)]
pub(super) struct SharedState {
    /// The last ID that the solver has used, unaligned. The leader ends an epoch by reading it.
    pub last_id: ClauseId,
    /// This epoch's clauses that are worth sharing and not deleted yet, by unaligned ID.
    pub exports: BTreeMap<ClauseId, Vec<Lit>>,
    /// A refutation is noted together with its ID, so that the empty clause lies in the last epoch.
    pub verdict: Option<Verdict>,
    pub effort: Effort,
    /// The clauses of each exchange since the solver last stopped to import.
    pub imports: Vec<Arc<Vec<SharedClause>>>,
}

/// The work of one or several solvers so far.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Effort {
    pub conflicts: u64,
    pub bytes_logged: u64,
}

impl std::ops::Add for Effort {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { conflicts: self.conflicts + other.conflicts, bytes_logged: self.bytes_logged + other.bytes_logged }
    }
}
