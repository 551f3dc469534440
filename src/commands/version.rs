//! What a bug report needs to know of this build.

/// One line with the versions of this crate, and of the MPI library and the solver that it was built with.
pub fn version() -> String {
    #[cfg(feature = "mpi")]
    let mpi = crate::cluster::mpi_library();
    #[cfg(not(feature = "mpi"))]
    let mpi = "no MPI";
    #[cfg(feature = "solver")]
    let solver = crate::solve::solver_version();
    #[cfg(not(feature = "solver"))]
    let solver = "no solver";
    format!("proofloom {} ({mpi}, {solver})", env!("CARGO_PKG_VERSION"))
}
