//! One thread's work on one cube: solving it, or splitting it if it is too hard.

use std::fs;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::clock::Clock;
use super::embedded;
use super::outside::{self, Ending};
use super::plan::Plan;
use super::proof_handler::{CheckResult, ProofHandler, separate_fault};
use crate::clause::Cnf;
use crate::cubes::folder::journal::{Entry, Outcome};
use crate::cubes::folder::layout::{LRAT, Layout};
use crate::cubes::folder::{CubeName, Folder, Journal};
use crate::cubes::split::choose_again;
use crate::cubes::unit_order::{UnitOrder, in_either_order};
use crate::error::Result;
use crate::solve::Verdict;
use crate::storage::file_size;

/// Where no other program takes part, a quicker solve and its check cost less than guarding them would.
const MIN_SECURED_SECONDS: f64 = 0.01;

#[derive(Serialize, Deserialize)]
pub(super) enum AttemptResult {
    Refuted(CheckResult),
    Model(Vec<bool>),
    GivenUp,
    Interrupted,
    /// What went wrong.
    Failed(String),
}

impl AttemptResult {
    pub fn outcome(&self) -> Outcome {
        match self {
            Self::Refuted(_) => Outcome::Refuted,
            Self::Model(_) => Outcome::Satisfiable,
            Self::GivenUp => Outcome::GivenUp,
            Self::Interrupted => Outcome::Interrupted,
            Self::Failed(_) => Outcome::Failed,
        }
    }

    /// A proof's fault costs its cube alone.
    fn of(checked: Result<CheckResult>) -> Self {
        checked.map_or_else(|fault| Self::Failed(format!("the solver's proof does not hold: {fault}")), Self::Refuted)
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Attempt {
    pub result: AttemptResult,
    /// The solver's time.
    pub seconds: f64,
    /// A proof in the folder, which stays there until the root has written its receipt.
    #[serde(skip)]
    to_discard: Option<PathBuf>,
}

impl Attempt {
    pub fn new(result: AttemptResult, seconds: f64) -> Self {
        Self { result, seconds, to_discard: None }
    }

    /// For the rank that made the attempt, once the root has recorded it.
    pub fn release(self) {
        remove_unchecked(self.to_discard);
    }
}

/// If the file stays, a later job only checks it once more.
fn remove_unchecked(proof: Option<PathBuf>) {
    let _ = proof.map(fs::remove_file);
}

pub(super) struct Worker<'a> {
    pub plan: &'a Plan<'a>,
    pub layout: Layout<'a>,
    pub handler: &'a ProofHandler<'a>,
    pub folder: &'a Folder,
    pub clock: &'a Clock,
    pub journal: &'a Journal<'a>,
}

impl Worker<'_> {
    /// The formula with the units of the cube at `index`, or for the cover with all negated cubes.
    fn problem(&self, index: usize, order: UnitOrder) -> Cnf {
        let Cnf { variables, clauses: formula } = self.plan.cnf;
        let clauses = if index == self.folder.cover_index() {
            self.folder.cover_formula(formula)
        } else {
            order.clauses(formula, self.folder.cubes.get(index))
        };
        Cnf { variables: clauses.max_variable().max(*variables), clauses }
    }

    /// Checks a `proof` that lies in the folder, and may be another tool's. One that `is_unchecked` gets its final form.
    pub fn check_stored(&self, index: usize, proof: &Path, is_unchecked: bool, threads: usize) -> Result<CheckResult> {
        if is_unchecked && !self.plan.discards {
            return self.handler.keep(&self.folder.name(index), &self.problem(index, UnitOrder::Last), proof, threads);
        }
        in_either_order(&self.plan.cnf.clauses, self.folder.literals(index), proof, |order| {
            self.handler.check(&self.problem(index, order), proof, threads)
        })
    }

    pub fn attempt(&self, index: usize) -> Result<Attempt> {
        if self.plan.should_stop() {
            return Ok(Attempt::new(AttemptResult::Interrupted, 0.0));
        }
        let attempt = self.solve(&self.folder.name(index), &self.problem(index, UnitOrder::Last))?;
        if let AttemptResult::Model(_) = attempt.result {
            self.plan.cluster.announce_answer();
        }
        Ok(attempt)
    }

    fn solve(&self, name: &CubeName, cnf: &Cnf) -> Result<Attempt> {
        let plan = self.plan;
        // The cover cannot be split, so giving it up would lead nowhere.
        let limit = plan.cube_limit.filter(|_| *name != CubeName::COVER);
        let stopwatch = self.clock.start();
        let should_stop = || stopwatch.is_past(limit) || plan.should_stop();
        let stopped = || {
            let is_given_up = stopwatch.is_past(limit) || !plan.should_stop();
            if is_given_up { AttemptResult::GivenUp } else { AttemptResult::Interrupted }
        };
        let seconds = || stopwatch.elapsed().as_secs_f64();
        let ended = |result| Ok(Attempt::new(result, seconds()));

        let Some(command) = plan.solver else {
            let scratch = if plan.discards { Some(plan.scratch.folder()?) } else { None };
            let proof = match &scratch {
                Some(folder) => folder.path().join("proof.lrat"),
                None => self.layout.path_of(name, LRAT)?,
            };
            return match embedded::solve(&cnf.clauses, &proof, should_stop)? {
                Verdict::Satisfiable(values) => ended(AttemptResult::Model(values)),
                Verdict::Stopped => ended(stopped()),
                Verdict::Unsatisfiable if plan.discards => {
                    self.check_new(name, cnf, &proof, seconds(), AttemptResult::of)
                }
                Verdict::Unsatisfiable => self.shrink(name, cnf, &proof, seconds()),
            };
        };
        let scratch = plan.scratch.folder()?;
        match outside::solve(command, cnf, scratch.path(), should_stop)? {
            Ending::Model(values) => ended(AttemptResult::Model(values)),
            Ending::Stopped => ended(stopped()),
            Ending::Failed(why) => ended(AttemptResult::Failed(why)),
            Ending::Proof(proof) => self.check_new(name, cnf, &proof.path, seconds(), |checked| match checked {
                Ok(check) => AttemptResult::Refuted(check),
                Err(fault) => proof.failure(&fault).map_or_else(stopped, AttemptResult::Failed),
            }),
        }
    }

    /// Trims a `proof` that the embedded solver has put into the folder after these `seconds`, if that pays.
    fn shrink(&self, name: &CubeName, cnf: &Cnf, proof: &Path, seconds: f64) -> Result<Attempt> {
        let bytes = file_size(proof);
        let checked = if self.handler.is_worth_trimming(bytes) {
            self.note_solved(name, seconds)?;
            separate_fault(self.handler.keep(name, cnf, proof, 1), proof)?
        } else {
            Ok(CheckResult { bytes, ..CheckResult::default() })
        };
        Ok(Attempt::new(AttemptResult::of(checked), seconds))
    }

    /// Checks a `proof` in scratch space, which took the solver these `seconds`, and has `judge` say what that means.
    /// If the job ends first, however that happens, the next one finds the proof in the folder.
    fn check_new(
        &self,
        name: &CubeName,
        cnf: &Cnf,
        proof: &Path,
        seconds: f64,
        judge: impl FnOnce(Result<CheckResult>) -> AttemptResult,
    ) -> Result<Attempt> {
        let Self { plan, handler, .. } = *self;
        let mut secured = None;
        if plan.solver.is_some() || plan.checker.is_some() || seconds >= MIN_SECURED_SECONDS {
            secured = handler.secure(name, proof);
            self.note_solved(name, seconds)?;
        }
        let checked = if plan.discards { handler.check(cnf, proof, 1) } else { handler.keep(name, cnf, proof, 1) };
        let result = judge(separate_fault(checked, proof)?);
        let to_discard = secured.take_if(|_| plan.discards && matches!(result, AttemptResult::Refuted(_)));
        remove_unchecked(secured);
        Ok(Attempt { result, seconds, to_discard })
    }

    /// The solver's time counts for the campaign even if the job ends during the check.
    fn note_solved(&self, name: &CubeName, seconds: f64) -> Result<()> {
        let mut entry = Entry::new(name.clone(), Outcome::Solved);
        entry.seconds = seconds;
        self.journal.append(&entry)
    }

    /// Answers whether the cube is split now, on up to `depth` variables.
    pub fn split(&self, index: usize, depth: u32) -> Result<bool> {
        assert_ne!(index, self.folder.cover_index(), "the cover has no pieces");
        if self.plan.should_stop() {
            return Ok(false);
        }
        let (name, cnf) = (self.folder.name(index), &self.problem(index, UnitOrder::Last));
        let cube = self.folder.cubes.get(index);
        let variables = choose_again(cnf, cube, depth as usize, self.plan.cube_limit, || self.plan.should_stop())?;
        if variables.is_empty() || self.plan.should_stop() {
            return Ok(false);
        }
        self.layout.record_split(&name, &variables)?;
        tracing::debug!("split cube {name} into {} pieces", 1 << variables.len());
        Ok(true)
    }
}
