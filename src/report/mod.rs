//! What a person sees of a run: progress, statistics and their picture.

mod plot;
mod progress;
mod stats;

pub use plot::{PlotOptions, plot};
pub(crate) use progress::{Progress, Unit};
pub(crate) use stats::{Cell, SolverCounts, Stats, Stopwatch};
