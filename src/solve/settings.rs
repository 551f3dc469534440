//! How a search is run, and until when.

use std::path::Path;
use std::time::{Duration, Instant};

/// The portfolio on one rank.
pub(crate) struct Settings<'a> {
    /// The folder for the partial proofs and tables.
    pub partials: &'a Path,
    pub solvers: usize,
    pub share_every: Duration,
    pub seed: u64,
    pub deadline: Deadline,
}

#[derive(Clone, Copy)]
pub(crate) struct Deadline(Option<Instant>);

impl Deadline {
    pub fn after(limit: Option<Duration>) -> Self {
        Self(limit.and_then(|limit| Instant::now().checked_add(limit)))
    }

    pub fn time_left(self) -> Duration {
        self.0.map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()))
    }

    pub fn has_passed(self) -> bool {
        self.0.is_some_and(|deadline| Instant::now() >= deadline)
    }
}
