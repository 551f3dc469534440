//! The lemmas that a backward pass gives out, held in memory.

use rustc_hash::FxHashMap;

use crate::backward::Lemma;
use crate::clause::{ClauseId, Clauses, CompactHint, Hint, Lists, Lit, Mapping, Rule};

/// Checked lemmas, last to first. So the empty clause comes first.
#[derive(Default)]
pub(crate) struct LemmaList {
    ids: Vec<ClauseId>,
    lits: Clauses,
    hints: Lists<CompactHint>,
    rules: Vec<Rule>,
    /// Those of the lemmas that have one.
    witnesses: FxHashMap<ClauseId, Vec<Mapping>>,
}

/// A lemma of a [`LemmaList`].
#[derive(Clone, Copy)]
pub(crate) struct ListedLemma<'a> {
    pub id: ClauseId,
    /// The pivot of a RAT step is the first.
    pub lits: &'a [Lit],
    hints: &'a [CompactHint],
    pub rule: Rule,
    pub witness: &'a [Mapping],
}

impl ListedLemma<'_> {
    pub fn hints(&self) -> impl Iterator<Item = Hint> {
        self.hints.iter().map(|&hint| hint.into())
    }
}

impl LemmaList {
    pub(super) fn push(&mut self, lemma: Lemma) {
        debug_assert!(self.ids.last().is_none_or(|&later| lemma.id < later), "lemmas come last to first");
        self.ids.push(lemma.id);
        self.lits.push(lemma.lits);
        self.hints.push_all(lemma.hints.iter().map(|&hint| hint.into()));
        self.rules.push(lemma.rule);
        if lemma.rule.has_witness() {
            self.witnesses.insert(lemma.id, lemma.witness.to_vec());
        }
    }

    /// The ID of the empty clause, which is the largest.
    pub fn goal(&self) -> ClauseId {
        self.ids[0]
    }

    /// Whether a lemma is not RUP.
    pub fn has_rat(&self) -> bool {
        self.rules.iter().any(|rule| rule.has_candidates())
    }

    pub fn last_to_first(&self) -> impl DoubleEndedIterator<Item = ListedLemma<'_>> {
        (0..self.ids.len()).map(|index| ListedLemma {
            id: self.ids[index],
            lits: self.lits.get(index),
            hints: self.hints.get(index),
            rule: self.rules[index],
            witness: self.witnesses.get(&self.ids[index]).map_or(&[], Vec::as_slice),
        })
    }

    pub fn first_to_last(&self) -> impl Iterator<Item = ListedLemma<'_>> {
        self.last_to_first().rev()
    }
}
