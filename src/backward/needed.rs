//! The clauses that a refutation is known to need, as a backward pass finds them.

use rustc_hash::FxHashMap;

use crate::clause::{ClauseId, Lit, RatGroup};

/// The clauses that a later lemma uses. Since all others are deleted in the output, only these are
/// the candidates of a RAT step.
pub(crate) struct NeededClauses {
    /// By the index of its ID, whether a clause is needed.
    is_needed: Vec<bool>,
    /// Made when a RAT step first asks, so that proofs without one do not pay for it.
    occurrences: Option<Occurrences>,
    /// The lemma whose candidates were asked for last. The lists have dropped clauses from there on.
    last_asked: ClauseId,
}

/// For each literal, the needed clauses that hold it.
type Occurrences = FxHashMap<Lit, Vec<ClauseId>>;

impl NeededClauses {
    pub fn new(last_id: ClauseId) -> Self {
        Self { is_needed: vec![false; last_id.index() + 1], occurrences: None, last_asked: last_id }
    }

    pub fn contains(&self, id: ClauseId) -> bool {
        self.is_needed[id.index()]
    }

    /// The same clauses, for a pass that goes on apart from this one.
    pub fn branch(&self) -> Self {
        Self { is_needed: self.is_needed.clone(), occurrences: None, last_asked: self.last_asked }
    }

    /// Adds a clause whose literals are not at hand. The next RAT step lists the occurrences anew.
    #[inline]
    pub fn insert_unlisted(&mut self, id: ClauseId) {
        self.is_needed[id.index()] = true;
        if self.occurrences.is_some() {
            self.occurrences = None;
        }
    }

    /// Answers whether the clause is new here.
    #[inline]
    pub fn insert<'a>(&mut self, id: ClauseId, lits: impl FnOnce() -> &'a [Lit]) -> bool {
        let is_needed = &mut self.is_needed[id.index()];
        if *is_needed {
            return false;
        }
        *is_needed = true;
        if let Some(occurrences) = &mut self.occurrences {
            add_occurrences(occurrences, id, lits());
        }
        true
    }

    /// The needed clauses before `lemma` that hold `lit`, in ascending order, but for those in the sorted `known`.
    pub fn candidates<'a>(
        &mut self,
        lit: Lit,
        lemma: ClauseId,
        known: &[RatGroup],
        lits_of: impl Fn(ClauseId) -> &'a [Lit],
    ) -> Vec<ClauseId> {
        assert!(lemma <= self.last_asked, "RAT steps are checked last to first");
        debug_assert!(known.is_sorted_by_key(|group| group.candidate));
        self.last_asked = lemma;
        let occurrences = self.occurrences.get_or_insert_with(|| {
            let mut occurrences = Occurrences::default();
            for id in ClauseId::from_index(0).through(lemma - 1) {
                if self.is_needed[id.index()] {
                    add_occurrences(&mut occurrences, id, lits_of(id));
                }
            }
            occurrences
        });
        let listed = occurrences.entry(lit).or_default();
        listed.retain(|&id| id < lemma);
        listed.sort_unstable();
        listed.dedup();
        let is_known = |id: &ClauseId| known.binary_search_by_key(id, |group| group.candidate).is_ok();
        listed.iter().copied().filter(|id| !is_known(id)).collect()
    }
}

fn add_occurrences(occurrences: &mut Occurrences, id: ClauseId, lits: &[Lit]) {
    for &lit in lits {
        occurrences.entry(lit).or_default().push(id);
    }
}
