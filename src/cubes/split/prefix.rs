//! Chooses variables one by one: the most frequent in the proof prefixes of some sampled cubes.

use std::collections::BTreeSet;

use super::choice::{best, fall_back};
use super::counting::Prefix;
use super::external::External;
use crate::clause::{Cnf, Lit, Var};
use crate::cluster::Cluster;
use crate::cubes::cube::{cube_over, with_units};
use crate::cubes::solver_command::SolverCommand;
use crate::error::Result;
use crate::parallel::Cancel;
use crate::report::{Progress, Unit};
use crate::solve::Engine;
use crate::storage::Scratch;

/// How prefixes are sampled.
pub(crate) struct Sampling<'a> {
    pub seed: u64,
    /// How many cubes are sampled for each variable.
    pub samples: usize,
    /// How many clauses of each proof are counted.
    pub prefix_length: u64,
    /// A program and its arguments, to run in place of the embedded solver.
    pub solver: Option<&'a [String]>,
    pub threads: usize,
    pub scratch: Scratch,
}

/// Collective.
pub(crate) fn choose(cluster: &Cluster, sampling: &Sampling, cnf: &Cnf, depth: usize) -> Result<Vec<Var>> {
    let sample_count = |level: usize| sampling.samples.clamp(1, 1 << level);
    let total_samples: usize = (0..depth).map(sample_count).sum();
    let progress = Progress::new(cluster, "sampling", total_samples as u64, Unit::Count("prefixes"));
    // Every rank draws the same samples, and sums do not depend on who adds what.
    let mut random = fastrand::Rng::with_seed(sampling.seed);
    let mut chosen = Vec::new();
    for level in 0..depth {
        let indices = sample(&mut random, 1 << level, sample_count(level) as u32);
        let cubes: Vec<Vec<Lit>> = indices.into_iter().map(|index| cube_over(&chosen, index)).collect();
        let count = |index: usize| count_in_prefix(cluster, sampling, cnf, &cubes[index]);
        let mut scores = vec![0; cnf.variables.index() + 1];
        cluster.share_out((0..cubes.len()).collect(), sampling.threads, count, |_, counts| {
            for (variable, count) in counts {
                scores[variable] += count;
            }
            progress.add(1);
            Ok(())
        })?;
        let variable = cluster.on_root(|| {
            let (variable, score) = best(&scores, &chosen);
            if score == 0 {
                return Ok(fall_back(cnf, &chosen));
            }
            tracing::info!("split {}: variable {variable}, score {score}", level + 1);
            Ok(variable)
        })?;
        chosen.push(variable);
    }
    Ok(chosen)
}

/// The variables that occur in the proof prefix of `cube`, by index, each with its count.
fn count_in_prefix(cluster: &Cluster, sampling: &Sampling, cnf: &Cnf, cube: &[Lit]) -> Result<Vec<(usize, u64)>> {
    let empty = Prefix { counts: vec![0; cnf.variables.index() + 1], missing: sampling.prefix_length };
    let prefix = match sampling.solver {
        Some(words) => External { cluster, command: SolverCommand::new(words)?, scratch: &sampling.scratch }
            .prefix(cnf, cube, empty)?,
        None => embedded_prefix(cnf, cube, empty, || cluster.check_cancelled().is_err())?,
    };
    Ok(prefix.counts.into_iter().enumerate().filter(|(_, count)| *count > 0).collect())
}

/// `count` different numbers below `range`, by Floyd's algorithm.
fn sample(random: &mut fastrand::Rng, range: u32, count: u32) -> BTreeSet<u32> {
    let mut drawn = BTreeSet::new();
    for top in range - count..range {
        if !drawn.insert(random.u32(..=top)) {
            drawn.insert(top);
        }
    }
    drawn
}

/// A cube that is solved early gives the prefix that it has.
pub(super) fn embedded_prefix(
    cnf: &Cnf,
    cube: &[Lit],
    empty: Prefix,
    should_stop: impl Fn() -> bool,
) -> Result<Prefix> {
    let mut engine = Engine::new(empty, &[], |prefix| prefix.missing == 0 || should_stop())?;
    engine.add_all(with_units(&cnf.clauses, cube))?;
    engine.solve()?;
    Ok(engine.observer().clone())
}
