//! CaDiCaL, with its proof steps reported under the caller's own clause IDs.

use std::cell::{RefCell, RefMut};
use std::rc::Rc;

use rustsat::solvers::{ControlSignal, Learn, Solve, SolverResult, Terminate};
use rustsat::types::{Lit as SolverLit, TernaryVal};
use rustsat_cadical::{CaDiCaL, CaDiCaLClause, ClauseId as SolverId, ProofTracerHandle, TraceProof};
use serde::{Deserialize, Serialize};

use super::ids::IdMap;
use crate::clause::{ClauseId, Hint, Lit, Var};
use crate::error::{Error, Result};

/// The techniques that are turned off. They need RAT, or change clauses without a proof step that LRAT can hold.
const NO_RAT: [(&str, i32); 4] = [("factor", 0), ("block", 0), ("cover", 0), ("condition", 0)];

/// CaDiCaL takes over a hundred bytes for each variable up to the largest.
const MAX_VARIABLES: Var = Var::new(1 << 27);

pub(crate) fn solver_version() -> String {
    CaDiCaL::default().signature().replace("cadical-", "CaDiCaL ")
}

pub(super) fn require_few_variables(variables: Var) -> Result<()> {
    if variables > MAX_VARIABLES {
        return Err(Error::malformed(format!("{variables} variables are past the solver's limit of {MAX_VARIABLES}")));
    }
    Ok(())
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) enum Verdict {
    /// The model has the value of each variable, from 1.
    Satisfiable(Vec<bool>),
    Unsatisfiable,
    Stopped,
}

pub(crate) struct Derived<'a> {
    pub lits: &'a [Lit],
    /// The hints have the observer's IDs.
    pub hints: &'a [Hint],
    /// Whether the clause is learnt, rather than a rewritten part of the formula.
    pub is_redundant: bool,
}

pub(crate) trait Observer: 'static {
    const WANTS_HINTS: bool = true;

    /// Returns the ID that later hints use. Nothing follows the empty clause.
    fn derived(&mut self, lemma: Derived) -> Result<ClauseId>;

    fn deleted(&mut self, _id: ClauseId) {}

    /// Called for each conflict, after [`Engine::report_conflicts`].
    fn conflict(&mut self) {}
}

pub(crate) struct Engine<'a, O> {
    // Dropped in this order: the solver calls its tracer to the last.
    solver: CaDiCaL<'a, 'static>,
    _tracer: ProofTracerHandle<Tracer<O>>,
    state: Rc<RefCell<State<O>>>,
    /// The largest variable that the solver has seen.
    variables: Var,
    clause: Vec<SolverLit>,
}

struct State<O> {
    observer: O,
    ids: IdMap,
    /// The ID of the clause that is being added.
    adding: ClauseId,
    /// By variable, in how many clauses it is, if the caller wants to know. An eliminated one is in none.
    ///
    /// Learnt clauses count too. CaDiCaL makes some of them irredundant, and its `strengthen` then
    /// names no literals, so a count of the irredundant clauses alone could not be kept right.
    occurrences: Option<Vec<i32>>,
    is_refuted: bool,
    /// A callback cannot fail, so its error waits here and stops the search.
    failure: Option<Error>,
    lits: Vec<Lit>,
    hints: Vec<Hint>,
}

impl<'a, O: Observer> Engine<'a, O> {
    /// The search stops once `should_stop` says so.
    pub fn new(observer: O, options: &[(&str, i32)], should_stop: impl Fn(&O) -> bool + 'a) -> Result<Self> {
        let mut solver = CaDiCaL::default();
        for &(name, value) in NO_RAT.iter().chain(options) {
            solver.set_option(name, value).map_err(failure)?;
        }
        let state = Rc::new(RefCell::new(State {
            observer,
            ids: IdMap::default(),
            adding: ClauseId::NONE,
            occurrences: None,
            is_refuted: false,
            failure: None,
            lits: Vec::new(),
            hints: Vec::new(),
        }));
        let tracer = solver.connect_proof_tracer(Tracer(Rc::clone(&state)), O::WANTS_HINTS);
        let watched = Rc::clone(&state);
        solver.attach_terminator(move || {
            let state = watched.borrow();
            if state.failure.is_some() || should_stop(&state.observer) {
                ControlSignal::Terminate
            } else {
                ControlSignal::Continue
            }
        });
        Ok(Self { solver, _tracer: tracer, state, variables: Var::default(), clause: Vec::new() })
    }

    pub fn report_conflicts(&mut self) {
        let state = Rc::clone(&self.state);
        self.solver.attach_learner(move |_| state.borrow_mut().observer.conflict(), i32::MAX as usize);
    }

    /// [`Self::can_use`] needs this call, before any clause is added.
    pub fn track_eliminations(&mut self) {
        assert_eq!(self.variables, Var::default(), "occurrences are counted from the first clause");
        self.state.borrow_mut().occurrences = Some(Vec::new());
    }

    pub fn observer(&self) -> RefMut<'_, O> {
        RefMut::map(self.state.borrow_mut(), |state| &mut state.observer)
    }

    pub fn add(&mut self, id: ClauseId, lits: &[Lit]) -> Result<()> {
        self.variables = lits.iter().map(|&lit| lit.var()).fold(self.variables, Var::max);
        require_few_variables(self.variables)?;
        self.state.borrow_mut().adding = id;
        self.clause.clear();
        self.clause.extend(lits.iter().map(|&lit| to_solver(lit)));
        self.solver.add_clause_ref(&self.clause[..]).map_err(failure)
    }

    /// Adds `clauses` with the IDs from 1 up.
    pub fn add_all<'c>(&mut self, clauses: impl Iterator<Item = &'c [Lit]>) -> Result<()> {
        for (id, lits) in ClauseId::all().zip(clauses) {
            self.add(id, lits)?;
        }
        Ok(())
    }

    /// Whether a clause is not satisfied yet, and could not undo the elimination of a variable.
    pub fn can_use(&self, lits: &[Lit]) -> bool {
        let state = self.state.borrow();
        let occurrences = state.occurrences.as_ref().expect("eliminations are tracked");
        let occurs = |lit: Lit| occurrences.get(lit.var().index()).is_some_and(|&count| count > 0);
        lits.iter().all(|&lit| {
            lit.var() <= self.variables
                && match self.solver.current_lit_val(to_solver(lit)) {
                    TernaryVal::True => false,
                    TernaryVal::False => true,
                    TernaryVal::DontCare => occurs(lit),
                }
        })
    }

    pub fn solve(&mut self) -> Result<Verdict> {
        let result = self.solver.solve().map_err(failure)?;
        let state = self.state.borrow();
        if let Some(error) = &state.failure {
            return Err(error.clone());
        }
        match result {
            SolverResult::Unsat if O::WANTS_HINTS && !state.is_refuted => {
                Err(failure("it answered without deriving the empty clause"))
            }
            SolverResult::Unsat => Ok(Verdict::Unsatisfiable),
            SolverResult::Interrupted => Ok(Verdict::Stopped),
            SolverResult::Sat => Ok(Verdict::Satisfiable(self.values()?)),
        }
    }

    /// The model that the solver has found, by variable from 1.
    fn values(&self) -> Result<Vec<bool>> {
        let mut values = Vec::new();
        for number in 1..=self.variables.get() {
            let value = self.solver.lit_val(to_solver(Var::new(number).positive())).map_err(failure)?;
            values.push(value == TernaryVal::True);
        }
        Ok(values)
    }
}

fn failure(why: impl std::fmt::Display) -> Error {
    Error::system(format!("the embedded solver failed: {why}"))
}

fn to_solver(lit: Lit) -> SolverLit {
    SolverLit::new(lit.var().get() - 1, lit.is_negative())
}

impl<O: Observer> State<O> {
    fn count_occurrences(&mut self, clause: &CaDiCaLClause, change: i32) {
        let Some(occurrences) = &mut self.occurrences else { return };
        for variable in clause.iter().map(|lit| lit.vidx() + 1) {
            if occurrences.len() <= variable {
                occurrences.resize(variable + 1, 0);
            }
            occurrences[variable] += change;
        }
    }

    /// Reports a lemma, and returns the observer's ID for it. `None` after the empty clause or a failure.
    fn derive(&mut self, clause: &CaDiCaLClause, antecedents: &[SolverId], is_redundant: bool) -> Option<ClauseId> {
        if self.is_refuted || self.failure.is_some() {
            return None;
        }
        self.is_refuted = clause.is_empty();
        self.lits.clear();
        self.lits.extend(clause.iter().map(|lit| Var::new(lit.vidx32() + 1).lit(lit.is_neg())));
        self.hints.clear();
        if O::WANTS_HINTS {
            self.hints.extend(antecedents.iter().filter_map(|antecedent| self.ids.get(antecedent.0).map(Hint::of)));
            if self.hints.len() < antecedents.len() {
                self.failure = Some(failure("a step rests on a clause that it never reported"));
                return None;
            }
        }
        match self.observer.derived(Derived { lits: &self.lits, hints: &self.hints, is_redundant }) {
            Ok(id) => Some(id),
            Err(error) => {
                self.failure = Some(error);
                None
            }
        }
    }
}

struct Tracer<O>(Rc<RefCell<State<O>>>);

impl<O: Observer> TraceProof for Tracer<O> {
    fn add_original_clause(&mut self, id: SolverId, _: bool, clause: &CaDiCaLClause, restored: bool) {
        let state = &mut *self.0.borrow_mut();
        state.count_occurrences(clause, 1);
        if restored {
            state.ids.set_restorable(id.0, false);
        } else if O::WANTS_HINTS {
            state.ids.insert(id.0, state.adding);
        }
        // CaDiCaL logs no step for an empty input clause, but a proof ends with one.
        if clause.is_empty() {
            state.derive(clause, &[id], false);
        }
    }

    fn add_derived_clause(&mut self, id: SolverId, redundant: bool, clause: &CaDiCaLClause, antecedents: &[SolverId]) {
        let state = &mut *self.0.borrow_mut();
        state.count_occurrences(clause, 1);
        if let Some(own) = state.derive(clause, antecedents, redundant)
            && O::WANTS_HINTS
        {
            state.ids.insert(id.0, own);
        }
    }

    fn delete_clause(&mut self, id: SolverId, _: bool, clause: &CaDiCaLClause) {
        let state = &mut *self.0.borrow_mut();
        state.count_occurrences(clause, -1);
        if !state.is_refuted
            && let Some(own) = state.ids.remove(id.0)
        {
            state.observer.deleted(own);
        }
    }

    fn weaken_minus(&mut self, id: SolverId, _: &CaDiCaLClause) {
        self.0.borrow_mut().ids.set_restorable(id.0, true);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[derive(Default)]
    struct Effort {
        conflicts: u64,
    }

    impl Observer for Effort {
        fn derived(&mut self, _: Derived) -> Result<ClauseId> {
            Ok(ClauseId::new(1))
        }

        fn conflict(&mut self) {
            self.conflicts += 1;
        }
    }

    /// The solver's live clauses, and how many learnt ones it has made irredundant.
    #[derive(Default)]
    struct Mirror {
        variables: BTreeMap<i64, Vec<usize>>,
        strengthened: usize,
    }

    impl TraceProof for Mirror {
        fn add_original_clause(&mut self, id: SolverId, _: bool, clause: &CaDiCaLClause, _: bool) {
            self.variables.insert(id.0, clause.iter().map(|lit| lit.vidx() + 1).collect());
        }

        fn add_derived_clause(&mut self, id: SolverId, _: bool, clause: &CaDiCaLClause, _: &[SolverId]) {
            self.add_original_clause(id, false, clause, false);
        }

        fn delete_clause(&mut self, id: SolverId, _: bool, _: &CaDiCaLClause) {
            self.variables.remove(&id.0);
        }

        fn strengthen(&mut self, _: SolverId) {
            self.strengthened += 1;
        }
    }

    /// Searches for a while, holds the counts against the live clauses, and returns how many were strengthened.
    fn search_and_compare(clauses: &[Vec<Lit>]) -> usize {
        let mut engine = Engine::new(Effort::default(), &[], |effort| effort.conflicts > 8000).unwrap();
        let handle = engine.solver.connect_proof_tracer(Mirror::default(), true);
        engine.report_conflicts();
        engine.track_eliminations();
        engine.add_all(clauses.iter().map(Vec::as_slice)).unwrap();
        let verdict = engine.solve().unwrap();

        let mirror = std::mem::take(engine.solver.proof_tracer_mut(&handle));
        let mut expected = vec![0; engine.variables.index() + 1];
        for &variable in mirror.variables.values().flatten() {
            expected[variable] += 1;
        }
        assert_eq!(engine.state.borrow().occurrences, Some(expected));
        if matches!(verdict, Verdict::Stopped) {
            let lits = (1..=engine.variables.get()).map(|variable| Var::new(variable).positive());
            let usable = lits.filter(|&lit| engine.can_use(&[lit]) && engine.can_use(&[!lit])).count();
            assert_eq!(usable as i64, engine.solver.get_active());
        }
        // The solver calls its tracers to the last.
        drop(engine);
        mirror.strengthened
    }

    #[test]
    fn occurrences_stay_exact_when_learnt_clauses_become_irredundant() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut strengthened = 0;
        for variables in [150, 200, 300, 400] {
            let mut clauses: Vec<Vec<Lit>> = Vec::new();
            // Variables that are close meet often, so that learnt clauses are short and subsume others.
            for window in [12, 30, variables] {
                for _ in 0..variables * 7 / 5 {
                    let start = random.u32(..variables);
                    let near = random.choose_multiple(start..start + window, 3);
                    clauses.push(near.iter().map(|near| Var::new(near % variables + 1).lit(random.bool())).collect());
                }
            }
            strengthened += search_and_compare(&clauses);
        }
        assert!(strengthened > 0);
    }
}
