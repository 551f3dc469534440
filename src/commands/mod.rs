//! The library's face: for each command its options, its function and its summary. Beside those,
//! `checker` and `steps` work on data in memory.

mod assemble;
mod certify;
mod check;
mod checker;
#[cfg(feature = "solver")]
mod conquer;
mod convert;
mod deletion_rule;
mod input_kind;
mod inspect;
mod mistakes;
mod one_proof;
mod plot;
mod same_job;
#[cfg(feature = "solver")]
mod searching;
#[cfg(feature = "solver")]
mod solve;
#[cfg(feature = "solver")]
mod split;
mod stats_file;
mod steps;
mod stitch;
mod trim;
mod version;

pub use assemble::{AssembleOptions, AssembleSummary, assemble};
pub use certify::{CertifyOptions, CertifySummary, certify};
pub use check::{CheckOptions, CheckSummary, check};
pub use checker::Checker;
#[cfg(feature = "solver")]
pub use conquer::{ConquerOptions, conquer};
pub use convert::{ConvertOptions, convert};
pub use inspect::{InspectOptions, Inspection, inspect};
pub use plot::{PlotOptions, plot};
#[cfg(feature = "solver")]
pub use solve::{SolveOptions, solve};
#[cfg(feature = "solver")]
pub use split::{SplitMethod, SplitOptions, SplitSummary, split};
pub use steps::{Step, Steps};
pub use stitch::{StitchOptions, TrimSummary, stitch};
pub use trim::{TrimOptions, trim};
pub use version::version;
