//! The library's face: for each command its options, its function and its summary.

mod check;
mod convert;
mod inspect;
mod trim;

pub use check::{CheckOptions, CheckSummary, check};
pub use convert::{ConvertOptions, convert};
pub use inspect::{InspectOptions, Inspection, inspect};
pub use trim::{TrimOptions, TrimSummary, trim};
