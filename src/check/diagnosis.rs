//! Says why a step does not follow. It runs only after a rejection, so it is plain and slow.

use rustc_hash::FxHashSet;

use super::redundancy::Subject;
use crate::clause::{ClauseId, GroupedHints, Hint, Lit, Mapping, Rule, Witness, show, show_literals};
use crate::error::Error;
use crate::formats::Origin;

/// A failure among this number of first lemmas suggests that the proof is not for this formula.
pub(crate) const EARLY_LEMMAS: usize = 10;

pub(crate) const NEEDS_STRICT_DELETIONS: &str = "it fails only on unit or reason clauses that the proof has deleted: \
     such deletions are ignored unless `options.strict_deletions` is given";
pub(crate) const OTHER_FORMULA: &str = "this may be a proof of another formula";
pub(crate) const OTHER_CLAUSES: &str = "this may be a proof of another formula, or of its clauses in another order";

const OWN_IMAGE: &str = "the lemma's own image";
const NO_CONFLICT: &str = "its hints reach no conflict";

/// Adds to a `rejection` that the step at `position` fails and is among the first, which raises a `suspicion`.
pub(crate) fn note_early_failure(rejection: Error, origin: &Origin, position: u64, suspicion: &str) -> Error {
    if rejection.position() == Some(position) {
        return rejection.remark(format_args!("it is one of the very first steps, so {suspicion}"));
    }
    rejection.remark(format_args!("one of the very first steps fails too ({}), so {suspicion}", origin.at(position)))
}

/// Why an LRAT lemma cannot have the `id` of a live clause, in a proof of a formula with `input_count` clauses.
pub(crate) fn taken_id(id: ClauseId, input_count: u64) -> String {
    if id.is_input(input_count) {
        return format!(
            "the ID {id} is taken by an input clause, so {OTHER_FORMULA}, with fewer than these {input_count} clauses"
        );
    }
    format!("the ID {id} is taken by a live clause")
}

/// A clause that a step names, with its ID in the file.
pub(crate) struct HintClause {
    pub id: ClauseId,
    pub lits: Vec<Lit>,
}

/// A step of LRAT or LSR, as its file has it.
pub(crate) struct HintedStep<'a> {
    pub id: ClauseId,
    pub lits: &'a [Lit],
    pub witness: &'a [Mapping],
    pub hints: &'a GroupedHints<'a>,
}

impl HintedStep<'_> {
    /// Why it is rejected. Its common hints reach no conflict, and unless it is the empty clause, neither does the
    /// group of `failed`. `clause` looks up the live clauses.
    pub fn explain(
        &self,
        failed: Option<Subject<ClauseId>>,
        clause: impl Fn(ClauseId) -> Option<HintClause>,
    ) -> String {
        let Self { lits: lemma, hints, .. } = *self;
        let clauses_of = |hints: &[Hint]| hints.iter().filter_map(|&hint| clause(hint.id())).collect::<Vec<_>>();
        let mut falsified: FxHashSet<Lit> = lemma.iter().copied().collect();
        if let Some(why) = first_non_unit(&mut falsified, &clauses_of(hints.common)) {
            return why;
        }
        let rule = Rule::of_witness(self.witness);
        let Some(failed) = failed else { return NO_CONFLICT.into() };
        let (name, lits) = match failed.map(&clause) {
            Subject::Lemma => (OWN_IMAGE.into(), lemma.to_vec()),
            Subject::Candidate(None) => return NO_CONFLICT.into(),
            Subject::Candidate(Some(HintClause { id, .. })) if rule == Rule::Rat && hints.candidates().len() == 0 => {
                return format!("{NO_CONFLICT}, and clause {id} keeps it from being RAT on its first literal");
            }
            Subject::Candidate(Some(HintClause { id, lits })) => (format!("{} candidate {id}", rule.name()), lits),
        };
        let group = failed.or(self.id);
        if hints.index_of(group).is_none() {
            return format!("{NO_CONFLICT}, and {name} is not listed");
        }
        let mut image = Vec::new();
        Witness::new(lemma, self.witness).reduce(lits, &mut image);
        falsified.extend(image);
        match first_non_unit(&mut falsified, &clauses_of(hints.of(group))) {
            Some(why) => format!("for {name}, {why}"),
            None => format!("the hints for {name} reach no conflict"),
        }
    }
}

/// What is wrong with a lemma without hints, where propagation does not refute the image of `failed`.
pub(crate) fn not_redundant(rule: Rule, failed: &Subject<Vec<Lit>>) -> String {
    let rule =
        if rule.has_witness() { format!("{} by its witness", rule.name()) } else { "RAT on its first literal".into() };
    let failed = match failed {
        Subject::Lemma => OWN_IMAGE.into(),
        Subject::Candidate(lits) => format!("the candidate ({})", show_literals(lits)),
    };
    format!("is not RUP, and not {rule}: {failed} fails")
}

/// Propagates `hints`, and describes the first that has several literals that are not false.
fn first_non_unit(falsified: &mut FxHashSet<Lit>, hints: &[HintClause]) -> Option<String> {
    let mut first = None;
    for HintClause { id, lits } in hints {
        let mut open: Vec<Lit> = lits.iter().copied().filter(|lit| !falsified.contains(lit)).collect();
        open.sort_unstable();
        open.dedup();
        if let [unit] = open[..] {
            falsified.insert(!unit);
        } else if first.is_none() {
            let state = match open.iter().find(|&&lit| falsified.contains(&!lit)) {
                Some(&satisfied) => format!("its literal {} is true", show_literals(&[satisfied])),
                None => format!("its literals {} are open", show_literals(&open)),
            };
            first = Some(format!("hint {id}, {}, is not unit: {state}", show(lits)));
        }
    }
    first
}
