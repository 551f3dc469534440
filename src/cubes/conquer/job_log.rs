//! The root's account of a job: it hears of each cube's start and end, and tells the journal, the log and the progress.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use super::attempt::{Attempt, AttemptResult};
use super::estimate::{Estimate, time_left};
use super::plan::Plan;
use super::proof_handler::CheckResult;
use super::round::{CubeTask, JobResults};
use crate::clause::to_dimacs;
use crate::cubes::folder::journal::{Entry, Outcome, Receipt};
use crate::cubes::folder::layout::set_aside;
use crate::cubes::folder::{CubeName, Folder, Journal, Model, hash_of, unix_time};
use crate::cubes::states::{CubeRecord, CubeStates};
use crate::error::Result;
use crate::parallel::lock;
use crate::report::{Progress, SampleCounts, brief};

/// This number of failures are warnings. As many in a row show that the solver does not work.
const MAX_FAILURES: usize = 16;

/// The receipt for a quicker cube goes to the disk at the end of the round, so a power loss costs it another attempt.
const MIN_SYNCED_SECONDS: f64 = 1.0;

pub(super) struct JobLog<'a> {
    plan: &'a Plan<'a>,
    formula_sha256: &'a str,
    journal: &'a Journal<'a>,
    pub results: JobResults,
    pub model: Option<Vec<bool>>,
    /// Whether the folder has a file for a model that is of no use.
    has_bad_model: bool,
    /// The time of this job's solvers.
    pub seconds: f64,
    pub failures: usize,
    /// How the job's sample has ended, if it has one.
    pub sample: Option<SampleCounts>,
    /// Since a solver of this job last got anywhere with a cube.
    failures_in_a_row: usize,
    estimate: Option<Estimate>,
    round: Arc<Mutex<RoundProgress>>,
}

/// What the progress shows.
#[derive(Default)]
struct RoundProgress {
    count: usize,
    ended: usize,
    seconds: f64,
    /// By their numbers in the round, so the oldest is the first.
    running: BTreeMap<usize, (CubeName, Instant)>,
}

impl RoundProgress {
    fn describe(&self) -> String {
        let mut text = format!("{} of {} cubes", brief(self.ended as u64), brief(self.count as u64));
        if let Some((_, (name, start))) = self.running.first_key_value() {
            text += &format!(", oldest: cube {name} for {} s", start.elapsed().as_secs());
            let waiting = self.count - self.ended - self.running.len();
            if let Some(left) =
                time_left(waiting, self.running.len(), self.seconds / self.ended as f64, start.elapsed())
            {
                text += &format!(", {left}");
            }
        }
        text
    }
}

impl<'a> JobLog<'a> {
    pub fn new(plan: &'a Plan<'a>, journal: &'a Journal<'a>, formula_sha256: &'a str) -> Self {
        Self {
            plan,
            formula_sha256,
            journal,
            results: JobResults::default(),
            model: None,
            has_bad_model: false,
            seconds: 0.0,
            failures: 0,
            sample: None,
            failures_in_a_row: 0,
            estimate: None,
            round: Arc::default(),
        }
    }

    /// The progress is shown until the result is dropped.
    pub fn start_round(&mut self, tasks: &[CubeTask], states: &CubeStates) -> Progress {
        self.results.has_new_pieces = false;
        let pilot_size = tasks.iter().filter(|task| task.is_pilot).count();
        if pilot_size > 0 {
            let is_new = |record: &&CubeRecord| record.attempts == 0 && record.state().is_unfinished();
            self.estimate = Some(Estimate::new(states.of_cubes().iter().filter(is_new).count(), pilot_size));
        }
        *lock(&self.round) = RoundProgress { count: tasks.len(), ..RoundProgress::default() };
        let round = Arc::clone(&self.round);
        let progress = Progress::with_status(self.plan.cluster, "conquering");
        progress.follow_status(move || lock(&round).describe());
        progress
    }

    pub fn end_round(&mut self) -> Result<()> {
        self.log_estimate();
        if self.failures_in_a_row >= MAX_FAILURES {
            tracing::warn!("nothing has worked for {} cubes in a row, so the job ends", self.failures_in_a_row);
        }
        self.journal.sync()
    }

    /// Whether no further cube is to start.
    pub fn is_over(&self) -> bool {
        self.model.is_some() || self.failures_in_a_row >= MAX_FAILURES
    }

    /// Answers whether the task with this `number` in the round may start.
    pub fn admit(&mut self, number: usize, name: CubeName) -> Result<bool> {
        if self.is_over() || self.plan.should_stop() {
            return Ok(false);
        }
        self.journal.append(&Entry::new(name.clone(), Outcome::Started))?;
        let is_new = self.results.tried.insert(name.clone());
        assert!(is_new, "a job tries a cube once, which makes it end");
        lock(&self.round).running.insert(number, (name, Instant::now()));
        Ok(true)
    }

    pub fn collect(&mut self, folder: &Folder, number: usize, task: &CubeTask, attempt: Attempt) -> Result<()> {
        let mut round = lock(&self.round);
        if let Some((_, start)) = round.running.remove(&number) {
            round.seconds += start.elapsed().as_secs_f64();
            round.ended += 1;
        }
        drop(round);
        if let Some(estimate) = self.estimate.as_mut().filter(|_| task.is_pilot) {
            estimate.add(&attempt);
            if estimate.is_complete() {
                self.log_estimate();
            }
        }

        let Attempt { result, seconds, .. } = attempt;
        self.seconds += seconds;
        match result {
            AttemptResult::Failed(_) => self.failures_in_a_row += 1,
            AttemptResult::Interrupted => {}
            _ => self.failures_in_a_row = 0,
        }
        let mut entry = Entry::new(folder.name(task.index), result.outcome());
        entry.seconds = seconds;
        match result {
            AttemptResult::Refuted(check) => {
                tracing::debug!("refuted cube {} in {seconds:.3} s", entry.cube);
                self.results.split_budget.note_refutation();
                let is_worth_syncing = seconds + check.check_seconds >= MIN_SYNCED_SECONDS;
                self.note_refuted(folder, task.index, seconds, check)?;
                return if is_worth_syncing { self.journal.sync() } else { Ok(()) };
            }
            AttemptResult::Model(values) => self.keep_model(entry.cube.clone(), values),
            AttemptResult::GivenUp => tracing::debug!("gave up {} after {seconds:.3} s", folder.describe(task.index)),
            AttemptResult::Interrupted => {}
            AttemptResult::Failed(why) => self.warn(format!("{} stays open: {why}", folder.describe(task.index))),
        }
        self.journal.append(&entry)
    }

    /// For a proof of an earlier job, `seconds` is 0.
    pub fn note_refuted(&mut self, folder: &Folder, index: usize, seconds: f64, check: CheckResult) -> Result<()> {
        assert_eq!(check.checker.is_some(), self.plan.discards, "just a discarded proof has a receipt");
        let is_cover = index == folder.cover_index();
        let mut entry = Entry::new(folder.name(index), Outcome::Refuted);
        entry.seconds = seconds;
        entry.check_seconds = check.check_seconds;
        entry.discarded_bytes = check.discarded_bytes;
        entry.receipt = check.checker.map(|checker| Receipt {
            literals: to_dimacs(folder.literals(index)),
            cubes_sha256: is_cover.then(|| hash_of(folder.given())),
            formula_sha256: self.formula_sha256.into(),
            checker,
            unix_time: unix_time(),
        });
        // A job that only checks kept proofs once more leaves the folder as it is.
        if seconds > 0.0 || entry.receipt.is_some() || check.bytes > 0 {
            self.journal.append(&entry)?;
        }
        self.results.note_refuted(folder, index);
        Ok(())
    }

    /// Takes the model that another job has left in the folder, if it is one.
    pub fn look_for_model(&mut self) {
        if self.model.is_some() || self.has_bad_model {
            return;
        }
        let (path, cnf) = (Model::path(self.plan.folder), self.plan.cnf);
        let why = match Model::find(self.plan.folder) {
            Ok(None) => return,
            Ok(Some(model)) => {
                self.model = model.values(&cnf.clauses, cnf.variables.index());
                if self.model.is_some() {
                    return tracing::info!(
                        "{} has a model, which a job found under cube {}",
                        path.display(),
                        model.cube
                    );
                }
                format!("{} does not satisfy the formula", path.display())
            }
            Err(error) => error.to_string(),
        };
        tracing::warn!("{why}; it is ignored");
        self.has_bad_model = true;
    }

    /// The answer does not depend on whether the folder takes the model.
    fn keep_model(&mut self, cube: CubeName, values: Vec<bool>) {
        let folder = self.plan.folder;
        let freed = if std::mem::take(&mut self.has_bad_model) { set_aside(&Model::path(folder)) } else { Ok(()) };
        if let Err(error) = freed.and_then(|()| Model::write_once(folder, cube, &values)) {
            tracing::warn!("the model is only in this job's output: {error}");
        }
        self.model = Some(values);
    }

    /// Counts a failure. Only the first few are shown by default.
    pub fn warn(&mut self, message: String) {
        self.failures += 1;
        if self.failures <= MAX_FAILURES {
            tracing::warn!("{message}")
        } else {
            tracing::debug!("{message}")
        }
        if self.failures == MAX_FAILURES {
            tracing::warn!("{MAX_FAILURES} cubes have failed, and more are only counted");
        }
    }

    fn log_estimate(&mut self) {
        if let Some(text) = self.estimate.take().and_then(|estimate| estimate.describe()) {
            let caveat = if self.plan.slice.is_whole() { "" } else { ", if the other slices are like this one" };
            tracing::info!("{text}{caveat}");
        }
    }
}
