//! The solvers of a PDRAT proof, and the rules by which one may add a clause.

use rustc_hash::{FxHashMap, FxHashSet};

use super::inputs::Inputs;
use super::solver::{Deletion, Solver};
use crate::check::redundancy::Subject;
use crate::clause::{Lit, Mapping};
use crate::formats::Step;
use crate::options::DeletionRule;

/// The solvers that have taken a step so far.
pub(super) struct Portfolio {
    inputs: Inputs,
    /// From labels to indices, so that a huge label costs nothing.
    indices: FxHashMap<u64, usize>,
    solvers: Vec<Solver>,
    /// By solver, the pivots of its RAT steps.
    melted: Vec<FxHashSet<Lit>>,
}

impl Portfolio {
    pub fn new(inputs: Inputs) -> Self {
        Self { inputs, indices: FxHashMap::default(), solvers: Vec::new(), melted: Vec::new() }
    }

    /// Loads a step's clause, and returns the index of its solver.
    fn load(&mut self, step: &Step) -> usize {
        self.inputs.loader.load(&step.lits);
        let index = *self.indices.entry(step.solver()).or_insert(self.solvers.len());
        self.solvers.resize_with(self.indices.len(), Solver::new);
        self.melted.resize_with(self.indices.len(), FxHashSet::default);
        index
    }

    pub fn delete(&mut self, step: &Step, rule: DeletionRule) -> Deletion {
        if rule == DeletionRule::Ignore {
            return Deletion::Done;
        }
        let index = self.load(step);
        self.solvers[index].delete_loaded(&self.inputs, rule == DeletionRule::Strict)
    }

    /// Answers whether a rule allows the addition. `has_more_solvers` tells whether the proof has
    /// more solvers than the given number.
    pub fn add(&mut self, step: &Step, has_more_solvers: impl FnOnce(usize) -> bool) -> bool {
        self.try_add(step, has_more_solvers).is_ok()
    }

    /// Like `add`. Unless the lemma is empty, the error is the clause whose image is not refuted.
    pub fn try_add(
        &mut self,
        step: &Step,
        has_more_solvers: impl FnOnce(usize) -> bool,
    ) -> Result<(), Option<Subject<Vec<Lit>>>> {
        let index = self.load(step);
        // The input's units are the last resort before RAT, since they can touch much of the formula.
        let melts_nothing = self.solvers[index].implies_loaded(&self.inputs)
            || self.is_importable(index, &step.lits, has_more_solvers)
            || (self.solvers[index].adopt_units(&self.inputs) && self.solvers[index].implies_loaded(&self.inputs));
        if !melts_nothing {
            assert!(step.witness.is_empty() || step.solver() == 0, "the rule for sharing allows no witness");
            let &pivot = step.lits.first().ok_or(None)?;
            let loader = &mut self.inputs.loader;
            let witness: Vec<Mapping> =
                step.witness.iter().map(|mapping| mapping.renamed(|lit| loader.inner(lit))).collect();
            let checked = self.solvers[index].check_loaded_redundant(&mut self.inputs, &witness);
            checked.map_err(|failed| {
                Some(failed.map(|lits| lits.iter().map(|&lit| self.inputs.loader.outer(lit)).collect()))
            })?;
            self.melted[index].insert(pivot);
        }
        self.solvers[index].add_loaded(&self.inputs);
        Ok(())
    }

    /// No literal of the clause is melted at the sender, and no negation of one at the receiver. A
    /// solver that has not taken a step yet can send any input clause.
    fn is_importable(&mut self, receiver: usize, lits: &[Lit], has_more_solvers: impl FnOnce(usize) -> bool) -> bool {
        if lits.iter().any(|lit| self.melted[receiver].contains(&!*lit)) {
            return false;
        }
        for (index, sender) in self.solvers.iter_mut().enumerate() {
            if index != receiver
                && sender.has_loaded(&self.inputs)
                && !lits.iter().any(|lit| self.melted[index].contains(lit))
            {
                return true;
            }
        }
        self.inputs.find_loaded().is_some() && has_more_solvers(self.solvers.len())
    }

    /// Whether unit propagation refutes the first solver's formula.
    pub fn has_conflict(&mut self) -> bool {
        let Some(solver) = self.solvers.first_mut() else { return false };
        solver.adopt_units(&self.inputs);
        solver.settle(&self.inputs)
    }
}
