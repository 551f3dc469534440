//! Looks for the likely cause once a DRAT proof is rejected, by reading its steps again.

use super::inputs::Inputs;
use super::portfolio::Portfolio;
use crate::check::diagnosis::{EARLY_LEMMAS, OTHER_FORMULA, note_early_failure};
use crate::check::propagation::ClauseLoader;
use crate::clause::{Clauses, Lit};
use crate::error::{Cause, Error};
use crate::formats::{Kind, ProofReader, Step};
use crate::options::DeletionRule;
use crate::parallel::Cancel;

/// What a literal takes in the lemmas' list and in a checker together, with its share of the watches.
const BYTES_PER_LITERAL: u64 = 24;
/// Advice may take this much memory even under a smaller budget.
const MIN_BYTES: u64 = 1 << 24;

const USES_DELETED: &str = "it follows with clauses that the proof has deleted, as in Z3's proofs: \
     give `options.ignore_deletions`";
const MAY_USE_DELETED: &str =
    "if the solver deletes clauses that it still uses, as Z3 does, give `options.ignore_deletions`";

/// What a DRAT proof was checked against.
pub(crate) struct Advisor<'a> {
    pub cancel: &'a dyn Cancel,
    pub formula: &'a Clauses,
    /// Unit clauses that follow the formula's.
    pub cube: &'a [Lit],
    pub deletion_rule: DeletionRule,
    /// The budget in bytes for the lemmas that are read again.
    pub memory: u64,
}

impl Advisor<'_> {
    /// Adds the likely cause to a rejection of the proof that `reader` has read. Any other error stays as it is.
    pub fn advise(&self, reader: &ProofReader, error: Error) -> Error {
        if error.cause() != Cause::Rejected {
            return error;
        }
        let holds_without_deletions = if self.deletion_rule == DeletionRule::Ignore || !reader.has_deleted {
            Some(false)
        } else {
            self.holds_without_deletions(reader, error.position())
        };
        if holds_without_deletions == Some(true) {
            return error.remark(USES_DELETED);
        }
        match self.early_failure(reader) {
            Some(position) => note_early_failure(error, reader.origin(), position, OTHER_FORMULA),
            None if holds_without_deletions.is_none() => error.remark(MAY_USE_DELETED),
            None => error,
        }
    }

    /// Whether the step at `position`, or without one the empty clause at the end, follows from all clauses before it.
    /// `None` if those cannot be read again, or pass the budget.
    fn holds_without_deletions(&self, reader: &ProofReader, position: Option<u64>) -> Option<bool> {
        let mut replay = reader.replay()?;
        let mut lemmas = Clauses::default();
        let mut room = self.memory.max(MIN_BYTES) / BYTES_PER_LITERAL;
        let mut step = Step::default();
        while replay.read(&mut step).ok()? {
            self.cancel.check_cancelled().ok()?;
            if step.kind == Kind::Delete {
                continue;
            }
            if position.is_some_and(|position| position <= step.position) {
                return Some(self.checker_with(&lemmas).add(&step, |_| false));
            }
            room = room.checked_sub(step.lits.len() as u64 + 1)?;
            lemmas.push(&step.lits);
        }
        Some(self.checker_with(&lemmas).has_conflict())
    }

    /// The position of a lemma among the first that fails, unless another rule for deletions would let all pass.
    fn early_failure(&self, reader: &ProofReader) -> Option<u64> {
        let position = self.early_failure_under(self.deletion_rule, reader)?;
        let mut others =
            [DeletionRule::Strict, DeletionRule::Ignore].into_iter().filter(|&rule| rule != self.deletion_rule);
        others.all(|rule| self.early_failure_under(rule, reader).is_some()).then_some(position)
    }

    fn early_failure_under(&self, rule: DeletionRule, reader: &ProofReader) -> Option<u64> {
        let mut replay = reader.replay()?;
        let mut checker = self.checker_with(&Clauses::default());
        let mut step = Step::default();
        let mut lemmas = 0;
        while lemmas < EARLY_LEMMAS && replay.read(&mut step).ok()? {
            if step.kind == Kind::Delete {
                checker.delete(&step, rule);
                continue;
            }
            lemmas += 1;
            if !checker.add(&step, |_| false) {
                // The empty clause also fails where a proof is merely cut short.
                return (!step.lits.is_empty()).then_some(step.position);
            }
        }
        None
    }

    fn checker_with(&self, lemmas: &Clauses) -> Portfolio {
        let loader = ClauseLoader::new(self.formula.max_variable(), self.formula.len());
        Portfolio::new(Inputs::new(loader, self.formula.iter().chain(self.cube.chunks(1)).chain(lemmas.iter())))
    }
}
