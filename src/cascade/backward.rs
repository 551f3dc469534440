//! Checks a cascade's steps last to first, each only as far as the later ones need it.

use std::borrow::Cow;
use std::path::Path;

use super::context::{Cascade, Totals};
use super::files::{Files, StepFiles};
use super::join::{StoredStep, join};
use super::layout::Layout;
use super::step::{Goals, Passed};
use crate::assemble::Request;
use crate::clause::Clauses;
use crate::cluster::Role;
use crate::error::{Error, ErrorKind, Result};
use crate::formats::Problem;
use crate::storage::Output;
use crate::trim;

/// The steps from the one that refutes its formula back to the current one.
#[derive(Default)]
struct Tail<'a> {
    goals: Option<Goals<'a>>,
    /// Last to first, if lemmas are kept.
    stored: Vec<StoredStep>,
    totals: Totals,
}

impl Cascade<'_> {
    /// Succeeds if the cascade refutes the formula.
    ///
    /// Collective.
    pub fn verify(&self) -> Result<Role<Totals>> {
        Ok(self.go_back(false)?.map(|(_, totals)| totals))
    }

    /// Writes one proof to `target` on the root, as `join` describes it. The lemmas of a run are not checked.
    ///
    /// Collective.
    pub fn write_joined(&self, target: &Path) -> Result<Role<Totals>> {
        let steps = self.go_back(true)?;
        self.cluster.collective(|| {
            steps.try_map(|(mut steps, totals)| {
                steps.reverse();
                let mut output = Output::create(target)?;
                join(&steps, |bytes| output.write(bytes))?;
                output.commit().map(|()| totals)
            })
        })
    }

    /// A step that fails does no harm if an earlier one refutes its formula, as a preprocessor may. So after a failure
    /// the pass goes on without goals.
    ///
    /// Collective.
    fn go_back(&self, keeps_lemmas: bool) -> Result<Role<(Vec<StoredStep>, Totals)>> {
        let Self { cluster, folder, .. } = *self;
        let (layout, files) = cluster.collective(|| {
            let layout = Layout::agree(cluster, folder)?;
            layout.require_whole(folder)?;
            let files = Files::bring_to_root(cluster, folder, &layout, self.scratch)?;
            Ok((layout, files))
        })?;
        let mut tail = Tail::default();
        let mut failure: Option<Error> = None;
        for (index, step) in files.steps.iter().enumerate().rev() {
            match self.add_step(&mut tail, step, keeps_lemmas) {
                Ok(()) => {
                    if let Some(failure) = failure.take().filter(|_| cluster.is_root()) {
                        tracing::warn!("{failure}; but {} refutes its formula already", step.proof.display());
                    }
                }
                Err(error) if matches!(error.kind(), ErrorKind::NoProof | ErrorKind::BadInput) => {
                    tail = Tail::default();
                    let lost_ending = layout.lost_ending().filter(|_| index + 1 == files.steps.len());
                    failure.get_or_insert(lost_ending.into_iter().fold(error, Error::remark));
                }
                Err(error) => return Err(error),
            }
        }
        match failure {
            Some(failure) => Err(failure),
            None => cluster.role(|| Ok((tail.stored, tail.totals))),
        }
    }

    /// Checks the `step` before the root's `tail`, and makes it a part of that.
    ///
    /// Collective.
    fn add_step<'a>(&self, tail: &mut Tail<'a>, step: &'a StepFiles, keeps_lemmas: bool) -> Result<()> {
        let Self { cluster, resources, .. } = *self;
        let formula = cluster.collective(|| {
            self.formula.try_map(|first| match &step.post {
                Some(post) => {
                    Ok(Cow::Owned(Problem::read_clauses(post, cluster.threads_alone(resources))?.cnf.clauses))
                }
                None => Ok(Cow::Borrowed(first)),
            })
        })?;
        let formula = formula.as_ref().map(Cow::as_ref);
        let passed = if step.is_run {
            assert!(tail.goals.is_none(), "a run is the last step");
            let partials = std::slice::from_ref(&step.proof);
            let request = Request { formula: step.post.as_deref().unwrap_or(self.formula_path), partials, resources };
            if keeps_lemmas { self.assemble_run(&request, formula)? } else { self.check_run(&request, formula)? }
        } else {
            let check = || self.check_proof(&step.proof, formula.on_root(), tail.goals.as_ref(), keeps_lemmas);
            cluster.collective(|| trim::with_help_of_other_ranks(cluster, resources, check))?
        };
        if let Role::Root(passed) = passed {
            let (needed, listed) = (passed.needed_indices.len(), formula.on_root().len());
            tracing::info!("{} needs {needed} of the {listed} clauses before it", step.proof.display());
            tail.prepend(step, formula.on_root(), passed);
        }
        Ok(())
    }
}

impl<'a> Tail<'a> {
    fn prepend(&mut self, step: &'a StepFiles, formula: &Clauses, passed: Passed) {
        let Passed { needed_indices, goal_ids, lemmas, totals } = passed;
        if goal_ids.is_none() {
            *self = Self::default();
        }
        let needed: Clauses = needed_indices.iter().map(|&index| formula.get(index)).collect();
        if let Some(lemmas) = lemmas {
            self.stored.push(StoredStep {
                input_count: formula.len() as u64,
                lemmas,
                needed_indices: needed_indices.clone(),
                needed: needed.clone(),
                goal_ids: goal_ids.unwrap_or_default(),
            });
        }
        self.goals = Some(Goals { needed_by: step, indices: needed_indices, clauses: needed });
        self.totals.lines_read += totals.lines_read;
        self.totals.lines_kept += totals.lines_kept;
        self.totals.has_witness |= totals.has_witness;
        self.totals.by_rank.extend(totals.by_rank);
    }
}
