//! What a person sees of a run: progress, statistics and their picture.

mod cube_plot;
mod plot;
mod progress;
mod stats;
mod svg;

pub(crate) use cube_plot::draw_cubes;
pub(crate) use plot::draw_run;
pub(crate) use progress::{Progress, TICKS_IN_A_PART, Unit, brief};
#[cfg(feature = "solver")]
pub(crate) use stats::SampleCounts;
pub(crate) use stats::{CampaignCounts, CubeCounts, ReportedState};
pub(crate) use stats::{EpochCounts, RankCounts, SolverCounts, Stats, Stopwatch, UsedChecker, VERIFIED};
