//! One thread's work on one cube: solving it, and splitting it if it is too hard.

use std::time::Instant;

use serde::{Deserialize, Serialize};

use super::embedded;
use super::evidence::{Evidence, Examiner};
use super::outside::{self, Ending};
use super::plan::Plan;
use crate::clause::Cnf;
use crate::cubes::folder::journal::Outcome;
use crate::cubes::folder::layout::{LRAT, Layout};
use crate::cubes::folder::{CubeName, Folder};
use crate::cubes::split::choose_again;
use crate::error::{ErrorKind, Result};
use crate::solve::{Deadline, Verdict};

/// Each split adds a folder to the paths of its pieces, and those must stay within what file systems take.
const MAX_SPLITS: usize = 200;

#[derive(Serialize, Deserialize)]
pub(super) enum Finding {
    Refuted(Evidence),
    Model(Vec<bool>),
    GivenUp,
    Interrupted,
    /// What went wrong.
    Failed(String),
}

impl Finding {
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
    fn of(examined: Result<Evidence>) -> Result<Self> {
        match examined {
            Ok(evidence) => Ok(Self::Refuted(evidence)),
            Err(error) if matches!(error.kind(), ErrorKind::NoProof | ErrorKind::BadInput) => {
                Ok(Self::Failed(format!("the solver's proof does not hold: {error}")))
            }
            Err(error) => Err(error),
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(super) struct Attempt {
    pub finding: Finding,
    /// The solver's time.
    pub seconds: f64,
}

pub(super) struct Worker<'a> {
    pub plan: &'a Plan<'a>,
    pub layout: Layout<'a>,
    pub examiner: &'a Examiner<'a>,
    pub folder: &'a Folder,
}

impl Worker<'_> {
    /// The formula with the units of the cube at `index`, or for the cover with all negated cubes.
    pub fn problem(&self, index: usize) -> Cnf {
        let Cnf { variables, clauses: formula } = self.plan.cnf;
        let clauses = if index == self.folder.cover_index() {
            self.folder.cover_formula(formula)
        } else {
            formula.iter().chain(self.folder.cubes.get(index).chunks(1)).collect()
        };
        Cnf { variables: clauses.max_variable().max(*variables), clauses }
    }

    /// A cube that `was_given_up` by an earlier job is split without another try, if the plan splits at all.
    pub fn attempt(&self, index: usize, was_given_up: bool) -> Result<Attempt> {
        if self.plan.should_stop() {
            return Ok(Attempt { finding: Finding::Interrupted, seconds: 0.0 });
        }
        let name = self.folder.name(index);
        let cnf = self.problem(index);
        if was_given_up && self.split(index, &cnf)? {
            return Ok(Attempt { finding: Finding::GivenUp, seconds: 0.0 });
        }
        let start = Instant::now();
        let finding = self.solve(&name, &cnf)?;
        let mut seconds = start.elapsed().as_secs_f64();
        match &finding {
            Finding::Refuted(evidence) => seconds -= evidence.check_seconds,
            Finding::Model(_) => self.plan.cluster.announce_answer(),
            Finding::GivenUp => _ = self.split(index, &cnf)?,
            Finding::Interrupted | Finding::Failed(_) => {}
        }
        Ok(Attempt { finding, seconds })
    }

    fn solve(&self, name: &CubeName, cnf: &Cnf) -> Result<Finding> {
        let Self { plan, examiner, .. } = *self;
        // The cover cannot be split, so giving it up would lead nowhere.
        let limit = Deadline::after(plan.cube_limit.filter(|_| *name != CubeName::COVER));
        let should_stop = || limit.has_passed() || plan.should_stop();
        let stopped =
            || if limit.has_passed() || !plan.should_stop() { Finding::GivenUp } else { Finding::Interrupted };

        let Some(command) = plan.solver else {
            let scratch = if plan.discards { Some(plan.scratch.folder()?) } else { None };
            let proof = match &scratch {
                Some(folder) => folder.path().join("proof.lrat"),
                None => self.layout.path_of(name, LRAT)?,
            };
            return match embedded::solve(&cnf.clauses, &proof, should_stop)? {
                Verdict::Satisfiable(values) => Ok(Finding::Model(values)),
                Verdict::Stopped => Ok(stopped()),
                Verdict::Unsatisfiable if plan.discards => Finding::of(examiner.check(cnf, &proof, 1)),
                Verdict::Unsatisfiable => Finding::of(examiner.shrink(name, cnf, &proof)),
            };
        };
        let scratch = plan.scratch.folder()?;
        match outside::solve(command, cnf, scratch.path(), should_stop)? {
            Ending::Model(values) => Ok(Finding::Model(values)),
            Ending::Stopped => Ok(stopped()),
            Ending::Failed(why) => Ok(Finding::Failed(why)),
            Ending::Proof(proof) if plan.discards => Finding::of(examiner.check(cnf, &proof, 1)),
            Ending::Proof(proof) => Finding::of(examiner.keep(name, cnf, &proof)),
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
