//! Chooses variables one by one: the most frequent in the proof prefixes of some sampled cubes.

use std::collections::BTreeSet;

use super::choice::{best, cube, fall_back};
use super::external::External;
use super::tally::Prefix;
use crate::clause::{Cnf, Lit, Var};
use crate::cluster::Cluster;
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

pub(crate) fn choose(cluster: &Cluster, sampling: &Sampling, cnf: &Cnf, depth: usize) -> Result<Vec<Var>> {
    let external = sampling.solver.map(|command| External { cluster, command, scratch: &sampling.scratch });
    let samples = |layer: usize| sampling.samples.clamp(1, 1 << layer);
    let progress =
        Progress::new(cluster, "sampling", (0..depth).map(samples).sum::<usize>() as u64, Unit::Count("prefixes"));
    // Every rank draws the same samples, and sums do not depend on who adds what.
    let mut random = fastrand::Rng::with_seed(sampling.seed);
    let mut chosen = Vec::new();
    for layer in 0..depth {
        let cubes: Vec<_> = sample(&mut random, 1 << layer, samples(layer) as u32)
            .into_iter()
            .map(|index| cube(&chosen, index))
            .collect();
        let count = |index: usize| {
            let empty = Prefix { counts: vec![0; cnf.variables.index() + 1], missing: sampling.prefix_length };
            let prefix = match &external {
                Some(external) => external.prefix(cnf, &cubes[index], empty)?,
                None => embedded_prefix(cluster, cnf, &cubes[index], empty)?,
            };
            Ok(prefix.counts.into_iter().enumerate().filter(|(_, count)| *count > 0).collect::<Vec<_>>())
        };
        let mut scores = vec![0; cnf.variables.index() + 1];
        cluster.share_out((0..cubes.len()).collect(), sampling.threads, count, |_, counts| {
            counts.into_iter().for_each(|(variable, count)| scores[variable] += count);
            progress.add(1);
            Ok(())
        })?;
        chosen.push(cluster.on_root(|| {
            Ok(match best(&scores, &chosen) {
                (_, 0) => fall_back(cnf, &chosen),
                (variable, score) => {
                    tracing::info!("split {}: variable {variable}, score {score}", layer + 1);
                    variable
                }
            })
        })?);
    }
    Ok(chosen)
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
fn embedded_prefix(cluster: &Cluster, cnf: &Cnf, cube: &[Lit], empty: Prefix) -> Result<Prefix> {
    let mut engine = Engine::new(empty, &[], |prefix| prefix.missing == 0 || cluster.check_cancelled().is_err())?;
    engine.add_all(cnf.clauses.iter().chain(cube.chunks(1)))?;
    engine.solve()?;
    Ok(engine.observer().clone())
}
