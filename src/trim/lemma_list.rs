//! The lemmas that a backward pass gives out, held in memory.

use crate::backward::Lemma;
use crate::clause::{ClauseId, Clauses, CompactHint, Hint, Lists, Lit};

/// Checked lemmas, last to first. So the empty clause comes first.
#[derive(Default)]
pub(crate) struct LemmaList {
    ids: Vec<ClauseId>,
    lits: Clauses,
    hints: Lists<CompactHint>,
    is_rat: Vec<bool>,
}

/// A lemma of a [`LemmaList`].
#[derive(Clone, Copy)]
pub(crate) struct ListedLemma<'a> {
    pub id: ClauseId,
    /// The pivot of a RAT step is the first.
    pub lits: &'a [Lit],
    hints: &'a [CompactHint],
    pub is_rat: bool,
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
        self.is_rat.push(lemma.is_rat);
    }

    /// The ID of the empty clause, which is the largest.
    pub fn goal(&self) -> ClauseId {
        self.ids[0]
    }

    pub fn has_rat(&self) -> bool {
        self.is_rat.contains(&true)
    }

    pub fn last_to_first(&self) -> impl DoubleEndedIterator<Item = ListedLemma<'_>> {
        (0..self.ids.len()).map(|index| ListedLemma {
            id: self.ids[index],
            lits: self.lits.get(index),
            hints: self.hints.get(index),
            is_rat: self.is_rat[index],
        })
    }

    pub fn first_to_last(&self) -> impl Iterator<Item = ListedLemma<'_>> {
        self.last_to_first().rev()
    }
}
