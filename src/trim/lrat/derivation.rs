//! An LRAT proof in memory, with its clauses numbered densely.

use crate::backward::{TrimContext, next_id};
use crate::clause::{ClauseId, Clauses, CompactHint, Hint, Lists, Lit, Var, max_variable};
use crate::error::Result;

/// Stands for a hint that names no live clause, which is an error only in a step that is needed.
pub(super) const UNKNOWN: ClauseId = ClauseId::NONE;

/// The clauses that hints can name.
pub(crate) trait ClauseTable: Sync {
    fn lits(&self, id: ClauseId) -> &[Lit];

    /// No clause and no lemma that is checked has a larger variable.
    fn largest_variable(&self) -> Var;
}

/// IDs count the formula's clauses, the premises and the lemmas. The last lemma is the goal.
pub(crate) struct Derivation<'a> {
    formula: &'a Clauses,
    /// Premises and lemmas.
    clauses: Clauses,
    premise_count: usize,
    /// The hints of each of `clauses`.
    hints: Lists<CompactHint>,
    largest_variable: Var,
}

impl<'a> Derivation<'a> {
    pub fn new(trimming: &TrimContext<'a>) -> Self {
        Self {
            formula: trimming.formula,
            clauses: Clauses::default(),
            premise_count: 0,
            hints: Lists::default(),
            largest_variable: trimming.variables,
        }
    }

    /// Adds a clause that needs no derivation. All come before the first lemma.
    pub fn premise(&mut self, lits: &[Lit]) -> Result<ClauseId> {
        assert_eq!(self.premise_count, self.clauses.len(), "a lemma must never pass for a premise");
        self.premise_count += 1;
        self.lemma(lits, &[])
    }

    /// Adds a lemma, unchecked. Its hints name earlier clauses.
    pub fn lemma(&mut self, lits: &[Lit], hints: &[Hint]) -> Result<ClauseId> {
        let id = next_id(self.formula.len() + self.clauses.len())?;
        debug_assert!(hints.iter().all(|hint| hint.id() < id), "no lemma rests on itself");
        self.clauses.push(lits);
        self.hints.push_all(hints.iter().map(|&hint| hint.into()));
        self.largest_variable = self.largest_variable.max(max_variable(lits));
        Ok(id)
    }

    pub fn first_lemma(&self) -> ClauseId {
        ClauseId::from_index(self.formula.len() + self.premise_count)
    }

    pub fn last_id(&self) -> ClauseId {
        ClauseId::new((self.formula.len() + self.clauses.len()) as u64)
    }

    pub fn largest_variable(&self) -> Var {
        self.largest_variable
    }

    #[inline]
    pub fn lits(&self, id: ClauseId) -> &[Lit] {
        lits_among(self.formula, &self.clauses, id)
    }

    pub fn hints(&self, id: ClauseId) -> impl ExactSizeIterator<Item = Hint> + Clone {
        self.hints.get(id.index() - self.formula.len()).iter().map(|&hint| hint.into())
    }
}

impl ClauseTable for Derivation<'_> {
    #[inline(always)]
    fn lits(&self, id: ClauseId) -> &[Lit] {
        self.lits(id)
    }

    fn largest_variable(&self) -> Var {
        self.largest_variable
    }
}

/// The clause with this `id`, where the IDs count the clauses of `formula` and then the `others`.
#[inline(always)]
pub(super) fn lits_among<'a>(formula: &'a Clauses, others: &'a Clauses, id: ClauseId) -> &'a [Lit] {
    let is_input = id.index() < formula.len();
    let (clauses, first) = std::hint::select_unpredictable(is_input, (formula, 0), (others, formula.len()));
    clauses.get(id.index() - first)
}
