//! What both methods of splitting do with the variables that they choose.

use crate::clause::{Cnf, Lit, Var};

/// The cube with this `index` among all over `variables`. The first is all positive.
pub(crate) fn cube(variables: &[Var], index: u32) -> Vec<Lit> {
    variables
        .iter()
        .zip((0..variables.len()).rev())
        .map(|(&variable, bit)| variable.lit(index >> bit & 1 == 1))
        .collect()
}

/// Where a method has nothing to offer: the formula's most frequent variable that is not `chosen`.
pub(super) fn fall_back(cnf: &Cnf, chosen: &[Var]) -> Var {
    let mut counts = vec![0; cnf.variables.index() + 1];
    cnf.clauses.iter().flatten().for_each(|&lit| counts[lit.var().index()] += 1);
    let (variable, count) = best(&counts, chosen);
    tracing::info!(
        "split {}: variable {variable}, score 0, taken for its {count} occurrences in the formula",
        chosen.len() + 1
    );
    variable
}

/// The first variable with the highest score among those not `chosen`, and that score.
pub(super) fn best(scores: &[u64], chosen: &[Var]) -> (Var, u64) {
    let candidates =
        (0..).map(Var::new).zip(scores.iter().copied()).skip(1).filter(|(variable, _)| !chosen.contains(variable));
    candidates.min_by_key(|(_, score)| std::cmp::Reverse(*score)).unwrap_or_default()
}
