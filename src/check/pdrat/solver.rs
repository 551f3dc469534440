//! One solver's formula in PDRAT, and the rules over it.
//!
//! The solvers share one copy of the input clauses. A solver adopts an input clause into its own
//! propagator only when it may matter there: when one of the clause's first two literals becomes
//! false, or a step names it. So its top level lasts while other solvers take their turns, and its
//! memory follows what its steps have touched.

use rustc_hash::FxHashSet;

use super::inputs::{Inputs, occurrences_in};
use crate::check::Occurrences;
use crate::check::propagation::{ClauseLoader, ClauseRef, Copies, Multiset, NO_REASON, Propagator, State};
use crate::check::redundancy::{Candidates, Refuter, Subject, check_redundant};
use crate::clause::{ClauseId, Lit, Mapping, Var, Witness};

/// What came of a deletion.
#[derive(PartialEq)]
pub(super) enum Deletion {
    Done,
    Absent,
    /// The clause is a unit or a reason, and stays.
    Ignored,
}

pub(super) struct Solver {
    /// Numbers the variables that this solver has touched, for its propagator.
    own: ClauseLoader,
    propagator: Propagator<'static>,
    multiset: Multiset,
    /// The input clauses that it has adopted, whether or not it deleted them later.
    adopted: FxHashSet<ClauseRef>,
    /// By its own literal, whether it has adopted all input clauses that lead with it.
    has_leading: Vec<bool>,
    /// Whether it has adopted the input clauses of under two literals.
    has_short_inputs: bool,
    /// Made when a step that is not RUP first asks. It may list clauses that are gone.
    occurrences: Option<Occurrences<ClauseRef>>,
}

impl Solver {
    pub fn new() -> Self {
        Self {
            own: ClauseLoader::new(Var::default(), 0),
            propagator: Propagator::default(),
            multiset: Multiset::default(),
            adopted: FxHashSet::default(),
            has_leading: Vec::new(),
            has_short_inputs: false,
            occurrences: None,
        }
    }

    /// Loads a clause in the numbering of the inputs into `own`.
    fn load(&mut self, lits: &[Lit]) {
        self.own.load(lits);
        self.propagator.reserve(self.own.count());
        self.has_leading.resize(self.own.count(), false);
    }

    /// Counts more copies of a clause. Returns it if it is new, and still to be watched.
    fn store(&mut self, lits: &[Lit], count: usize) -> Option<ClauseRef> {
        self.load(lits);
        let arena = &mut self.propagator.arena;
        if let Some(copies) = self.multiset.get_mut(arena, &self.own) {
            copies.count += count;
            return None;
        }
        let clause = arena.store(ClauseId::NONE, &self.own.clause);
        self.multiset.insert(arena, Copies { clause, count });
        if let Some(occurrences) = &mut self.occurrences {
            occurrences.insert(clause, arena.lits(clause).iter().copied());
        }
        Some(clause)
    }

    /// Returns this solver's copy of an input clause if it is new, and still to be watched.
    fn adopt(&mut self, inputs: &Inputs, input: ClauseRef) -> Option<ClauseRef> {
        if !self.adopted.insert(input) {
            return None;
        }
        self.store(inputs.arena.lits(input), inputs.multiset.count(&inputs.arena, input))
    }

    fn adopt_at_top_level(&mut self, inputs: &Inputs, clauses: &[ClauseRef]) {
        for &input in clauses {
            if let Some(clause) = self.adopt(inputs, input) {
                self.propagator.insert(clause);
            }
        }
    }

    /// The input clauses that may start to propagate once its own `lit` is true.
    fn take_leading<'a>(&mut self, inputs: &'a Inputs, lit: Lit) -> &'a [ClauseRef] {
        let has_leading = &mut self.has_leading[(!lit).index()];
        if *has_leading {
            return &[];
        }
        *has_leading = true;
        inputs.leading_with(self.own.outer(!lit))
    }

    /// Lets the input's units take part from now on, and answers whether they did not before. They
    /// can touch much of the formula, so a solver goes without them for as long as it can.
    pub fn adopt_units(&mut self, inputs: &Inputs) -> bool {
        if self.has_short_inputs {
            return false;
        }
        self.has_short_inputs = true;
        self.adopt_at_top_level(inputs, &inputs.short);
        true
    }

    /// Propagates at the top level, and answers whether that conflicts.
    pub fn settle(&mut self, inputs: &Inputs) -> bool {
        loop {
            let mut implied = Vec::new();
            let conflict = self.propagator.settle(|lit| implied.push(lit));
            if implied.is_empty() {
                return conflict.is_some();
            }
            for lit in implied {
                let leading = self.take_leading(inputs, lit);
                self.adopt_at_top_level(inputs, leading);
            }
        }
    }

    /// Whether its formula has the loaded clause.
    pub fn has_loaded(&mut self, inputs: &Inputs) -> bool {
        self.load(&inputs.loader.clause);
        self.multiset.get(&self.propagator.arena, &self.own).is_some()
            || inputs.find_loaded().is_some_and(|copies| !self.adopted.contains(&copies.clause))
    }

    pub fn add_loaded(&mut self, inputs: &Inputs) {
        if let Some(clause) = self.store(&inputs.loader.clause, 1) {
            self.propagator.insert(clause);
        }
    }

    /// Deletes a copy of the loaded clause. Unless `strict`, a unit or a reason stays.
    pub fn delete_loaded(&mut self, inputs: &Inputs, strict: bool) -> Deletion {
        if let Some(input) = inputs.find_loaded() {
            self.adopt_at_top_level(inputs, &[input.clause]);
        }
        if !strict {
            self.adopt_units(inputs);
        }
        // A conflict at the top level lasts for as long as its reasons stay, so no deletion matters any more.
        if self.settle(inputs) && !strict {
            return Deletion::Done;
        }
        self.load(&inputs.loader.clause);
        let propagator = &mut self.propagator;
        let Some(Copies { clause, count }) = self.multiset.get_mut(&propagator.arena, &self.own) else {
            return Deletion::Absent;
        };
        let clause = *clause;
        if *count > 1 {
            *count -= 1;
        } else if strict || self.own.clause.len() > 1 && propagator.implied_by(clause).is_none() {
            self.multiset.remove(&propagator.arena, clause);
            propagator.remove(clause);
            propagator.arena.release(clause);
        } else {
            return Deletion::Ignored;
        }
        Deletion::Done
    }

    /// Whether the loaded clause is an asymmetric tautology.
    pub fn implies_loaded(&mut self, inputs: &Inputs) -> bool {
        if self.settle(inputs) {
            return true;
        }
        self.load(&inputs.loader.clause);
        self.assuming(inputs, &self.own.clause.clone(), |_| false)
    }

    /// Checks the loaded clause, which is neither implied nor empty, by its `witness`. That is numbered as the inputs
    /// are, and so is the clause that fails.
    pub fn check_loaded_redundant(
        &mut self,
        inputs: &mut Inputs,
        witness: &[Mapping],
    ) -> Result<(), Subject<Vec<Lit>>> {
        debug_assert!(self.has_short_inputs, "no rule is tried in vain for lack of units");
        let touched_inputs = inputs.touched_by(&Witness::new(&inputs.loader.clause, witness));
        self.adopt_at_top_level(inputs, &touched_inputs);
        self.settle(inputs);
        let witness: Vec<Mapping> = witness.iter().map(|mapping| mapping.renamed(|lit| self.own.inner(lit))).collect();
        self.load(&inputs.loader.clause);
        let lemma = self.own.clause.clone();
        let mut outcome = Ok(());
        self.assuming(inputs, &lemma, |solver| {
            let mut search = Search { solver, inputs, looks_up: !witness.is_empty(), has_given_touched: false };
            outcome = check_redundant(&mut search, &lemma, &Witness::new(&lemma, &witness));
            outcome.is_ok()
        });
        let outer_lits = |clause| self.propagator.arena.lits(clause).iter().map(|&lit| self.own.outer(lit)).collect();
        outcome.map_err(|subject| subject.map(outer_lits))
    }

    /// Whether it has added or adopted a clause with just these of its own literals, and not deleted it.
    fn has_stored(&mut self, lits: &[Lit]) -> bool {
        let outer_lits: Vec<Lit> = lits.iter().map(|&lit| self.own.outer(lit)).collect();
        self.load(&outer_lits);
        self.multiset.get(&self.propagator.arena, &self.own).is_some()
    }

    /// Whether making its own `lits` false gives a conflict, or else `otherwise` holds then.
    fn assuming(&mut self, inputs: &Inputs, lits: &[Lit], otherwise: impl FnOnce(&mut Self) -> bool) -> bool {
        let start = self.propagator.trail().len();
        let mut is_satisfied = false;
        for &lit in lits {
            if self.propagator.is_true(lit) {
                is_satisfied = true;
                break;
            }
            if !self.propagator.is_false(lit) {
                self.propagator.assign(!lit, NO_REASON);
            }
        }
        let holds = is_satisfied || self.conflicts(inputs, start) || otherwise(self);
        self.propagator.backtrack(start);
        holds
    }

    /// Propagates the trail from `next` on, adopting input clauses on the way.
    fn conflicts(&mut self, inputs: &Inputs, mut next: usize) -> bool {
        while self.propagator.propagate().is_none() {
            let end = self.propagator.trail().len();
            if next == end {
                return false;
            }
            let mut has_conflict = false;
            for index in next..end {
                for &input in self.take_leading(inputs, self.propagator.trail()[index]) {
                    if let Some(clause) = self.adopt(inputs, input) {
                        has_conflict |= self.propagator.attach(clause).is_some();
                    }
                }
            }
            next = end;
            if has_conflict {
                break;
            }
        }
        true
    }
}

/// Refutes images by propagation in one solver's formula, which has adopted all input clauses that are touched.
struct Search<'a> {
    solver: &'a mut Solver,
    inputs: &'a Inputs,
    /// Under a symmetry nearly every image is a clause of the formula, while the resolvents of RAT seldom are.
    looks_up: bool,
    has_given_touched: bool,
}

impl Refuter for Search<'_> {
    type Clause = ClauseRef;
    type Failure = Subject<ClauseRef>;

    fn lits(&self, clause: ClauseRef) -> impl Iterator<Item = Lit> {
        self.solver.propagator.arena.lits(clause).iter().copied()
    }

    fn refute(&mut self, subject: Subject<ClauseRef>, image: &[Lit]) -> Result<(), Self::Failure> {
        let holds =
            (self.looks_up && self.solver.has_stored(image)) || self.solver.assuming(self.inputs, image, |_| false);
        if holds { Ok(()) } else { Err(subject) }
    }
}

impl Candidates for Search<'_> {
    fn next_touched(&mut self, witness: &Witness) -> Vec<ClauseRef> {
        if std::mem::replace(&mut self.has_given_touched, true) {
            return Vec::new();
        }
        let Solver { propagator, multiset, occurrences, .. } = self.solver;
        let arena = &propagator.arena;
        // A deleted clause may have left its memory to another.
        let is_current = |clause, lit| arena.state(clause) != State::Absent && arena.lits(clause).contains(&lit);
        occurrences.get_or_insert_with(|| occurrences_in(arena, multiset)).touched_by(witness, is_current)
    }
}
