//! A cascade: the folder in which Mallob leaves the proofs of its preprocessors and of its solvers.
//!
//! Step N derives the clauses of `postN.cnf` from the formula before it, and the last step refutes its formula.
//!
//! 1. The ranks agree on the `layout`, and the root gets the `files` that only others see.
//! 2. The `backward` pass checks the steps last to first. The clauses that a `step` needs are the goals of the one before.
//! 3. For one proof, each step leaves its needed lemmas in a `store`, and `join` gives them common IDs.
//!
//! No `post` file is believed. It is read once, and only says which clause the next step means by an ID. Each step
//! shows that its goals are satisfiable if the clauses that it needs are, since all others count as deleted. The last
//! step needs clauses that are unsatisfiable. So by induction those of the first are, and they are the formula's.

mod backward;
mod context;
mod files;
mod join;
mod layout;
mod step;
mod store;

pub(crate) use context::{Cascade, Totals};
pub(crate) use layout::{Layout, files_of_cascade, is_cascade};
