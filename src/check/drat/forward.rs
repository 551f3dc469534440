//! Checks each step of PDRAT in turn: Algorithm 1 of Philipp's parallel DRAT, with a corrected
//! sharing rule. A DRAT derivation is the case of one solver.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::AbsentDeletions;
use super::portfolio::Portfolio;
use crate::check::{Checking, show};
use crate::cluster::Cluster;
use crate::error::{Cause, Result};
use crate::formats::{Clauses, Dialect, Kind, Lit, ProofReader, Step};
use crate::report::Progress;

/// Answers whether the formula is refuted.
pub(crate) fn check(
    cluster: &Cluster,
    formula: &Clauses,
    reader: &mut ProofReader,
    checking: &Checking,
    progress: &Progress,
) -> Result<bool> {
    let is_parallel = reader.dialect() == Dialect::Pdrat;
    let mut portfolio = Portfolio::new(formula);
    let mut steps = Steps { reader, ahead: VecDeque::new(), largest_label: 0 };
    // Numbered as they appear, so that a huge label costs nothing.
    let mut solvers = FxHashMap::default();
    let mut melted: Vec<FxHashSet<Lit>> = Vec::new();
    let mut refuted = formula.iter().any(<[_]>::is_empty);
    let (mut step, mut absent) = (Step::default(), AbsentDeletions::default());
    while (checking.derivation || !refuted) && steps.read(&mut step)? {
        cluster.proceed()?;
        progress.reach(steps.reader.offset());
        let solver = *solvers.entry(step.id).or_insert(melted.len());
        melted.resize_with(solvers.len(), FxHashSet::default);
        portfolio.select(solver);
        portfolio.load(&step.lits);
        if step.kind == Kind::Delete {
            if !portfolio.delete(is_parallel || checking.strict_deletions) {
                absent.note(step.place);
            }
            continue;
        }
        let has_idle_solver = || is_parallel && steps.has_more_solvers_than(solvers.len());
        if !portfolio.is_implied() && !is_importable(&portfolio, &melted, solver, &step.lits, has_idle_solver) {
            if !portfolio.is_rat() {
                let rules = if is_parallel {
                    format!("for solver {} is neither AT, nor importable, nor RAT", step.id)
                } else {
                    "is neither RUP nor RAT".into()
                };
                return Err(reader.origin().error(
                    Cause::Rejected,
                    step.place,
                    format!("{} {rules}", show(&step.lits)),
                ));
            }
            melted[solver].insert(step.lits[0]);
        }
        portfolio.add();
        refuted |= step.lits.is_empty();
    }
    absent.warn(reader.origin());
    // DRAT may stop once unit propagation finds a conflict.
    Ok(refuted || !is_parallel && !melted.is_empty() && portfolio.settle())
}

/// The portfolio has as many solvers as the largest label in the file says, which may come later.
struct Steps<'a> {
    reader: &'a mut ProofReader,
    ahead: VecDeque<Result<Option<Step>>>,
    largest_label: u64,
}

impl Steps<'_> {
    fn read(&mut self, step: &mut Step) -> Result<bool> {
        match self.ahead.pop_front() {
            Some(ahead) => Ok(ahead?.map(|ahead| *step = ahead).is_some()),
            None => self.read_from_file(step),
        }
    }

    fn read_from_file(&mut self, step: &mut Step) -> Result<bool> {
        self.reader.read(step).inspect(|_| self.largest_label = self.largest_label.max(step.id))
    }

    /// Reads ahead as far as it must.
    fn has_more_solvers_than(&mut self, count: usize) -> bool {
        while self.largest_label <= count as u64 && self.ahead.back().is_none_or(|last| matches!(last, Ok(Some(_)))) {
            let mut step = Step::default();
            let ahead = self.read_from_file(&mut step).map(|is_there| is_there.then_some(step));
            self.ahead.push_back(ahead);
        }
        self.largest_label > count as u64
    }
}

/// No literal of the clause is melted at the sender, and no negation of one at the receiver. A
/// solver that has not taken a step yet can send any input clause.
fn is_importable(
    portfolio: &Portfolio,
    melted: &[FxHashSet<Lit>],
    receiver: usize,
    lits: &[Lit],
    has_idle_solver: impl FnOnce() -> bool,
) -> bool {
    let can_send = |sender: usize| {
        sender != receiver
            && portfolio.copies(sender).next().is_some()
            && !lits.iter().any(|lit| melted[sender].contains(lit))
    };
    !lits.iter().any(|lit| melted[receiver].contains(&(lit ^ 1)))
        && ((0..melted.len()).any(can_send) || portfolio.input_has_loaded() && has_idle_solver())
}
