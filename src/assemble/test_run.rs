//! Random runs with epoch tables, for unit tests. Their lemmas have sound IDs and hints, but follow from nothing.

use std::fmt::Write;
use std::fs;

use fastrand::Rng;
use tempfile::TempDir;

use super::job::{Job, Request};
use crate::clause::ClauseId;
use crate::cluster::{Cluster, Role};
use crate::options::Resources;
use crate::partials::{AlignedId, Listing, LocalProof};
use crate::report::Stopwatch;

pub(super) const INPUT_COUNT: u64 = 11;
pub(super) const SOLVERS: u64 = 3;
const EPOCHS: usize = 6;
const HINTS: usize = 4;

/// A clause's ID as some solver writes it, and as it must be aligned.
#[derive(Clone, Copy)]
pub(super) struct Name {
    pub written: ClauseId,
    pub aligned: AlignedId,
}

pub(super) struct Lemma {
    pub epoch: usize,
    pub solver: u64,
    pub name: Name,
    pub hints: Vec<Name>,
}

pub(super) struct TestRun {
    /// By epoch and solver. The last one is the empty clause.
    pub lemmas: Vec<Lemma>,
    folder: TempDir,
}

impl TestRun {
    /// Each solver derives from 2 to `most_lemmas` lemmas in each epoch.
    pub fn random(seed: u64, most_lemmas: usize) -> Self {
        let mut random = Rng::with_seed(seed);
        let mut lemmas: Vec<Lemma> = Vec::new();
        let mut last_ids: Vec<u64> = (0..SOLVERS).map(|solver| INPUT_COUNT + 1 + solver - SOLVERS).collect();
        let mut table = format!("{INPUT_COUNT}\n");
        for epoch in 0..EPOCHS {
            let start = lemmas.iter().map(|lemma| lemma.name.aligned.get()).max().unwrap_or(0);
            write!(table, "{epoch} {start}").unwrap();
            for (solver, last_id) in (0..).zip(&mut last_ids) {
                let offset = if epoch == 0 { 0 } else { ((start - *last_id) / SOLVERS + 1) * SOLVERS };
                write!(table, " {} {offset}", if epoch == 0 { 0 } else { *last_id }).unwrap();
                for _ in 0..random.usize(2..=most_lemmas) {
                    *last_id += SOLVERS;
                    let name = Name { written: ClauseId::new(*last_id), aligned: AlignedId::new(*last_id + offset) };
                    let hints = (0..HINTS).map(|_| random_hint(&mut random, &lemmas, epoch, solver)).collect();
                    lemmas.push(Lemma { epoch, solver, name, hints });
                }
            }
            table.push('\n');
        }

        let run = Self { lemmas, folder: TempDir::new().unwrap() };
        fs::write(run.folder.path().join("clauseepochs.0"), table).unwrap();
        for solver in 0..SOLVERS {
            fs::write(run.folder.path().join(format!("proof.{solver}.lrat")), run.partial_proof(solver)).unwrap();
        }
        run
    }

    pub fn goal(&self) -> AlignedId {
        self.lemmas.last().unwrap().name.aligned
    }

    fn partial_proof(&self, solver: u64) -> String {
        let mut text = String::new();
        for lemma in self.lemmas.iter().filter(|lemma| lemma.solver == solver) {
            let lits = if lemma.name.aligned == self.goal() { "" } else { "1 " };
            let hints: String = lemma.hints.iter().map(|hint| format!("{} ", hint.written)).collect();
            writeln!(text, "{} {lits}0 {hints}0", lemma.name.written).unwrap();
        }
        text
    }

    /// Collective.
    pub fn job<'a>(&self, cluster: &'a Cluster) -> Job<'a> {
        let resources = Resources { threads: Some(3), ..Resources::default() };
        let partials = [self.folder.path().to_owned()];
        let request = Request { formula: "formula.cnf".as_ref(), partials: &partials, resources: &resources };
        let listing = Listing::agree(cluster, &partials, true).unwrap();
        let scratch = request.scratch(cluster, None).unwrap();
        let job = Job::new(cluster, &request, &listing, scratch, Role::Root(INPUT_COUNT), &mut Stopwatch::start());
        job.unwrap()
    }

    pub fn local_proof<'a>(&self, job: &'a Job, solver: u64) -> &'a LocalProof {
        job.run.local.iter().find(|local| job.run.partials[local.solver_index].solver == Some(solver)).unwrap()
    }
}

/// An input clause, one of the solver's own lemmas, or another solver's of an earlier epoch.
fn random_hint(random: &mut Rng, lemmas: &[Lemma], epoch: usize, solver: u64) -> Name {
    // Half of the hints name one of the last few lemmas.
    let oldest = if random.bool() { lemmas.len().saturating_sub(5) } else { 0 };
    match random.choice(&lemmas[oldest..]) {
        Some(lemma) if lemma.solver == solver => lemma.name,
        Some(lemma) if lemma.epoch < epoch => Name { written: lemma.name.aligned.to_clause_id(), ..lemma.name },
        _ => {
            let id = random.u64(1..=INPUT_COUNT);
            Name { written: ClauseId::new(id), aligned: AlignedId::new(id) }
        }
    }
}
