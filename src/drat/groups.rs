//! Finds the groups of hints for a lemma that is not RUP.
//!
//! Where the witness is a symmetry, nearly every image is a live clause. A hash table finds those without any
//! propagation, and on all threads, since a look-up changes nothing.

use std::convert::Infallible;

use super::search::{Hints, Refutation, Search};
use crate::backward::NeededClauses;
use crate::check::propagation::ClauseRef;
use crate::check::redundancy::{CLAUSES_PER_SHARE, Candidates, Refuter, Subject, check_redundant, refute_images};
use crate::clause::{ClauseId, GroupBuilder, Hint, Lit, Mapping, Rule, Witness};
use crate::error::{Error, Result};
use crate::parallel::{self, Cancel};

/// The only hint of a group whose image is not refuted.
pub(super) const FAILED: Hint = Hint::of(ClauseId::NONE);

/// A failure costs a whole propagation, so after this many the other images count as failed without a try.
const MAX_FAILURES: usize = 256;

/// Those whose images were tried and are not refuted.
pub(super) type Failures = Vec<Subject<ClauseId>>;

/// The threads that may share the candidates of one step.
#[derive(Clone, Copy)]
pub(super) struct Sharing<'a> {
    pub cancel: &'a dyn Cancel,
    pub threads: usize,
}

/// The check of one lemma, whose literals the search assumes false.
pub(super) struct GroupSearch<'s, 'a> {
    search: &'s mut Search<'a>,
    /// For a worker, the clauses that count in place of the needed ones.
    all_live: Option<&'s mut NeededClauses>,
    lemma: ClauseId,
    sharing: Sharing<'s>,
    /// The resolvents of RAT steps are seldom live, so those steps do without the table.
    looks_up: bool,
    is_first_round: bool,
    groups: GroupBuilder,
    failures: Failures,
    /// A buffer for the literals of an image that are not the lemma's.
    assumed: Vec<Lit>,
}

impl<'s, 'a> GroupSearch<'s, 'a> {
    pub fn new(
        search: &'s mut Search<'a>,
        all_live: Option<&'s mut NeededClauses>,
        lemma: ClauseId,
        sharing: Sharing<'s>,
    ) -> Self {
        let (groups, failures, assumed) = Default::default();
        Self { search, all_live, lemma, sharing, looks_up: false, is_first_round: true, groups, failures, assumed }
    }

    /// Leaves the groups as the search's hints.
    pub fn check(mut self, lits: &[Lit], witness: &[Mapping]) -> Result<Failures> {
        debug_assert!(lits.iter().all(|&lit| self.search.assumes_false(lit)));
        self.looks_up = Rule::of_witness(witness).has_witness();
        if self.looks_up {
            self.search.live.index_by_literals();
        }
        check_redundant(&mut self, lits, &Witness::new(lits, witness))?;
        self.search.hints.clear();
        self.groups.append_to(&mut self.search.hints);
        Ok(self.failures)
    }

    fn push_group(&mut self, candidate: ClauseId, hints: &[Hint]) {
        if self.search.wanted_hints != Hints::Unwanted {
            self.groups.push(candidate, hints);
        }
    }

    /// Leaves the hints in the search.
    fn propagate(&mut self, image: &[Lit]) -> Refutation {
        let search = &mut *self.search;
        search.hints.clear();
        if is_blocked(search, image) {
            return Refutation::Trivial;
        }
        self.assumed.clear();
        self.assumed.extend(image.iter().filter(|&&lit| !search.assumes_false(lit)));
        let level = search.level();
        let refutation = search.refute(&self.assumed);
        search.retract(&self.assumed, level);
        refutation
    }
}

/// Whether `image` has the negation of one of the lemma's literals.
fn is_blocked(search: &Search, image: &[Lit]) -> bool {
    image.iter().any(|&lit| search.assumes_false(!lit))
}

impl Refuter for GroupSearch<'_, '_> {
    type Clause = ClauseId;
    type Failure = Error;

    fn lits(&self, clause: ClauseId) -> impl Iterator<Item = Lit> {
        self.search.live.lits(clause).iter().copied()
    }

    fn refute(&mut self, subject: Subject<ClauseId>, image: &[Lit]) -> Result<()> {
        self.sharing.cancel.check_cancelled()?;
        let candidate = subject.or(self.lemma);
        if self.failures.len() == MAX_FAILURES {
            self.push_group(candidate, &[FAILED]);
        } else if self.propagate(image) == Refutation::NotFound {
            self.failures.push(subject);
            self.push_group(candidate, &[FAILED]);
        } else if self.search.wanted_hints != Hints::Unwanted {
            self.groups.push(candidate, &self.search.hints);
        }
        Ok(())
    }

    fn note_satisfied(&mut self, clause: ClauseId) {
        self.push_group(clause, &[]);
    }
}

impl Candidates for GroupSearch<'_, '_> {
    fn next_touched(&mut self, witness: &Witness) -> Vec<ClauseId> {
        let Search { live, needed, .. } = self.search;
        let is_first_round = std::mem::take(&mut self.is_first_round);
        let Some(all_live) = &mut self.all_live else {
            return needed.next_touched(self.lemma, witness, |id| live.lits(id));
        };
        let mut touched = all_live.next_touched(self.lemma, witness, |id| live.lits(id));
        if is_first_round {
            touched.extend(witness.touched_lits().flat_map(|lit| live.propagator.arena.present_shared_with(lit)));
            touched.sort_unstable();
            touched.dedup();
        }
        touched
    }

    fn refute_all(&mut self, witness: &Witness, clauses: &[ClauseId]) -> Result<()> {
        if !self.looks_up {
            return refute_images(self, witness, clauses);
        }
        let search = &*self.search;
        let mut threads = vec![(); self.sharing.threads];
        let shares =
            parallel::map(self.sharing.cancel, &mut threads, clauses.chunks(CLAUSES_PER_SHARE), |(), share| {
                let mut look_up = LookUp { search, settled: Vec::with_capacity(share.len()), open: Vec::new() };
                let Ok(()) = refute_images(&mut look_up, witness, share);
                Ok((look_up.settled, look_up.open))
            })?;
        for &(candidate, live_image) in shares.iter().flat_map(|(settled, _)| settled) {
            let hint = live_image.map(|image| {
                let hint = Hint::of(self.search.live.propagator.arena.id(image));
                self.search.need(image);
                hint
            });
            self.push_group(candidate, hint.as_slice());
        }
        shares.iter().try_for_each(|(_, open)| refute_images(self, witness, open))
    }
}

/// Settles the candidates that need no propagation.
struct LookUp<'s, 'a> {
    search: &'s Search<'a>,
    /// Each with the live clause that is its image, unless it needs no hint at all.
    settled: Vec<(ClauseId, Option<ClauseRef>)>,
    open: Vec<ClauseId>,
}

impl Refuter for LookUp<'_, '_> {
    type Clause = ClauseId;
    type Failure = Infallible;

    #[inline]
    fn lits(&self, clause: ClauseId) -> impl Iterator<Item = Lit> {
        self.search.live.lits(clause).iter().copied()
    }

    #[inline]
    fn refute(&mut self, subject: Subject<ClauseId>, image: &[Lit]) -> std::result::Result<(), Infallible> {
        let Subject::Candidate(candidate) = subject else {
            unreachable!("the lemma's own image is no part of a share")
        };
        if is_blocked(self.search, image) {
            self.settled.push((candidate, None));
        } else if let Some(live_image) = self.search.live.find(image) {
            self.settled.push((candidate, Some(live_image)));
        } else {
            self.open.push(candidate);
        }
        Ok(())
    }

    fn note_satisfied(&mut self, clause: ClauseId) {
        self.settled.push((clause, None));
    }
}
