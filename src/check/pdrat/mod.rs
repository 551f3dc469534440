//! Checks each step of PDRAT in turn: Algorithm 1 of Philipp's parallel DRAT, with a corrected
//! sharing rule. A DRAT derivation is the case of one solver.

pub(super) mod advice;
mod inputs;
mod portfolio;
mod solver;

use std::collections::VecDeque;

use inputs::Inputs;
use portfolio::Portfolio;
use solver::Deletion;

use super::absent::AbsentDeletions;
use super::diagnosis::{EARLY_LEMMAS, NEEDS_STRICT_DELETIONS, OTHER_FORMULA, not_redundant, note_early_failure};
use super::propagation::ClauseLoader;
use super::task::CheckContext;
use crate::clause::{Clauses, Rule, show};
use crate::error::Result;
use crate::formats::{Dialect, Kind, ProofReader, Step};
use crate::options::DeletionRule;
use crate::parallel::Cancel;

/// Answers whether the formula is refuted.
pub(crate) fn check(checking: &CheckContext, formula: &Clauses, reader: &mut ProofReader) -> Result<bool> {
    let CheckContext { cluster, progress, .. } = checking;
    let is_parallel = reader.dialect() == Dialect::Pdrat;
    let loader = ClauseLoader::new(formula.max_variable(), formula.len());
    let mut portfolio = Portfolio::new(Inputs::new(loader, formula.iter()));
    let mut steps = Steps { reader, ahead: VecDeque::new(), largest_label: 0 };
    let mut refuted = formula.iter().any(<[_]>::is_empty);
    let mut step = Step::default();
    let mut absent = AbsentDeletions::default();
    let deletion_rule = if is_parallel { DeletionRule::Strict } else { checking.deletion_rule };
    let mut lemmas = 0;
    let mut ignored_deletions = Vec::new();
    while (checking.derivation || !refuted) && steps.read(&mut step)? {
        cluster.check_cancelled()?;
        progress.reach(steps.reader.offset());
        if step.kind == Kind::Delete {
            match portfolio.delete(&step, deletion_rule) {
                Deletion::Done => {}
                Deletion::Absent => absent.note(step.position),
                Deletion::Ignored => ignored_deletions.push(step.clone()),
            }
            continue;
        }
        lemmas += 1;
        if let Err(failed) = portfolio.try_add(&step, |count| is_parallel && steps.has_more_solvers_than(count)) {
            let rules = if is_parallel {
                format!("for solver {} is not AT, not importable, and not RAT on its first literal", step.solver())
            } else if let Some(failed) = &failed {
                not_redundant(Rule::of_witness(&step.witness), failed)
            } else {
                "does not follow: unit propagation finds no conflict".into()
            };
            let error =
                reader.origin().rejection(step.position, None, &step.lits, format!("{} {rules}", show(&step.lits)));
            if follows_after(&mut portfolio, &ignored_deletions, &step) {
                return Err(error.remark(NEEDS_STRICT_DELETIONS));
            }
            if is_parallel && lemmas <= EARLY_LEMMAS {
                return Err(note_early_failure(error, reader.origin(), step.position, OTHER_FORMULA));
            }
            return Err(error);
        }
        refuted |= step.lits.is_empty();
    }
    absent.warn(reader.origin());
    // DRAT may stop once unit propagation finds a conflict.
    Ok(refuted || (!is_parallel && portfolio.has_conflict()))
}

/// Whether a rejected `lemma` follows once the `ignored_deletions` take effect.
fn follows_after(portfolio: &mut Portfolio, ignored_deletions: &[Step], lemma: &Step) -> bool {
    for deletion in ignored_deletions {
        portfolio.delete(deletion, DeletionRule::Strict);
    }
    !ignored_deletions.is_empty() && portfolio.add(lemma, |_| false)
}

/// Reads steps, and can look ahead: the portfolio has as many solvers as the largest label in the file says.
struct Steps<'a> {
    reader: &'a mut ProofReader,
    /// What was read ahead. The end of the file, as `None`, or an error comes last.
    ahead: VecDeque<Result<Option<Step>>>,
    largest_label: u64,
}

impl Steps<'_> {
    /// Answers false at the end.
    fn read(&mut self, step: &mut Step) -> Result<bool> {
        let Some(ahead) = self.ahead.pop_front() else { return self.read_from_file(step) };
        let Some(next) = ahead? else { return Ok(false) };
        *step = next;
        Ok(true)
    }

    fn read_from_file(&mut self, step: &mut Step) -> Result<bool> {
        let has_step = self.reader.read(step)?;
        self.largest_label = self.largest_label.max(step.solver());
        Ok(has_step)
    }

    /// Reads ahead as far as it must.
    fn has_more_solvers_than(&mut self, count: usize) -> bool {
        while self.largest_label <= count as u64 {
            if matches!(self.ahead.back(), Some(Ok(None) | Err(_))) {
                return false;
            }
            let mut step = Step::default();
            let ahead = self.read_from_file(&mut step).map(|has_step| has_step.then_some(step));
            self.ahead.push_back(ahead);
        }
        true
    }
}
