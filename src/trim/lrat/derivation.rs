//! An LRAT proof in memory, with its clauses numbered densely.

use rustc_hash::FxHashMap;

use crate::backward::{TrimContext, next_id};
use crate::clause::{ClauseId, Clauses, CompactHint, Hint, Lists, Lit, Var, max_variable};
use crate::error::{Error, Result};
use crate::formats::Origin;

/// Stands for a hint that names no live clause, which is an error only in a step that is needed.
pub(super) const UNKNOWN: ClauseId = ClauseId::NONE;

/// IDs count the formula's clauses, the premises and the lemmas. The last lemma is the goal.
pub(crate) struct Derivation<'a> {
    formula: &'a Clauses,
    /// Premises and lemmas.
    clauses: Clauses,
    premise_count: usize,
    /// The hints of each of `clauses`.
    hints: Lists<CompactHint>,
    largest_variable: Var,
    /// `None` for a derivation that was not read from a file.
    pub(super) file: Option<ProofFile>,
}

/// What a message needs to know of the file.
pub(super) struct ProofFile {
    pub origin: Origin,
    /// The first lemma that is in the file. Those before restate input clauses without their repeats.
    pub first_lemma: ClauseId,
    /// Where each lemma is in the file.
    pub locations: Vec<Location>,
    /// By lemma, its first unknown hint as the file has it.
    pub unknown: FxHashMap<ClauseId, ClauseId>,
}

/// A lemma's ID and position in its file.
#[derive(Clone, Copy)]
pub(super) struct Location {
    pub id: ClauseId,
    pub position: u64,
}

impl<'a> Derivation<'a> {
    pub fn new(trimming: &TrimContext<'a>) -> Self {
        Self {
            formula: trimming.formula,
            clauses: Clauses::default(),
            premise_count: 0,
            hints: Lists::default(),
            largest_variable: trimming.variables,
            file: None,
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
        let (clauses, first) =
            if id.index() < self.formula.len() { (self.formula, 0) } else { (&self.clauses, self.formula.len()) };
        clauses.get(id.index() - first)
    }

    pub fn hints(&self, id: ClauseId) -> impl ExactSizeIterator<Item = Hint> + Clone {
        self.hints.get(id.index() - self.formula.len()).iter().map(|&hint| hint.into())
    }

    fn locate(&self, id: ClauseId) -> Option<Location> {
        let lemma_index = id.index().checked_sub(self.first_lemma().index())?;
        self.file.as_ref()?.locations.get(lemma_index).copied()
    }

    pub(super) fn id_in_file(&self, id: ClauseId) -> ClauseId {
        match self.locate(id) {
            Some(location) => location.id,
            None => id,
        }
    }

    pub(super) fn unknown_hint(&self, lemma: ClauseId) -> Error {
        let hint = self.file.as_ref().and_then(|file| file.unknown.get(&lemma)).copied().unwrap_or_default();
        self.rejection(lemma, &format!("hint {hint} is not a live clause"))
    }

    pub(super) fn rejection(&self, lemma: ClauseId, why: &str) -> Error {
        match (&self.file, self.locate(lemma)) {
            (Some(file), Some(Location { id, position })) => file.origin.rejection(
                position,
                Some(id),
                self.lits(lemma),
                format!("clause {id} does not follow: {why}"),
            ),
            _ => Error::system(format!("internal error: lemma {lemma} of a rewritten proof does not follow: {why}")),
        }
    }
}
