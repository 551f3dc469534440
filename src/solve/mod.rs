//! The embedded solver, and the clause-sharing portfolio of Michaelson et al. built on it.

mod engine;
mod instance;
mod member;
pub(crate) mod portfolio;
mod settings;
mod sharing;
mod totalizer;

pub(crate) use engine::{Derived, Engine, Observer, Verdict};
pub(crate) use instance::Instance;
pub(crate) use settings::{Deadline, Settings};
