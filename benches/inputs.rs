//! Generates inputs once, and keeps them.

use std::fs;
use std::path::Path;

use rustsat::solvers::{Solve, SolverResult};
use rustsat::types::Lit;
use rustsat_cadical::{CaDiCaL, ProofFormat};

use crate::formulas::{Clause, dimacs, pigeons, random_3sat};
use crate::measure::{once, remove};
use crate::simulation::Simulation;
use crate::steps::{Lrat, read_lrat, write_lrat};

/// The folder `name`, which `make` fills unless an earlier run has.
pub fn kept(name: &str, make: impl FnOnce(&str)) -> String {
    if !Path::new(name).exists() {
        println!("(generating {name})");
        remove("unfinished");
        fs::create_dir("unfinished").unwrap();
        make("unfinished");
        fs::rename("unfinished", name).unwrap();
    }
    name.into()
}

/// Unsatisfiable formulas that take CaDiCaL seconds.
pub fn handful() -> Vec<(String, Vec<Clause>)> {
    let random = [(240, 1), (250, 2), (260, 3), (270, 4)].map(|(variables, seed)| {
        (format!("random-{variables}"), random_3sat(seed, variables, variables as usize * 9 / 2))
    });
    random.into_iter().chain([("pigeons-9".into(), pigeons(9))]).collect()
}

/// A real run of `proofloom solve`, with its formula.
pub fn solved(name: &str, formula: &[Clause], options: &str) -> String {
    kept(name, |folder| {
        fs::write(format!("{folder}/formula.cnf"), dimacs(formula)).unwrap();
        assert!(
            once(&format!("proofloom solve {folder}/formula.cnf --partials {folder} {options}"))
                .said
                .contains("s UNSATISFIABLE")
        );
    })
}

pub fn simulated(name: &str, simulation: &Simulation) -> String {
    kept(name, |folder| simulation.write(Path::new(folder), &mut fastrand::Rng::with_seed(1), |_, _| {}))
}

/// A run of one process of `solve` as a solver without tables leaves it: foreign hints are unaligned.
pub fn without_tables(run: &str) -> String {
    kept(&format!("{run}-untabled"), |folder| {
        fs::copy(format!("{run}/formula.cnf"), format!("{folder}/formula.cnf")).unwrap();
        let table = fs::read_to_string(format!("{run}/clauseepochs.0")).unwrap();
        let mut rows = table.lines().map(|row| row.split(' ').map(|word| word.parse().unwrap()).collect::<Vec<i64>>());
        let (originals, rows) = (rows.next().unwrap()[0], rows.collect::<Vec<_>>());
        let solvers = rows[0].len() as i64 / 2 - 1;
        let owner = |id: i64| ((id - originals) % solvers) as usize;
        for solver in 0..solvers as usize {
            let mut steps = read_lrat(&fs::read(format!("{run}/proof.{solver}.lrat")).unwrap());
            for step in &mut steps {
                let Lrat::Add { hints, .. } = step else { continue };
                for hint in hints.iter_mut().filter(|hint| **hint > originals && owner(**hint) != solver) {
                    *hint -= rows[rows.partition_point(|row| row[1] < *hint) - 1][3 + 2 * owner(*hint)];
                }
            }
            fs::write(format!("{folder}/proof.{solver}.lrat"), write_lrat(&steps, true)).unwrap();
        }
    })
}

/// CaDiCaL's own proof, written by itself.
pub fn cadical_proof(formula: &[Clause], path: &str, format: ProofFormat) {
    let mut solver = CaDiCaL::default();
    solver.trace_proof(path, format).unwrap();
    for clause in formula {
        solver.add_clause(clause.iter().map(|&lit| Lit::from_ipasir(lit as i32).unwrap()).collect()).unwrap();
    }
    assert_eq!(solver.solve().unwrap(), SolverResult::Unsat);
}
