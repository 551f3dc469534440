//! The embedded solver, and the clause-sharing portfolio of Michaelson et al. built on it.

mod capacity;
mod diversification;
mod engine;
mod ids;
mod instance;
mod mailbox;
pub(crate) mod portfolio;
mod release;
mod settings;
mod sharing;
mod solver_thread;
mod stored;
mod totalizer;

pub(crate) use capacity::solvers_that_fit;
pub(crate) use engine::{Derived, Engine, Observer, Verdict, solver_version};
pub(crate) use instance::Instance;
pub(crate) use release::release_solver_memory;
pub(crate) use settings::{Deadline, Settings};
pub(crate) use stored::Stored;
