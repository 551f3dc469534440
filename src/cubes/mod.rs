//! Cube and conquer: splitting a formula, solving its cubes, and stitching their proofs.

#[cfg(feature = "solver")]
mod conquer;
mod cover;
#[cfg(feature = "solver")]
mod external;
mod folder;
mod lift;
mod manifest;
#[cfg(feature = "solver")]
mod prefix;
#[cfg(feature = "solver")]
mod rerun;
mod seam;
#[cfg(feature = "solver")]
mod split;
mod stitch;

#[cfg(feature = "solver")]
pub use conquer::{ConquerOptions, conquer};
#[cfg(feature = "solver")]
pub use split::{SplitMethod, SplitOptions, SplitSummary, split};
pub use stitch::{StitchOptions, StitchTrim, stitch};

use crate::clause::{Lit, dimacs};

/// The clause that says that `cube` is false.
fn negation(cube: &[Lit]) -> Vec<Lit> {
    let mut lits: Vec<Lit> = cube.iter().map(|lit| lit ^ 1).collect();
    lits.sort_unstable();
    lits.dedup();
    lits
}

/// A cube with both literals of a variable covers nothing, and needs no proof.
fn is_contradictory(cube: &[Lit]) -> bool {
    negation(cube).windows(2).any(|pair| pair[0] ^ 1 == pair[1])
}

fn show(cube: &[Lit]) -> String {
    format!("({})", cube.iter().map(|&lit| dimacs(lit).to_string()).collect::<Vec<_>>().join(" "))
}
