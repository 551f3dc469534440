//! How many solvers a rank's memory holds.

use indicatif::HumanBytes;

use crate::clause::Cnf;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::options::Resources;

/// What CaDiCaL takes on application formulas, early in its search.
const BYTES_PER_CLAUSE: u64 = 400;
/// It has tables for all variables up to the largest, whether they occur or not.
const BYTES_PER_VARIABLE: u64 = 200;

/// One solver for each thread. Unless the user chose the threads, no more than fit the memory on every rank.
///
/// Collective.
pub(crate) fn solvers_that_fit(cluster: &Cluster, resources: &Resources, cnf: &Cnf) -> Result<usize> {
    let threads = cluster.threads(resources);
    let memory = cluster.all_reduce(cluster.memory_share()?, u64::min)?;
    let (each, fitting) = fit(memory, cnf.clauses.len() as u64, cnf.variables.get().into());
    if resources.threads.is_some() || fitting >= threads {
        return Ok(threads);
    }
    if cluster.is_root() {
        tracing::warn!(
            "a solver needs about {} for this formula, and a rank has {}: each rank runs {fitting} in place of {threads}",
            HumanBytes(each),
            HumanBytes(memory)
        );
    }
    Ok(fitting)
}

/// The bytes for one solver, and how many of those fit. A quarter of the memory is left for learnt clauses.
fn fit(memory: u64, clauses: u64, variables: u64) -> (u64, usize) {
    let each = (clauses * BYTES_PER_CLAUSE).max(variables * BYTES_PER_VARIABLE).max(1);
    (each, (memory / 4 * 3 / each).max(1) as usize)
}

#[cfg(test)]
mod tests {
    use super::fit;

    #[test]
    fn large_formulas_get_fewer_solvers_but_never_none() {
        assert_eq!(fit(16_000_000_000, 10_000_000, 1000), (4_000_000_000, 3));
        assert_eq!(fit(16_000_000_000, 10, 30_000_000).1, 2);
        assert_eq!(fit(1000, 10_000_000, 1000).1, 1);
        assert!(fit(1 << 30, 0, 0).1 > 1000);
    }
}
