//! A cube: a list of literals that are assumed true.

use crate::clause::{Lit, is_tautology};

/// The clause that says that `cube` is false.
pub(super) fn negation(cube: &[Lit]) -> Vec<Lit> {
    let mut lits: Vec<Lit> = cube.iter().map(|&lit| !lit).collect();
    lits.sort_unstable();
    lits.dedup();
    lits
}

/// A cube with both literals of a variable covers nothing, and needs no proof.
pub(super) fn is_contradictory(cube: &[Lit]) -> bool {
    is_tautology(cube)
}

pub(super) fn show(cube: &[Lit]) -> String {
    format!("({})", cube.iter().map(Lit::to_string).collect::<Vec<_>>().join(" "))
}
