//! A cube: a list of literals that are assumed true.

use crate::clause::{Clauses, Lit, Var, is_tautology};

/// The cube with this `index` among all over `variables`. Its bits, from the top, say which are negative.
pub(crate) fn cube_over(variables: &[Var], index: u32) -> Vec<Lit> {
    debug_assert!(u64::from(index) >> variables.len() == 0, "the index names a cube");
    let mut cube = Vec::with_capacity(variables.len());
    for (depth, variable) in variables.iter().enumerate() {
        let bit = variables.len() - 1 - depth;
        cube.push(variable.lit(index >> bit & 1 == 1));
    }
    cube
}

/// The clause that says that `cube` is false.
pub(super) fn negation(cube: &[Lit]) -> Vec<Lit> {
    let mut lits: Vec<Lit> = cube.iter().map(|&lit| !lit).collect();
    lits.sort_unstable();
    lits.dedup();
    lits
}

pub(super) fn negations(cubes: &Clauses) -> Clauses {
    cubes.iter().map(negation).collect()
}

/// The clauses that a cube's proof refutes: the `formula`, and then a unit for each literal of the `cube`.
pub(super) fn with_units<'a>(formula: &'a Clauses, cube: &'a [Lit]) -> impl Iterator<Item = &'a [Lit]> {
    formula.iter().chain(cube.chunks(1))
}

/// A cube with both literals of a variable never holds, and needs no proof.
pub(super) fn is_contradictory(cube: &[Lit]) -> bool {
    is_tautology(cube)
}

pub(super) fn show(cube: &[Lit]) -> String {
    format!("({})", cube.iter().map(Lit::to_string).collect::<Vec<_>>().join(" "))
}
