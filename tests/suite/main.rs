//! Tries the program and the library as users do. One crate, so that it is linked once.

mod architecture;
mod assemble;
mod blame;
#[cfg(feature = "solver")]
mod campaign;
mod cascades;
mod cases;
mod certify;
mod check;
mod clusters;
#[cfg(feature = "solver")]
mod cubes;
#[cfg(feature = "solver")]
mod dedup;
#[cfg(feature = "solver")]
mod dimacs;
mod faults;
mod folders;
mod fuzz;
mod growth;
mod ledger;
mod library;
#[cfg(all(feature = "mpi", feature = "solver"))]
mod manual;
mod mistakes;
mod newcomer;
mod partials;
mod released;
mod report;
#[cfg(feature = "mpi")]
mod same_job;
mod scripting;
mod segments;
mod simulated;
#[cfg(feature = "solver")]
mod solve;
mod soundness;
mod stitch;
mod streams;
mod support;
mod tampering;
mod trim;
