//! Checks each step of PDRAT in turn: Algorithm 1 of Philipp's parallel DRAT, with a corrected
//! sharing rule. A DRAT derivation is the case of one solver.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::portfolio::{Inputs, Solver};
use super::{AbsentDeletions, NEITHER_RULE, OTHER_FORMULA};
use crate::check::literals::Literals;
use crate::check::{Checking, EARLY_LEMMAS, Trimming, show};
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
    let mut portfolio =
        Portfolio::new(Inputs::new(Literals::new(formula.max_variable(), formula.len()), formula.iter()));
    let mut steps = Steps { reader, ahead: VecDeque::new(), largest_label: 0 };
    let mut refuted = formula.iter().any(<[_]>::is_empty);
    let (mut step, mut absent, mut lemmas) = (Step::default(), AbsentDeletions::default(), 0);
    while (checking.derivation || !refuted) && steps.read(&mut step)? {
        cluster.proceed()?;
        progress.reach(steps.reader.offset());
        if step.kind == Kind::Delete {
            if !portfolio.delete(&step, is_parallel || checking.strict_deletions) {
                absent.note(step.place);
            }
            continue;
        }
        lemmas += 1;
        if !portfolio.add(&step, |busy| is_parallel && steps.has_more_solvers_than(busy)) {
            let rules = if is_parallel {
                format!("for solver {} is not AT, not importable, and not RAT on its first literal", step.id)
            } else {
                NEITHER_RULE.into()
            };
            let error = reader.origin().error(Cause::Rejected, step.place, format!("{} {rules}", show(&step.lits)));
            return Err(if lemmas <= EARLY_LEMMAS { error.remark(OTHER_FORMULA) } else { error });
        }
        refuted |= step.lits.is_empty();
    }
    absent.warn(reader.origin());
    // DRAT may stop once unit propagation finds a conflict.
    Ok(refuted || !is_parallel && portfolio.has_conflict())
}

/// Whether one of the first lemmas among the `opening` steps of a DRAT proof does not follow.
pub(super) fn fails_early(trimming: &Trimming, opening: &[Step]) -> bool {
    let literals = Literals::new(trimming.variables, trimming.formula.len());
    let mut portfolio = Portfolio::new(Inputs::new(literals, trimming.formula.iter().chain(trimming.cube.chunks(1))));
    let mut lemmas = 0;
    for step in opening {
        lemmas += usize::from(step.kind == Kind::Add);
        match step.kind {
            Kind::Delete => _ = portfolio.delete(step, trimming.strict_deletions),
            _ if lemmas > EARLY_LEMMAS || step.lits.is_empty() => break,
            _ if !portfolio.add(step, |_| false) => return true,
            _ => {}
        }
    }
    false
}

/// The solvers that have taken a step so far.
struct Portfolio {
    inputs: Inputs,
    /// From labels to indices, so that a huge label costs nothing.
    indices: FxHashMap<u64, usize>,
    solvers: Vec<Solver>,
    /// By solver, the pivots of its RAT steps.
    melted: Vec<FxHashSet<Lit>>,
}

impl Portfolio {
    fn new(inputs: Inputs) -> Self {
        Self { inputs, indices: FxHashMap::default(), solvers: Vec::new(), melted: Vec::new() }
    }

    /// Loads a step's clause, and returns the index of its solver.
    fn load(&mut self, step: &Step) -> usize {
        self.inputs.literals.load(&step.lits);
        let index = *self.indices.entry(step.id).or_insert(self.solvers.len());
        self.solvers.resize_with(self.indices.len(), Solver::new);
        self.melted.resize_with(self.indices.len(), FxHashSet::default);
        index
    }

    /// Answers whether the solver had the clause.
    fn delete(&mut self, step: &Step, strict: bool) -> bool {
        let index = self.load(step);
        self.solvers[index].delete_loaded(&self.inputs, strict)
    }

    /// Answers whether a rule allows the addition. `has_more_solvers` tells whether the proof has
    /// more solvers than the given number.
    fn add(&mut self, step: &Step, has_more_solvers: impl FnOnce(usize) -> bool) -> bool {
        let index = self.load(step);
        let melts_nothing = self.solvers[index].implies_loaded(&self.inputs)
            || self.is_importable(index, &step.lits, has_more_solvers)
            || self.solvers[index].adopt_units(&self.inputs) && self.solvers[index].implies_loaded(&self.inputs);
        if !melts_nothing {
            if !self.solvers[index].has_loaded_as_rat(&mut self.inputs) {
                return false;
            }
            self.melted[index].insert(step.lits[0]);
        }
        self.solvers[index].add_loaded(&self.inputs);
        true
    }

    /// No literal of the clause is melted at the sender, and no negation of one at the receiver. A
    /// solver that has not taken a step yet can send any input clause.
    fn is_importable(&mut self, receiver: usize, lits: &[Lit], has_more_solvers: impl FnOnce(usize) -> bool) -> bool {
        if lits.iter().any(|lit| self.melted[receiver].contains(&(lit ^ 1))) {
            return false;
        }
        let mut senders = self.solvers.iter_mut().zip(&self.melted).enumerate().filter(|(index, _)| *index != receiver);
        senders.any(|(_, (sender, melted))| {
            sender.has_loaded(&self.inputs) && !lits.iter().any(|lit| melted.contains(lit))
        }) || self.inputs.find_loaded().is_some() && has_more_solvers(self.solvers.len())
    }

    /// Whether unit propagation refutes the first solver's formula.
    fn has_conflict(&mut self) -> bool {
        self.solvers.first_mut().is_some_and(|solver| {
            solver.adopt_units(&self.inputs);
            solver.settle(&self.inputs)
        })
    }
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
