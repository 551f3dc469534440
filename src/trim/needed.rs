//! The clauses that a refutation is known to need, as a backward pass finds them.

use rustc_hash::FxHashMap;

use crate::clause::{ClauseId, Lit, RatGroup};

/// The clauses that a later lemma uses. Since all others are deleted in the output, only these are
/// the candidates of a RAT step.
pub(super) struct NeededClauses {
    used: Vec<bool>,
    /// Made when a RAT step first asks.
    occurrences: Option<FxHashMap<Lit, Vec<ClauseId>>>,
}

impl NeededClauses {
    pub fn new(last_id: ClauseId) -> Self {
        Self { used: vec![false; last_id.index() + 1], occurrences: None }
    }

    pub fn contains(&self, id: ClauseId) -> bool {
        self.used[id.index()]
    }

    /// Answers whether the clause is new here.
    #[inline]
    pub fn insert<'a>(&mut self, id: ClauseId, lits: impl FnOnce() -> &'a [Lit]) -> bool {
        if std::mem::replace(&mut self.used[id.index()], true) {
            return false;
        }
        if let Some(occurrences) = &mut self.occurrences {
            lits().iter().for_each(|&lit| occurrences.entry(lit).or_default().push(id));
        }
        true
    }

    /// The used clauses before `lemma` that hold `lit`, but for the sorted `known`. Later calls
    /// must not ask for a later lemma.
    pub fn candidates<'a>(
        &mut self,
        lit: Lit,
        lemma: ClauseId,
        known: &[RatGroup],
        lits_of: impl Fn(ClauseId) -> &'a [Lit],
    ) -> Vec<ClauseId> {
        let occurrences = self.occurrences.get_or_insert_with(|| {
            let mut occurrences: FxHashMap<Lit, Vec<ClauseId>> = FxHashMap::default();
            for id in ClauseId::from_index(0).through(lemma - 1).filter(|&id| self.used[id.index()]) {
                lits_of(id).iter().for_each(|&lit| occurrences.entry(lit).or_default().push(id));
            }
            occurrences
        });
        let listed = occurrences.entry(lit).or_default();
        listed.retain(|&id| id < lemma);
        listed.sort_unstable();
        listed.dedup();
        listed.iter().copied().filter(|id| known.binary_search_by_key(id, |group| group.candidate).is_err()).collect()
    }
}
