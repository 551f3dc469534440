//! The clauses that a refutation is known to need, as a backward pass finds them.

use crate::check::Occurrences;
use crate::clause::{ClauseId, Hint, Lit, Witness};
use crate::collections::Subset;

/// The clauses that a later lemma uses. Since all others are deleted in the output, only these are
/// the candidates of a RAT, PR or SR step.
pub(crate) struct NeededClauses {
    /// By the index of its ID, whether a clause is needed.
    is_needed: Subset,
    /// Made when such a step first asks, so that proofs without one do not pay for it.
    lists: Option<NeededLists>,
}

struct NeededLists {
    occurrences: Occurrences<ClauseId>,
    /// The needed clauses that are not among the occurrences yet.
    unlisted: Vec<ClauseId>,
    /// The lemma that has asked last.
    asking: ClauseId,
    /// How many more entries may come before the lemmas that the pass has left behind are swept out.
    room: usize,
}

/// The lists are not worth a sweep while they have fewer entries.
const MIN_ROOM: usize = 1 << 16;

impl NeededClauses {
    pub fn new(last_id: ClauseId) -> Self {
        Self { is_needed: Subset::empty(last_id.index() + 1), lists: None }
    }

    #[inline]
    pub fn contains(&self, id: ClauseId) -> bool {
        self.is_needed.contains(id.index())
    }

    /// The same clauses, for a pass that goes on apart from this one.
    pub fn branch(&self) -> Self {
        Self { is_needed: self.is_needed.clone(), lists: None }
    }

    /// Answers whether the clause is new here.
    #[inline]
    pub fn insert(&mut self, id: ClauseId) -> bool {
        let is_new = self.is_needed.insert_new(id.index());
        if is_new && let Some(lists) = &mut self.lists {
            lists.unlisted.push(id);
        }
        is_new
    }

    #[inline]
    pub fn insert_all(&mut self, hints: &[Hint]) {
        for hint in hints {
            self.insert(hint.id());
        }
    }

    /// The needed clauses before `lemma` that its witness touches, in ascending order. A further call for the same
    /// lemma gives only those that have become needed meanwhile.
    pub fn next_touched<'a>(
        &mut self,
        lemma: ClauseId,
        witness: &Witness,
        lits_of: impl Fn(ClauseId) -> &'a [Lit],
    ) -> Vec<ClauseId> {
        let lists = self.lists.get_or_insert_with(|| NeededLists {
            occurrences: Occurrences::default(),
            unlisted: self.is_needed.iter().map(ClauseId::from_index).take_while(|&id| id < lemma).collect(),
            asking: ClauseId::BEYOND,
            room: MIN_ROOM,
        });
        assert!(lemma <= lists.asking, "steps are checked last to first");
        let mut new = std::mem::take(&mut lists.unlisted);
        new.retain(|&id| id < lemma);
        for &id in &new {
            lists.occurrences.insert(id, lits_of(id).iter().copied());
            lists.room = lists.room.saturating_sub(lits_of(id).len());
        }
        if lists.room == 0 {
            lists.room = MIN_ROOM + lists.occurrences.retain(|id| id < lemma);
        }
        if std::mem::replace(&mut lists.asking, lemma) != lemma {
            return lists.occurrences.touched_by(witness, |id, _| id < lemma);
        }
        new.retain(|&id| lits_of(id).iter().any(|&lit| witness.touches(lit)));
        new.sort_unstable();
        new
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::{Clauses, lits};

    #[test]
    fn a_step_gets_each_needed_earlier_clause_that_it_touches_once() {
        let clauses: Clauses =
            [[-1, 2], [-1, 3], [2, 3], [-1, 4], [-1, 5], [1, 6]].iter().map(|each| lits(each)).collect();
        let witness = Witness::new(&lits(&[1]), &[]);
        let mut needed = NeededClauses::new(ClauseId::new(6));
        let mut ask = |lemma: u64, newly_needed: &[u64]| {
            for &id in newly_needed {
                needed.insert(ClauseId::new(id));
            }
            let touched = needed.next_touched(ClauseId::new(lemma), &witness, |id| clauses.get(id.index()));
            touched.into_iter().map(ClauseId::get).collect::<Vec<_>>()
        };
        assert_eq!(ask(6, &[6, 5, 2]), [2, 5]);
        assert_eq!(ask(6, &[4, 3, 2]), [4]);
        assert!(ask(6, &[]).is_empty());
        assert_eq!(ask(4, &[1]), [1, 2]);
    }
}
