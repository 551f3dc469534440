//! One thread's work on one cube: solving it, and splitting it if it is too hard.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::clock::{Clock, Stopwatch};
use super::embedded;
use super::outside::{self, Ending};
use super::plan::Plan;
use super::proof_handler::{CheckResult, ProofHandler};
use crate::clause::Cnf;
use crate::cubes::folder::journal::Outcome;
use crate::cubes::folder::layout::{LRAT, Layout};
use crate::cubes::folder::{CubeName, Folder};
use crate::cubes::split::choose_again;
use crate::cubes::unit_order::{UnitOrder, in_either_order};
use crate::error::{ErrorKind, Result};
use crate::solve::Verdict;

/// Each split adds a folder to the paths of its pieces, and those must stay within what file systems take.
const MAX_SPLITS: usize = 200;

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
    fn of(checked: Result<CheckResult>) -> Result<Self> {
        match checked {
            Ok(check) => Ok(Self::Refuted(check)),
            Err(error) if matches!(error.kind(), ErrorKind::NoProof | ErrorKind::BadInput) => {
                Ok(Self::Failed(format!("the solver's proof does not hold: {error}")))
            }
            Err(error) => Err(error),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Attempt {
    pub result: AttemptResult,
    /// The solver's time.
    pub seconds: f64,
}

pub(super) struct Worker<'a> {
    pub plan: &'a Plan<'a>,
    pub layout: Layout<'a>,
    pub handler: &'a ProofHandler<'a>,
    pub folder: &'a Folder,
    pub clock: &'a Clock,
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

    /// Checks a `proof` that lies in the folder, and may be another tool's.
    pub fn check_stored(&self, index: usize, proof: &Path, threads: usize) -> Result<CheckResult> {
        in_either_order(&self.plan.cnf.clauses, self.folder.literals(index), proof, |order| {
            self.handler.check(&self.problem(index, order), proof, threads)
        })
    }

    /// A cube that `was_given_up` by an earlier job is split without another try, if the plan splits at all.
    pub fn attempt(&self, index: usize, was_given_up: bool) -> Result<Attempt> {
        if self.plan.should_stop() {
            return Ok(Attempt { result: AttemptResult::Interrupted, seconds: 0.0 });
        }
        let name = self.folder.name(index);
        let cnf = self.problem(index, UnitOrder::Last);
        if was_given_up && self.split(index, &cnf)? {
            return Ok(Attempt { result: AttemptResult::GivenUp, seconds: 0.0 });
        }
        let stopwatch = self.clock.start();
        let result = self.solve(&name, &cnf, &stopwatch)?;
        let mut seconds = stopwatch.elapsed().as_secs_f64();
        match &result {
            AttemptResult::Refuted(check) => seconds = (seconds - check.check_seconds).max(0.0),
            AttemptResult::Model(_) => self.plan.cluster.announce_answer(),
            AttemptResult::GivenUp => _ = self.split(index, &cnf)?,
            AttemptResult::Interrupted | AttemptResult::Failed(_) => {}
        }
        Ok(Attempt { result, seconds })
    }

    fn solve(&self, name: &CubeName, cnf: &Cnf, stopwatch: &Stopwatch) -> Result<AttemptResult> {
        let Self { plan, handler, .. } = *self;
        // The cover cannot be split, so giving it up would lead nowhere.
        let limit = plan.cube_limit.filter(|_| *name != CubeName::COVER);
        let should_stop = || stopwatch.is_past(limit) || plan.should_stop();
        let stopped = || {
            if stopwatch.is_past(limit) || !plan.should_stop() {
                AttemptResult::GivenUp
            } else {
                AttemptResult::Interrupted
            }
        };

        let Some(command) = plan.solver else {
            let scratch = if plan.discards { Some(plan.scratch.folder()?) } else { None };
            let proof = match &scratch {
                Some(folder) => folder.path().join("proof.lrat"),
                None => self.layout.path_of(name, LRAT)?,
            };
            return match embedded::solve(&cnf.clauses, &proof, should_stop)? {
                Verdict::Satisfiable(values) => Ok(AttemptResult::Model(values)),
                Verdict::Stopped => Ok(stopped()),
                Verdict::Unsatisfiable if plan.discards => AttemptResult::of(handler.check(cnf, &proof, 1)),
                Verdict::Unsatisfiable => AttemptResult::of(handler.shrink(name, cnf, &proof)),
            };
        };
        let scratch = plan.scratch.folder()?;
        match outside::solve(command, cnf, scratch.path(), should_stop)? {
            Ending::Model(values) => Ok(AttemptResult::Model(values)),
            Ending::Stopped => Ok(stopped()),
            Ending::Failed(why) => Ok(AttemptResult::Failed(why)),
            Ending::Proof(proof) => {
                let path = &proof.path;
                match if plan.discards { handler.check(cnf, path, 1) } else { handler.keep(name, cnf, path) } {
                    Err(fault) if matches!(fault.kind(), ErrorKind::NoProof | ErrorKind::BadInput) => {
                        Ok(proof.failure(&fault).map_or_else(stopped, AttemptResult::Failed))
                    }
                    checked => checked.map(AttemptResult::Refuted),
                }
            }
        }
    }

    /// Answers whether the cube is split now.
    fn split(&self, index: usize, cnf: &Cnf) -> Result<bool> {
        let name = self.folder.name(index);
        let Some(depth) = self.plan.resplit else { return Ok(false) };
        if name == CubeName::COVER || name.split_count() >= MAX_SPLITS {
            return Ok(false);
        }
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
