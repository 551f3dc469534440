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

/// A run as solvers without tables leave it, with foreign hints unaligned, in the folder `name`.
pub fn without_tables(run: &str, name: &str) -> String {
    kept(&format!("{name}-untabled"), |folder| {
        fs::copy(format!("{run}/formula.cnf"), format!("{folder}/formula.cnf")).unwrap();
        // For each solver, the global start and its offset in each epoch.
        let (mut columns, mut originals) = (Vec::<Vec<(i64, i64)>>::new(), 0);
        for table in (0..).map_while(|process| fs::read_to_string(format!("{run}/clauseepochs.{process}")).ok()) {
            let numbers = |row: &str| row.split_whitespace().map(|word| word.parse().unwrap()).collect::<Vec<i64>>();
            let rows: Vec<_> = table.lines().map(numbers).collect();
            originals = rows[0][0];
            let column = |place: usize| rows[1..].iter().map(|row| (row[1], row[place])).collect();
            columns.extend((3..rows[1].len()).step_by(2).map(column));
        }
        let solvers = columns.len();
        for solver in 0..solvers {
            let mut steps = read_lrat(&fs::read(format!("{run}/proof.{solver}.lrat")).unwrap());
            for step in &mut steps {
                let Lrat::Add { id, hints, .. } = step else { continue };
                for hint in hints.iter_mut().filter(|hint| **hint > originals) {
                    let owner = (solver + (*hint - *id).rem_euclid(solvers as i64) as usize) % solvers;
                    if owner != solver {
                        *hint -= columns[owner][columns[owner].partition_point(|(start, _)| start < hint) - 1].1;
                    }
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

/// The proofs with this `suffix` in `$PROOFLOOM_BENCH_APPLICATIONS`, each after its formula.
pub fn given_proofs(suffix: &str) -> Vec<(String, String)> {
    let Some(folder) = std::env::var_os("PROOFLOOM_BENCH_APPLICATIONS") else { return Vec::new() };
    remove("tmp/given");
    std::os::unix::fs::symlink(folder, "tmp/given").unwrap();
    let mut proofs = Vec::new();
    for entry in fs::read_dir("tmp/given/proofs").unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        if name.ends_with(suffix) {
            let formula = format!("tmp/given/formulas/{}.cnf", name.split(['-', '.']).next().unwrap());
            proofs.push((formula, format!("tmp/given/proofs/{name}")));
        }
    }
    proofs.sort();
    proofs
}
