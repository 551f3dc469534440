//! Chooses the variables on which one thread splits a hard cube again: by proof prefixes, with one sample for each.

use std::time::Duration;

use super::choice::best;
use super::counting::Prefix;
use super::prefix::embedded_prefix;
use crate::clause::{Cnf, Lit, Var};
use crate::error::Result;
use crate::solve::Deadline;

const PREFIX_LENGTH: u64 = 20_000;

/// Up to `depth` variables of `cnf`, which has the units of the `cube` already. Sampling takes at most about as long
/// as the cube's `limit`.
pub(crate) fn choose_again(
    cnf: &Cnf,
    cube: &[Lit],
    depth: usize,
    limit: Option<Duration>,
    should_stop: impl Fn() -> bool,
) -> Result<Vec<Var>> {
    // The formula's own counts decide where the prefixes say nothing.
    let mut scores = vec![0u64; cnf.variables.index() + 1];
    for lit in cnf.clauses.iter().flatten() {
        scores[lit.var().index()] += 1;
    }
    let mut taken: Vec<Var> = cube.iter().map(|lit| lit.var()).collect();
    taken.sort_unstable();
    taken.dedup();
    let depth = depth.min(cnf.variables.index() - taken.len());

    let mut random = fastrand::Rng::with_seed(0);
    let mut sample: Vec<Lit> = Vec::new();
    while sample.len() < depth {
        let deadline = Deadline::after(limit.map(|limit| limit / depth as u32));
        let empty = Prefix { counts: vec![0; scores.len()], missing: PREFIX_LENGTH };
        let prefix = embedded_prefix(cnf, &sample, empty, || deadline.has_passed() || should_stop())?;
        // A sample may be refuted at once, so the earlier ones still count a little.
        for (score, count) in scores.iter_mut().zip(prefix.counts) {
            *score = score.div_ceil(16) + count;
        }
        let (variable, _) = best(&scores, &taken);
        taken.push(variable);
        sample.push(variable.lit(random.bool()));
    }
    Ok(sample.iter().map(|lit| lit.var()).collect())
}
