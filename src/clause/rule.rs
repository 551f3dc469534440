//! The rules by which a lemma may be added, and which of them a step calls for.

use serde::{Deserialize, Serialize};

use super::id::Hint;
use super::lit::Lit;
use super::literals::is_tautology;
use super::witness::Mapping;

/// Each rule includes those before it, so a proof needs the maximum of its steps' rules.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Rule {
    /// Reverse unit propagation.
    #[default]
    Rup,
    /// Resolution asymmetric tautology.
    Rat,
    /// Propagation redundancy.
    Pr,
    /// Substitution redundancy.
    Sr,
}

impl Rule {
    /// The rule of a lemma that is not RUP.
    pub fn of_witness(witness: &[Mapping]) -> Self {
        match witness {
            [] => Self::Rat,
            _ if witness.iter().all(|mapping| mapping.true_lit().is_some()) => Self::Pr,
            _ => Self::Sr,
        }
    }

    /// The rule that a step with hints claims by its shape. The empty clause and a tautology are never more than RUP.
    ///
    /// Only propagation shows the truth: a step may list candidates in vain, and a RAT step without any candidate may
    /// have the hints of a RUP step.
    pub fn claimed(lits: &[Lit], witness: &[Mapping], hints: impl IntoIterator<Item = Hint>) -> Self {
        let mut hints = hints.into_iter().peekable();
        // A fold without an early exit is vectorised.
        let has_rup_hints = hints.peek().is_some() && !hints.fold(false, |found, hint| found | hint.is_candidate());
        if (has_rup_hints && witness.is_empty()) || lits.is_empty() || is_tautology(lits) {
            return Self::Rup;
        }
        Self::of_witness(witness)
    }

    /// Whether a step by this rule holds only because of the clauses that are *not* live.
    pub fn has_candidates(self) -> bool {
        self > Self::Rup
    }

    /// Whether a step by this rule needs its witness written down.
    pub fn has_witness(self) -> bool {
        self > Self::Rat
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Rup => "RUP",
            Self::Rat => "RAT",
            Self::Pr => "PR",
            Self::Sr => "SR",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::{ClauseId, lits, mappings};

    #[test]
    fn a_step_claims_the_weakest_rule_that_its_shape_allows() {
        let (unit, candidate) = (Hint::of(ClauseId::new(1)), Hint::candidate(ClauseId::new(2)));
        let claimed = |lemma: &[i64], pairs: &[(i64, i64)], hints: &[Hint]| {
            Rule::claimed(&lits(lemma), &mappings(pairs), hints.iter().copied())
        };
        assert_eq!(claimed(&[1], &[], &[unit]), Rule::Rup);
        assert_eq!(claimed(&[], &[], &[candidate]), Rule::Rup);
        assert_eq!(claimed(&[1, -1], &[], &[]), Rule::Rup);
        assert_eq!(claimed(&[1], &[], &[]), Rule::Rat);
        assert_eq!(claimed(&[1], &[], &[unit, candidate]), Rule::Rat);
        assert_eq!(claimed(&[1], &[(1, 0), (-2, 0)], &[unit]), Rule::Pr);
        assert_eq!(claimed(&[1], &[(1, 0), (2, 3)], &[]), Rule::Sr);
    }
}
