//! Chooses variables one by one: the most frequent in the proof prefixes of some sampled cubes.

use std::collections::BTreeSet;

use super::SplitOptions;
use super::external::External;
use super::split::{cube, fall_back};
use crate::clause::{Cnf, Lit, variable};
use crate::cluster::Cluster;
use crate::error::Result;
use crate::report::{Progress, Unit};
use crate::solve::{Engine, Lemma, Observer};

/// Counts variables in the first clauses of a proof.
#[derive(Clone)]
pub(super) struct Prefix {
    /// By variable. A solver's own, beyond the formula's, are not counted.
    counts: Vec<u64>,
    /// How many clauses are still wanted.
    pub missing: u64,
}

impl Prefix {
    pub fn add(&mut self, lits: &[Lit]) {
        if self.missing > 0 {
            self.missing -= 1;
            for &lit in lits {
                self.counts.get_mut(variable(lit) as usize).into_iter().for_each(|count| *count += 1);
            }
        }
    }
}

impl Observer for Prefix {
    const WANTS_HINTS: bool = false;

    fn derived(&mut self, lemma: Lemma) -> Result<u64> {
        self.add(lemma.lits);
        Ok(0)
    }
}

pub(super) fn choose(cluster: &Cluster, options: &SplitOptions, cnf: &Cnf, depth: usize) -> Result<Vec<u32>> {
    let scratch = cluster.scratch(&options.resources, Some(&options.output));
    let external = options.solver.as_deref().map(|command| External { cluster, command, scratch: &scratch });
    let samples = |layer: usize| options.samples.clamp(1, 1 << layer);
    let progress =
        Progress::new(cluster, "sampling", (0..depth).map(samples).sum::<usize>() as u64, Unit::Count("prefixes"));
    // Every rank draws the same samples, and sums do not depend on who adds what.
    let mut random = fastrand::Rng::with_seed(options.seed);
    let mut chosen = Vec::new();
    for layer in 0..depth {
        let cubes: Vec<_> = sample(&mut random, 1 << layer, samples(layer) as u32)
            .into_iter()
            .map(|index| cube(&chosen, index))
            .collect();
        let count = |index: usize| {
            let empty = Prefix { counts: vec![0; cnf.variables as usize + 1], missing: options.prefix_length };
            let prefix = match &external {
                Some(external) => external.prefix(cnf, &cubes[index], empty)?,
                None => embedded_prefix(cluster, cnf, &cubes[index], empty)?,
            };
            Ok(prefix.counts.into_iter().enumerate().filter(|(_, count)| *count > 0).collect::<Vec<_>>())
        };
        let mut scores = vec![0; cnf.variables as usize + 1];
        cluster.share_out((0..cubes.len()).collect(), cluster.threads(&options.resources), count, |_, counts| {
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

/// The first variable with the highest score among those not `chosen`, and that score.
pub(super) fn best(scores: &[u64], chosen: &[u32]) -> (u32, u64) {
    let candidates = (0..).zip(scores.iter().copied()).skip(1).filter(|(variable, _)| !chosen.contains(variable));
    candidates.min_by_key(|(_, score)| std::cmp::Reverse(*score)).unwrap_or_default()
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
    let mut engine = Engine::new(empty, &[], |prefix| prefix.missing == 0 || cluster.proceed().is_err())?;
    engine.add_all(cnf.clauses.iter().chain(cube.chunks(1)))?;
    engine.solve()?;
    Ok(engine.observer().clone())
}
