//! Runs that were tampered with, checked where they lie on 1 to 5 ranks, against the plain judge.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use fastrand::Rng;
use proofloom::{AssembleOptions, CheckOptions, Cluster, ErrorKind, ProofOutput};

use crate::support::formulas::{Clause, dimacs};
use crate::support::judge::judge;
use crate::support::simulation::{Layout, Simulation};
use crate::support::steps::{Lrat, push_binary, read_dimacs, read_lrat, write_lrat};
use crate::support::{Sandbox, seeds};

const CASES_PER_LAUNCH: usize = 125;

#[derive(Clone)]
struct Line {
    id: i64,
    lits: Clause,
    hints: Vec<i64>,
    /// An import record before it: an ID, and the literals that it claims.
    import: Option<(i64, Clause)>,
}

/// A run of one process, whose solver `s` has the IDs that are `s` modulo the number of solvers.
struct Run {
    formula: Vec<Clause>,
    files: Vec<Vec<Line>>,
    /// The epochs' rows, if there is a table.
    table: Vec<Vec<i64>>,
    is_satisfiable: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Tampering {
    Nothing,
    Literal,
    Hint,
    ImportRecord,
    Cycle,
    Offset,
    TwinId,
    SwappedFile,
}

impl Run {
    fn simulate(simulation: &Simulation, random: &mut Rng, folder: &Path) -> Self {
        simulation.write(folder, random, |_, _| {});
        let line = |step| match step {
            Lrat::Add { id, lits, hints } => Line { id, lits, hints, import: None },
            Lrat::Delete(_) => unreachable!("the simulation has no deletions"),
        };
        let file = |solver| {
            read_lrat(&fs::read(simulation.file(folder, solver)).unwrap_or_default()).into_iter().map(line).collect()
        };
        let table = fs::read_to_string(folder.join("clauseepochs.0")).unwrap_or_default();
        let run = Self {
            formula: read_dimacs(&fs::read_to_string(folder.join("formula.cnf")).unwrap()),
            files: (0..simulation.threads).map(file).collect(),
            table: table
                .lines()
                .skip(1)
                .map(|row| row.split(' ').map(|word| word.parse().unwrap()).collect())
                .collect(),
            is_satisfiable: false,
        };
        fs::remove_dir_all(folder).unwrap();
        run
    }

    fn write(&self, folder: &Path) {
        fs::create_dir_all(folder).unwrap();
        fs::write(folder.join("formula.cnf"), dimacs(&self.formula)).unwrap();
        for (solver, lines) in self.files.iter().enumerate() {
            let mut bytes = Vec::new();
            for Line { id, lits, hints, import } in lines.iter().cloned() {
                import
                    .iter()
                    .for_each(|(id, lits)| push_binary(&mut bytes, b'i', [id].into_iter().chain(lits).chain(&[0])));
                bytes.extend(write_lrat(&[Lrat::Add { id, lits, hints }], true));
            }
            fs::write(folder.join(format!("proof.{solver}.lrat")), bytes).unwrap();
        }
        if !self.table.is_empty() {
            let row = |row: &Vec<i64>| row.iter().map(i64::to_string).collect::<Vec<_>>().join(" ") + "\n";
            let rows: String = self.table.iter().map(row).collect();
            fs::write(folder.join("clauseepochs.0"), format!("{}\n{rows}", self.formula.len())).unwrap();
        }
    }

    /// The ID by which other solvers name a clause of `solver`.
    fn aligned(&self, solver: usize, id: i64) -> i64 {
        id + self.table.iter().rfind(|row| row[2 + 2 * solver] < id).map_or(0, |row| row[3 + 2 * solver])
    }

    fn pick(&self, random: &mut Rng) -> (usize, usize) {
        let places = self
            .files
            .iter()
            .enumerate()
            .flat_map(|(solver, lines)| (0..lines.len()).map(move |index| (solver, index)));
        *random.choice(&places.collect::<Vec<_>>()).unwrap()
    }

    /// The hint with which the solver `user` names a line.
    fn hint(&self, user: usize, (solver, index): (usize, usize)) -> i64 {
        let id = self.files[solver][index].id;
        if user == solver { id } else { self.aligned(solver, id) }
    }

    /// Makes the formula true where all variables are, and the empty clause rest on a line that is (-1).
    fn rest_on_minus_one(&mut self, place: (usize, usize)) {
        self.make_satisfiable();
        let hint = self.hint(0, place);
        self.files[0].last_mut().unwrap().hints = vec![hint, 1];
    }

    fn make_satisfiable(&mut self) {
        let last = self.formula.last_mut().unwrap();
        (last[0], self.is_satisfiable) = (last[0].abs(), true);
    }

    fn tamper(&mut self, how: Tampering, random: &mut Rng, other_run: impl FnOnce(&mut Rng) -> Self) {
        let (place @ (solver, index), other) = (self.pick(random), self.pick(random));
        let variables = self.formula.len() as i64 / 2;
        let is_goal = |run: &Self, (solver, index): (usize, usize)| run.files[solver][index].lits.is_empty();
        match how {
            Tampering::Literal if !is_goal(self, place) => {
                self.files[solver][index].lits[0] = random.i64(1..=variables) * [1, -1][random.usize(..2)];
            }
            Tampering::Hint => {
                let hint = if random.bool() { random.i64(1..=2 * variables) } else { self.hint(solver, other) };
                let hints = &mut self.files[solver][index].hints;
                let at = random.usize(..hints.len());
                hints[at] = hint;
            }
            Tampering::ImportRecord => {
                self.rest_on_minus_one(place);
                self.files[0].last_mut().unwrap().import = Some((self.hint(0, place), vec![-1]));
            }
            Tampering::Cycle if !is_goal(self, place) && !is_goal(self, other) => {
                for ((solver, index), named) in [(place, other), (other, place)] {
                    let hints = vec![self.hint(solver, named)];
                    (self.files[solver][index].lits, self.files[solver][index].hints) = (vec![-1], hints);
                }
                self.rest_on_minus_one(place);
            }
            Tampering::Offset if self.table.len() > 1 => {
                let (epoch, solvers) = (random.usize(1..self.table.len()), self.files.len() as i64);
                let offset = &mut self.table[epoch][3 + 2 * solver];
                *offset = (*offset + random.i64(-2..=2) * solvers + i64::from(random.usize(..8) == 0)).max(0);
            }
            Tampering::TwinId if !is_goal(self, place) => {
                let twin = Line { lits: vec![-1], ..self.files[solver][index].clone() };
                self.files[solver].insert(index + random.usize(..2), twin);
                if random.bool() {
                    self.rest_on_minus_one(place);
                }
            }
            Tampering::SwappedFile => {
                let solver = random.usize(1..self.files.len());
                self.files[solver] = other_run(random).files.swap_remove(solver);
            }
            _ => {}
        }
    }

    /// Whether the plain judge accepts the lines that the empty clause reaches. Of two lines with
    /// one ID, the later counts. Without `by_table`, no ID is aligned.
    fn is_refutation(&self, by_table: bool) -> bool {
        let (solvers, inputs) = (self.files.len() as i64, self.formula.len() as i64);
        let (mut lines, mut goal) = (BTreeMap::new(), 0);
        for (solver, file) in self.files.iter().enumerate() {
            let name = |id: i64| {
                if by_table && id > inputs && id % solvers == solver as i64 { self.aligned(solver, id) } else { id }
            };
            for line in file {
                lines.insert(name(line.id), (line.lits.clone(), line.hints.iter().map(|&hint| name(hint)).collect()));
                goal = if line.lits.is_empty() { name(line.id) } else { goal };
            }
        }
        let mut steps = Vec::new();
        let is_complete = order(goal, inputs, &lines, &mut BTreeSet::new(), &mut steps);
        is_complete && is_rup_refutation(&self.formula, &steps)
    }
}

/// A changed line can be RAT by chance, which does not count among several solvers.
fn is_rup_refutation(formula: &[Clause], steps: &[Lrat]) -> bool {
    judge(formula, steps).is_ok_and(|shape| shape.rat_steps == 0)
}

/// Appends the line `id` after all that it rests on. Answers false if one is missing or rests on itself.
fn order(
    id: i64,
    inputs: i64,
    lines: &BTreeMap<i64, (Clause, Vec<i64>)>,
    begun: &mut BTreeSet<i64>,
    steps: &mut Vec<Lrat>,
) -> bool {
    if id <= inputs || steps.iter().any(|step| matches!(step, Lrat::Add { id: done, .. } if *done == id)) {
        return true;
    }
    let Some((lits, hints)) = lines.get(&id).filter(|_| begun.insert(id)) else { return false };
    let is_complete = hints.iter().all(|&hint| order(hint, inputs, lines, begun, steps));
    steps.push(Lrat::Add { id, lits: lits.clone(), hints: hints.clone() });
    is_complete
}

/// A line that starts with the exit code.
fn verdict(cluster: &Cluster, folder: &Path) -> String {
    let mut options = CheckOptions::new(folder.join("formula.cnf"), folder);
    options.resources.threads = Some(1 + cluster.size() % 2);
    match proofloom::check(cluster, &options) {
        Ok(_) => "0".into(),
        Err(error) => format!("{} {error}", if error.kind() == ErrorKind::NoProof { 1 } else { 2 }),
    }
}

/// Writes a tampered run, and demands that its verdict on one rank is right.
fn try_case(random: &mut Rng, folder: &Path) -> (Tampering, String) {
    use Tampering::*;
    let layout = if random.bool() { Layout::Tabled } else { Layout::Untabled };
    let simulation = Simulation {
        variables: random.usize(4..9),
        width: random.usize(1..4),
        imports: 8,
        modulo: true,
        names_winner: false,
        ..Simulation::new(layout, 1, random.usize(2..=6), random.usize(2..6), 6)
    };
    // With a few lemmas each, the files tell the number of solvers.
    let simulate = |random: &mut Rng| {
        let runs = std::iter::repeat_with(|| Run::simulate(&simulation, random, folder));
        runs.into_iter().find(|run| run.files.iter().all(|lines| lines.len() > 1)).unwrap()
    };
    let mut run = simulate(random);
    let how = [Nothing, Literal, Hint, ImportRecord, Cycle, Offset, TwinId, SwappedFile][random.usize(..8)];
    run.tamper(how, random, simulate);
    if random.usize(..8) == 0 {
        run.make_satisfiable();
    }
    run.write(folder);
    let said = verdict(&Cluster::alone(), folder);
    let (is_verified, context) = (said == "0", format!("{how:?} in {}: {said}", folder.display()));
    assert!(!said.contains("internal error"), "{context}");
    assert!(!(is_verified && run.is_satisfiable), "{context}");
    // A table that does not fit is ignored, and a run that breaks its own rules may be refused.
    assert!(!is_verified || run.is_refutation(true) || run.is_refutation(false), "{context}");
    assert!(is_verified || !matches!(how, Nothing | Literal) || !run.is_refutation(true), "{context}");

    let proof = folder.join("assembled");
    let assembling = AssembleOptions::new(folder.join("formula.cnf"), [folder], ProofOutput::new(&proof));
    let is_assembled = proofloom::assemble(&Cluster::alone(), &assembling).is_ok();
    assert_eq!(
        is_verified,
        is_assembled && is_rup_refutation(&run.formula, &read_lrat(&fs::read(proof).unwrap())),
        "{context}"
    );
    (how, said)
}

#[test]
fn a_tampered_run_gets_the_plain_judges_verdict_on_any_ranks() {
    let mut outcomes = BTreeSet::new();
    for (mut random, ranks) in seeds(4).zip((2..=5).cycle()) {
        let sandbox = Sandbox::new();
        let cases = (0..CASES_PER_LAUNCH).map(|case| try_case(&mut random, &sandbox.path(case.to_string())));
        let (tamperings, alone): (Vec<_>, Vec<_>) = cases.unzip();
        outcomes.extend(tamperings.into_iter().zip(alone.iter().map(|said| said == "0")));
        if cfg!(feature = "mpi") {
            let mut command = sandbox.command("mpirun");
            command.args(["-np", &ranks.to_string()]).arg(std::env::current_exe().unwrap());
            command.args(["--ignored", "--exact", "tampering::one_rank"]).env("PROOFLOOM_TEST_CASES", sandbox.path(""));
            crate::support::program::Ran::of(&mut command).exits(0);
            let on_ranks = sandbox.text("verdicts");
            assert_eq!(on_ranks.lines().count(), alone.len());
            for (on_ranks, alone) in on_ranks.lines().zip(&alone) {
                // Of several malformed files, any may be named.
                assert!(
                    on_ranks == alone || on_ranks.starts_with('2') && alone.starts_with('2'),
                    "{on_ranks}\n{alone}"
                );
            }
        }
    }
    for how in [Tampering::Literal, Tampering::Hint, Tampering::Offset, Tampering::SwappedFile] {
        assert!(outcomes.contains(&(how, true)) && outcomes.contains(&(how, false)), "{how:?} has only one outcome");
    }
}

/// One launch checks many runs, since it takes as long as a hundred of them.
#[test]
#[ignore = "it is one of the ranks that the test above launches"]
fn one_rank() {
    let Some(cases) = std::env::var_os("PROOFLOOM_TEST_CASES") else { return };
    let (cases, cluster) = (Path::new(&cases), Cluster::join(proofloom::Mpi::On).unwrap());
    let verdicts: Vec<_> = (0..CASES_PER_LAUNCH).map(|case| verdict(&cluster, &cases.join(case.to_string()))).collect();
    assert!(cluster.size() > 1);
    if cluster.rank() == 0 {
        fs::write(cases.join("verdicts"), verdicts.join("\n")).unwrap();
    }
}
