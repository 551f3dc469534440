//! Simulated clause-sharing runs of any shape, with sound proofs, for the tests and the benchmarks.
//!
//! The formula has a unit for each variable, and a rule that derives the variable from some
//! others. A solver derives those units again and again, from its own, imported or input copies.
//! A last input clause contradicts the first units, which gives the empty clause.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::path::{Path, PathBuf};

use fastrand::Rng;

use super::formulas::{Clause, dimacs, line};
use super::steps::{Lrat, push_binary, write_lrat};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Layout {
    Tabled,
    Untabled,
    Palrup,
}

#[derive(Clone, Debug)]
pub struct Simulation {
    pub layout: Layout,
    pub processes: usize,
    pub threads: usize,
    pub epochs: usize,
    /// The most lines of a solver in an epoch. It has half as many on average.
    pub lines: usize,
    pub variables: usize,
    /// The premises of a rule.
    pub width: usize,
    /// The number of lines for each one that is ever a hint.
    pub usable: usize,
    /// How many clauses a solver imports after each epoch.
    pub imports: usize,
    /// Mallob's numbering since October 2025, rather than that of 2.0.0.
    pub modulo: bool,
    /// IDs start about here.
    pub first_id: i64,
    pub text: bool,
    pub deletions: bool,
    /// The last process misses the last sharing.
    pub short_table: bool,
    /// The solvers that derive the empty clause.
    pub refuters: Vec<usize>,
    /// Whether `winning-id.txt` names the first of them.
    pub names_winner: bool,
}

/// A derived clause, as its solver and as the others name it.
#[derive(Clone, Copy)]
struct Derived {
    solver: usize,
    own: i64,
    aligned: i64,
}

struct Solver {
    last_id: i64,
    offset: i64,
    /// By variable, the latest copy of its unit.
    known: Vec<Option<Derived>>,
    fresh: Vec<(usize, Derived)>,
    table: Vec<String>,
}

impl Simulation {
    pub fn new(layout: Layout, processes: usize, threads: usize, epochs: usize, lines: usize) -> Self {
        Self {
            layout,
            processes,
            threads,
            epochs,
            lines,
            variables: 1000,
            width: 50,
            usable: 1,
            imports: 100,
            modulo: false,
            first_id: 0,
            text: false,
            deletions: false,
            short_table: false,
            refuters: vec![0],
            names_winner: layout == Layout::Tabled,
        }
    }

    fn premises(&self, variable: usize) -> impl Iterator<Item = usize> {
        (1..=self.width).map(move |step| (variable + step) % self.variables)
    }

    fn formula(&self) -> Vec<Clause> {
        let rule = |variable: usize| self.premises(variable).map(|premise| -(premise as i64) - 1).collect::<Clause>();
        let units = (1..=self.variables as i64).map(|variable| vec![variable]);
        units
            .chain((0..self.variables).map(|variable| [rule(variable), vec![variable as i64 + 1]].concat()))
            .chain([rule(0)])
            .collect()
    }

    pub fn file(&self, folder: &Path, solver: usize) -> PathBuf {
        let side = (self.processes * self.threads - 1).isqrt() + 1;
        folder.join(if self.layout == Layout::Palrup {
            format!("{}/{solver}/out.palrup", solver / side)
        } else {
            format!("proof.{solver}.lrat")
        })
    }

    /// Writes the run and `formula.cnf`, and tells `observe` each line with aligned IDs.
    pub fn write(&self, folder: &Path, random: &mut Rng, mut observe: impl FnMut(usize, Lrat)) {
        fs::create_dir_all(folder).unwrap();
        fs::write(folder.join("formula.cnf"), dimacs(&self.formula())).unwrap();
        let (count, originals) = ((self.processes * self.threads) as i64, 2 * self.variables as i64 + 1);
        let base = if self.modulo {
            originals.max(self.first_id) / count * count + count
        } else {
            originals + self.first_id / count * count
        };
        let solver = |index| Solver {
            last_id: base + index,
            offset: 0,
            known: vec![None; self.variables],
            fresh: Vec::new(),
            table: vec![" 0 0".into()],
        };
        let mut solvers: Vec<Solver> = (0..count).map(solver).collect();
        let mut starts = vec![0];
        for epoch in 0..self.epochs {
            for (index, solver) in solvers.iter_mut().enumerate() {
                let mut bytes = Vec::new();
                let refutes = epoch + 1 == self.epochs && self.refuters.contains(&index);
                for left in (0..random.usize(..=self.lines) + usize::from(refutes)).rev() {
                    let goal = (!refutes || left > 0).then(|| random.usize(..self.variables));
                    observe(index, self.derive(random, index, solver, goal, &mut bytes));
                }
                self.append(folder, index, &bytes);
            }
            if epoch + 1 < self.epochs {
                let sharers = solvers.len()
                    - if self.short_table && epoch + 2 == self.epochs && self.processes > 1 { self.threads } else { 0 };
                starts.push(self.share(folder, random, &mut solvers, sharers));
            }
        }
        if self.layout == Layout::Tabled {
            for (process, solvers) in solvers.chunks(self.threads).enumerate() {
                let row = |epoch: usize| {
                    format!(
                        "{epoch} {}{}\n",
                        starts[epoch],
                        solvers.iter().map(|solver| &solver.table[epoch][..]).collect::<String>()
                    )
                };
                let rows: String = (0..solvers[0].table.len()).map(row).collect();
                fs::write(folder.join(format!("clauseepochs.{process}")), format!("{originals}\n{rows}")).unwrap();
            }
        }
        if self.names_winner {
            fs::write(folder.join("winning-id.txt"), self.refuters[0].to_string()).unwrap();
        }
    }

    /// Derives the unit of `goal`, or the empty clause.
    fn derive(
        &self,
        random: &mut Rng,
        index: usize,
        solver: &mut Solver,
        goal: Option<usize>,
        bytes: &mut Vec<u8>,
    ) -> Lrat {
        solver.last_id += (self.processes * self.threads) as i64;
        let derived = Derived { solver: index, own: solver.last_id, aligned: solver.last_id + solver.offset };
        let (mut written, mut aligned) = (Vec::new(), Vec::new());
        for premise in self.premises(goal.unwrap_or(0)) {
            let copy = solver.known[premise].filter(|_| goal.is_none() || random.u8(..) < 160);
            written.push(
                copy.map_or(premise as i64 + 1, |copy| if copy.solver == index { copy.own } else { copy.aligned }),
            );
            aligned.push(copy.map_or(premise as i64 + 1, |copy| copy.aligned));
        }
        let rule = (self.variables + 1 + goal.unwrap_or(self.variables)) as i64;
        written.push(rule);
        aligned.push(rule);
        let lits: Clause = goal.iter().map(|&variable| variable as i64 + 1).collect();
        let mut steps = vec![Lrat::Add { id: derived.own, lits: lits.clone(), hints: written }];
        // Assembly ignores deletions, so any will do.
        steps.extend(
            (self.deletions && random.bool())
                .then(|| Lrat::Delete(vec![50, derived.own][random.usize(..2)..].to_vec())),
        );
        for step in steps {
            match (&step, self.layout == Layout::Palrup && self.text) {
                (Lrat::Add { .. }, true) => bytes.extend([b"a ".to_vec(), write_lrat(&[step], false)].concat()),
                (Lrat::Delete(ids), true) => bytes.extend(format!("d {}", line(ids)).bytes()),
                _ => bytes.extend(write_lrat(&[step], !self.text)),
            }
        }
        if let Some(variable) = goal.filter(|_| random.usize(..self.usable) == 0) {
            solver.known[variable] = Some(derived);
            solver.fresh.push((variable, derived));
        }
        Lrat::Add { id: derived.aligned, lits, hints: aligned }
    }

    /// Starts an epoch for the first `sharers` solvers, and returns its global start.
    fn share(&self, folder: &Path, random: &mut Rng, solvers: &mut [Solver], sharers: usize) -> i64 {
        let (count, start) =
            (solvers.len() as i64, solvers.iter().map(|solver| solver.last_id + solver.offset).max().unwrap());
        let offered: Vec<_> = solvers.iter_mut().flat_map(|solver| std::mem::take(&mut solver.fresh)).collect();
        for (index, solver) in solvers[..sharers].iter_mut().enumerate() {
            let mut bytes = Vec::new();
            for &(variable, copy) in
                (0..self.imports).filter_map(|_| random.choice(&offered)).filter(|(_, copy)| copy.solver != index)
            {
                solver.known[variable] = Some(copy);
                let numbers = [copy.aligned, variable as i64 + 1];
                if self.text {
                    bytes.extend(format!("i {}", line(&numbers)).bytes())
                } else {
                    push_binary(&mut bytes, b'i', numbers.iter().chain(&[0]))
                }
            }
            match self.layout {
                Layout::Tabled => {
                    solver.offset = (start - solver.last_id) / count * count + count;
                    solver.table.push(format!(" {} {}", solver.last_id, solver.offset));
                }
                Layout::Palrup => self.append(folder, index, &bytes),
                Layout::Untabled => {}
            }
        }
        start
    }

    /// Opens the file each time, since there may be more solvers than descriptors.
    fn append(&self, folder: &Path, solver: usize, bytes: &[u8]) {
        let path = self.file(folder, solver);
        if !bytes.is_empty() || solver.is_multiple_of(2) {
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            OpenOptions::new().create(true).append(true).open(path).unwrap().write_all(bytes).unwrap();
        }
    }
}
