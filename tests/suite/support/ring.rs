//! A run in which most hints name the clauses of a large formula, and every lemma is needed.
//!
//! Each variable implies the next, around a ring, and the first holds. Four solvers take turns to
//! derive every tenth unit, round after round, until one contradicts the last input clause.

use std::fs;
use std::path::Path;

use super::formulas::{Clause, dimacs};
use super::steps::{Lrat, write_lrat};

const VARIABLES: i64 = 70_000;
const SOLVERS: i64 = 4;
const LEMMAS_IN_A_TURN: i64 = 9000;
pub const LEMMAS: i64 = 12 * VARIABLES / 10;

/// Writes `formula.cnf` and the partial proofs, without tables. IDs start above `first_id`.
pub fn write_ring(folder: &Path, first_id: i64) {
    let implications = (1..=VARIABLES).map(|variable| vec![-variable, variable % VARIABLES + 1]);
    let formula: Vec<Clause> = implications.chain([vec![1], vec![-1]]).collect();
    let (mut files, mut unit) = (vec![Vec::new(); SOLVERS as usize], VARIABLES + 1);
    for lemma in 0..LEMMAS {
        let (solver, from) = (lemma / LEMMAS_IN_A_TURN % SOLVERS, 10 * lemma % VARIABLES + 1);
        let id = (first_id.max(2 * VARIABLES) / SOLVERS + lemma) * SOLVERS + solver;
        let mut hints: Vec<i64> = [std::mem::replace(&mut unit, id)].into_iter().chain(from..from + 10).collect();
        hints.extend((lemma + 1 == LEMMAS).then_some(VARIABLES + 2));
        let lits = (lemma + 1 < LEMMAS).then_some((from + 9) % VARIABLES + 1).into_iter().collect();
        files[solver as usize].push(Lrat::Add { id, lits, hints });
    }
    fs::create_dir_all(folder).unwrap();
    fs::write(folder.join("formula.cnf"), dimacs(&formula)).unwrap();
    for (solver, steps) in files.iter().enumerate() {
        fs::write(folder.join(format!("proof.{solver}.lrat")), write_lrat(steps, true)).unwrap();
    }
}
