//! The variables that stand for those of the proof, their definitions, and the IDs of all that is written.

use rustc_hash::FxHashMap;

use crate::clause::{ClauseId, Definition, Lit, Var, is_tautology};
use crate::error::{Error, Result};
use crate::formats::writer::Encoding;

/// Where the clauses of the definitions stand.
#[derive(Clone, Copy)]
pub(crate) enum DefinitionsAs {
    /// In the proof, as RAT steps on their new variables.
    RatSteps,
    /// After the formula's, as in a ledger. The lemmas' IDs leave room for `max_count` definitions.
    Inputs { max_count: u64 },
}

/// A variable with its definition.
#[derive(Clone, Copy)]
pub(super) struct Gate {
    pub variable: Var,
    definition: Definition,
    first_id: ClauseId,
}

impl Gate {
    /// The clause that, where the gate's `condition` has the given value, takes `false_lit` of its variable back to the input.
    #[inline]
    pub fn clause(&self, condition: bool, false_lit: Lit) -> (ClauseId, [Lit; 3]) {
        debug_assert_eq!(false_lit.var(), self.variable);
        let index = 2 * usize::from(!condition) + usize::from(false_lit.is_negative());
        (self.first_id + index as u64, self.definition.padded_clauses(self.variable)[index])
    }
}

pub(super) struct Gates {
    style: DefinitionsAs,
    formula_variables: Var,
    input_count: u64,
    /// The variables of the proof for which another one stands.
    successors: FxHashMap<Var, Var>,
    count: u64,
    /// All of them, unless they are written as steps.
    pub definitions: Vec<Definition>,
    next_id: ClauseId,
}

impl Gates {
    pub fn new(style: DefinitionsAs, formula_variables: Var, input_count: u64) -> Self {
        let reserved = match style {
            DefinitionsAs::RatSteps => 0,
            DefinitionsAs::Inputs { max_count } => Definition::CLAUSE_COUNT as u64 * max_count,
        };
        let next_id = ClauseId::new(input_count + reserved + 1);
        Self {
            style,
            formula_variables,
            input_count,
            successors: FxHashMap::default(),
            count: 0,
            definitions: Vec::new(),
            next_id,
        }
    }

    /// Returns the first of `count` IDs for lemmas.
    pub fn take_ids(&mut self, count: u64) -> ClauseId {
        self.next_id = self.next_id + count;
        self.next_id - count
    }

    pub fn largest_variable(&self) -> Var {
        Var::new(self.formula_variables.get() + self.count as u32)
    }

    /// What stands for a literal of the proof. A new variable must have been introduced.
    #[inline]
    pub fn current(&self, lit: Lit) -> Lit {
        debug_assert!(!self.is_new(lit.var()));
        self.successors.get(&lit.var()).map_or(lit, |&successor| lit.with_var(successor))
    }

    pub fn replace(&mut self, variable: Var, successor: Var) {
        self.successors.insert(variable, successor);
    }

    /// Whether a variable of the proof is not the formula's, and nothing stands for it yet.
    #[inline]
    pub fn is_new(&self, variable: Var) -> bool {
        variable > self.formula_variables && !self.successors.contains_key(&variable)
    }

    /// Gives the variable of `lit` a definition if the formula lacks it. Any value will do, since no clause has it yet.
    #[inline]
    pub fn introduce(&mut self, lit: Lit, out: &mut Vec<u8>) -> Result<()> {
        if self.is_new(lit.var()) {
            let gate = self.define(Definition::copy_of(Var::new(1).positive()), out)?;
            self.replace(lit.var(), gate.variable);
        }
        Ok(())
    }

    /// Returns what stands for the disjunction of the proof's `lits`, and its gates. Each adds one literal.
    pub fn define_disjunction(&mut self, lits: &[Lit], out: &mut Vec<u8>) -> Result<(Lit, Vec<Gate>)> {
        let mut condition = self.current(lits[0]);
        let mut disjunction = Vec::new();
        for &lit in &lits[1..] {
            let gate = self.define(Definition { condition, then: condition, otherwise: self.current(lit) }, out)?;
            condition = gate.variable.positive();
            disjunction.push(gate);
        }
        Ok((condition, disjunction))
    }

    /// Appends any steps to `out`.
    pub fn define(&mut self, definition: Definition, out: &mut Vec<u8>) -> Result<Gate> {
        require_room(self.formula_variables, self.count + 1)?;
        let first_as_input = ClauseId::new(self.input_count + Definition::CLAUSE_COUNT as u64 * self.count + 1);
        self.count += 1;
        let variable = self.largest_variable();
        if let DefinitionsAs::Inputs { max_count } = self.style {
            assert!(self.count <= max_count, "the definitions stay below the lemmas' IDs");
            self.definitions.push(definition);
            return Ok(Gate { variable, definition, first_id: first_as_input });
        }
        let first_id = self.take_ids(Definition::CLAUSE_COUNT as u64);
        for (mut lits, offset) in definition.clauses(variable).into_iter().zip(0..) {
            if !is_tautology(&lits) {
                // The new variable is the pivot, and each resolvent on it is a tautology.
                lits.rotate_right(1);
                Encoding::Binary.lrat_addition(out, first_id + offset, &lits, &[]);
            }
        }
        Ok(Gate { variable, definition, first_id })
    }
}

pub(super) fn require_room(formula_variables: Var, definition_count: u64) -> Result<()> {
    if u64::from(formula_variables.get()) + definition_count <= Var::MAX.get().into() {
        return Ok(());
    }
    Err(Error::malformed(format!(
        "with the definitions for its RAT, PR and SR steps, the proof would be past the limit of {} variables",
        Var::MAX
    )))
}
