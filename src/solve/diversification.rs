//! How the solvers of a portfolio differ: in their options, and in how often they stop to import.
//!
//! Stock CaDiCaL takes clauses only between calls. Each call runs the lucky phases again, at a cost
//! that grows with the formula, and starts its schedules for stable mode and rephasing anew. So the
//! solvers search in intervals that grow with the formula and with the time that has passed, and only
//! the first has lucky phases.

use std::time::Duration;

use super::settings::Settings;

type Options = &'static [(&'static str, i32)];

/// Solvers take these in turn, so that the first few differ most.
const OPTIONS: [Options; 8] = [
    &[],
    &[("stabilize", 0), ("inprocessing", 0)],
    &[("stabilize", 0), ("phase", 0), ("reverse", 1)],
    &[("elim", 0), ("restartint", 50)],
    &[("stabilizeonly", 1), ("phase", 0)],
    &[("stabilize", 0), ("chrono", 0), ("elim", 0)],
    &[("reverse", 1), ("scorefactor", 900)],
    &[("phase", 0), ("walk", 0), ("reducetarget", 90)],
];

/// For each input clause, an interval lasts at least this long.
const INTERVAL_PER_CLAUSE: Duration = Duration::from_micros(1);
/// The first solver has longer intervals, since it searches as CaDiCaL would alone, lucky phases included.
const FIRST_SOLVERS_INTERVAL_PER_CLAUSE: Duration = Duration::from_micros(100);

/// An interval also lasts at least this share of the search before it.
const GROWTH: f64 = 0.05;

pub(super) struct Diversification {
    pub options: Vec<(&'static str, i32)>,
    shortest_interval: Duration,
}

impl Diversification {
    pub fn new(settings: &Settings, solver_index: u64, input_count: usize) -> Self {
        let mut options = OPTIONS[solver_index as usize % OPTIONS.len()].to_vec();
        let mut random = fastrand::Rng::with_seed(settings.seed.wrapping_mul(1 << 20).wrapping_add(solver_index));
        if settings.seed != 0 || solver_index != 0 {
            options.push(("seed", random.i32(0..1 << 30)));
        }
        // CaDiCaL's seed alone changes little. Any small change sends the search another way.
        if settings.seed != 0 || solver_index >= OPTIONS.len() as u64 {
            options.extend([
                ("reduceinit", random.i32(200..400)),
                ("rephaseint", random.i32(700..1300)),
                ("stabilizeinit", random.i32(700..1300)),
            ]);
        }
        if solver_index != 0 {
            options.push(("lucky", 0));
        }
        let per_clause = if solver_index == 0 { FIRST_SOLVERS_INTERVAL_PER_CLAUSE } else { INTERVAL_PER_CLAUSE };
        Self { options, shortest_interval: per_clause.mul_f64(input_count as f64) }
    }

    /// How long the next interval lasts at least, after a search of `elapsed`.
    pub fn interval(&self, elapsed: Duration) -> Duration {
        self.shortest_interval.max(elapsed.mul_f64(GROWTH))
    }
}
