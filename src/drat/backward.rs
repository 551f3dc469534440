//! Undoes the steps of a DRAT proof, and checks the lemmas that a later check has used.

use super::groups::{Failures, GroupSearch, Sharing};
use super::live::LiveClauses;
use super::search::{Hints, Refutation, Search};
use super::segment::{Addition, Change, SegmentHeader};
use crate::backward::{Lemma, NeededClauses};
use crate::clause::{ClauseId, Lit};
use crate::error::Result;

/// A lemma that was checked.
pub(super) struct Outcome<'a> {
    /// Its hints are only as the pass wants them.
    pub lemma: Lemma<'a>,
    /// It follows if there are none.
    pub failures: Failures,
}

pub(super) struct BackwardPass<'a> {
    pub search: Search<'a>,
    /// A pass that cannot know which clauses later lemmas need takes all live ones as candidates.
    /// These are the ones that are not shared.
    all_live: Option<NeededClauses>,
    /// The lemma that was checked last, with its pivot first.
    lemma: Vec<Lit>,
}

impl<'a> BackwardPass<'a> {
    /// A pass from the proof's end.
    pub fn new(live: LiveClauses<'a>, header: SegmentHeader, wanted_hints: Hints) -> Self {
        let search = Search::new(live, NeededClauses::new(header.end_id), header.lit_count, wanted_hints);
        Self { search, all_live: None, lemma: Vec::new() }
    }

    /// A pass from a step after which these clauses are `needed`.
    pub fn resuming(
        mut live: LiveClauses<'a>,
        header: SegmentHeader,
        needed: NeededClauses,
        wanted_hints: Hints,
    ) -> Self {
        // A clause that is needed after a step, and is older than that step, is live at it.
        for id in ClauseId::from_index(0).through(header.end_id - 1) {
            if needed.contains(id) {
                live.propagator.promote(live.get(id));
            }
        }
        Self { search: Search::new(live, needed, header.lit_count, wanted_hints), all_live: None, lemma: Vec::new() }
    }

    /// A pass from a step of whose later ones nothing is known.
    pub fn speculating(live: LiveClauses<'a>, header: SegmentHeader, wanted_hints: Hints) -> Self {
        let mut all_live = NeededClauses::new(header.end_id);
        for id in live.other_ids() {
            all_live.insert(id);
        }
        Self { all_live: Some(all_live), ..Self::new(live, header, wanted_hints) }
    }

    /// Undoes a change. If it added a lemma that is needed or `is_wanted`, and no tautology, that is checked.
    #[inline]
    pub fn undo<'s>(
        &'s mut self,
        change: Change<'s>,
        is_wanted: impl FnOnce(ClauseId) -> bool,
        sharing: Sharing,
    ) -> Result<Option<Outcome<'s>>> {
        let live = &mut self.search.live;
        match change {
            Change::Deleted(id, lits) => {
                live.insert(id, lits);
                live.settle();
                if let Some(all_live) = &mut self.all_live
                    && !live.is_shared(id)
                {
                    all_live.insert(id);
                }
                Ok(None)
            }
            Change::Added(addition) => {
                let is_checked = self.search.needed.contains(addition.id) || is_wanted(addition.id);
                if is_checked {
                    live.copy_lemma(addition.id, addition.pivot, &mut self.lemma);
                }
                live.remove(addition.id);
                live.settle();
                if is_checked { self.justify(addition, sharing) } else { Ok(None) }
            }
        }
    }

    /// Checks the lemma as RUP, and then by its witness.
    fn justify<'s>(
        &'s mut self,
        Addition { id, witness, .. }: Addition<'s>,
        sharing: Sharing,
    ) -> Result<Option<Outcome<'s>>> {
        let Self { search, all_live, lemma: lits } = self;
        let level = search.level();
        let refutation = search.refute(lits);
        let mut failures = Failures::new();
        if refutation == Refutation::NotFound {
            failures = GroupSearch::new(search, all_live.as_mut(), id, sharing).check(lits, witness)?;
        }
        search.retract(lits, level);
        let lemma = match refutation {
            Refutation::Trivial => return Ok(None),
            Refutation::Found => Lemma::rup(id, lits, &search.hints),
            Refutation::NotFound => Lemma::redundant(id, lits, &search.hints, witness),
        };
        Ok(Some(Outcome { lemma, failures }))
    }
}
