//! Undoes the steps of a DRAT proof, checks the lemmas that a later check has used, and finds their hints.

use super::live::LiveClauses;
use super::segment::{Addition, Change, LemmaLocation, SegmentHeader};
use crate::backward::NeededClauses;
use crate::check::propagation::{ClauseRef, Implication};
use crate::clause::{ClauseId, Hint, Lit, RatGroup, append_groups};

/// The only hint of a RAT candidate whose resolvent does not follow.
pub(super) const FAILED: Hint = Hint::of(ClauseId::NONE);

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Justification {
    Tautology,
    Rup,
    /// The lemma is RAT unless one of its hints is [`FAILED`].
    Rat,
}

/// How much a pass tells of the clauses that a lemma rests on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Hints {
    Unwanted,
    InAnyOrder,
    AsInLrat,
}

#[derive(Clone, Copy, PartialEq)]
enum Mark {
    Clear,
    /// This literal is assumed false, so its variable needs no hint, even if it has a reason.
    Assumed(Lit),
    Analysed,
}

enum Refutation {
    /// The assumptions contradict one another.
    Trivial,
    Found,
    NotFound,
}

pub(super) struct BackwardPass<'a> {
    live: LiveClauses<'a>,
    pub needed: NeededClauses,
    /// A pass that cannot know which clauses later lemmas need takes all live ones as RAT candidates.
    /// These are the ones that are not shared.
    all_live: Option<NeededClauses>,
    /// The lemma that was checked last, with its pivot first, and its hints.
    pub lemma: Vec<Lit>,
    pub hints: Vec<Hint>,
    wanted_hints: Hints,
    /// What the current check knows of each variable.
    marks: Vec<Mark>,
    /// The false literals whose reasons a conflict rests on.
    analysed: Vec<Lit>,
    /// How the analysed literals became false.
    reasons: Vec<Implication>,
}

impl<'a> BackwardPass<'a> {
    /// A pass from the proof's conflict.
    pub fn new(live: LiveClauses<'a>, header: SegmentHeader, wanted_hints: Hints) -> Self {
        Self {
            live,
            needed: NeededClauses::new(header.end_id),
            all_live: None,
            lemma: Vec::new(),
            hints: Vec::new(),
            wanted_hints,
            marks: vec![Mark::Clear; header.lit_count / 2],
            analysed: Vec::new(),
            reasons: Vec::new(),
        }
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
        Self { needed, ..Self::new(live, header, wanted_hints) }
    }

    /// A pass from a step of whose later ones nothing is known.
    pub fn speculating(live: LiveClauses<'a>, header: SegmentHeader, wanted_hints: Hints) -> Self {
        let mut all_live = NeededClauses::new(header.end_id);
        for id in live.other_ids() {
            all_live.insert_unlisted(id);
        }
        Self { all_live: Some(all_live), ..Self::new(live, header, wanted_hints) }
    }

    /// Undoes a change. If it added a lemma that is needed or `is_wanted`, that is checked.
    #[inline]
    pub fn undo(
        &mut self,
        change: Change,
        is_wanted: impl FnOnce(ClauseId) -> bool,
    ) -> Option<(ClauseId, LemmaLocation, Justification)> {
        match change {
            Change::Deleted(id, lits) => {
                self.live.insert(id, lits);
                self.live.settle();
                if let Some(all_live) = &mut self.all_live
                    && !self.live.is_shared(id)
                {
                    all_live.insert(id, || lits);
                }
                None
            }
            Change::Added(Addition { id, location, pivot }) => {
                let is_checked = self.needed.contains(id) || is_wanted(id);
                if is_checked {
                    self.live.copy_lemma(id, pivot, &mut self.lemma);
                }
                self.live.remove(id);
                self.live.settle();
                is_checked.then(|| (id, location, self.justify(id)))
            }
        }
    }

    /// Checks the lemma as RUP, and then as RAT.
    fn justify(&mut self, id: ClauseId) -> Justification {
        let lemma = std::mem::take(&mut self.lemma);
        let level = self.live.propagator.trail().len();
        let justification = match self.refute(&lemma) {
            Refutation::Trivial => Justification::Tautology,
            Refutation::Found => Justification::Rup,
            Refutation::NotFound => {
                self.check_rat(id, lemma[0]);
                Justification::Rat
            }
        };
        self.retract(&lemma, level);
        self.lemma = lemma;
        justification
    }

    /// The candidates that keep the last lemma from being RAT.
    pub fn failed_candidates(&self) -> impl Iterator<Item = ClauseId> {
        self.hints.windows(2).filter(|pair| pair[1] == FAILED).map(|pair| pair[0].id())
    }

    fn retract(&mut self, assumed: &[Lit], level: usize) {
        for &lit in assumed {
            self.marks[lit.var().index()] = Mark::Clear;
        }
        self.live.propagator.backtrack(level);
    }

    /// Assumes that `lits` are false, and looks for a conflict. Fills `hints`.
    fn refute(&mut self, lits: &[Lit]) -> Refutation {
        self.hints.clear();
        for &lit in lits {
            let mark = &mut self.marks[lit.var().index()];
            if *mark == Mark::Assumed(!lit) {
                return Refutation::Trivial;
            }
            *mark = Mark::Assumed(lit);
        }
        let propagator = &mut self.live.propagator;
        // The reason of the earliest true literal is a conflict that rests on no other of them.
        let satisfied = lits.iter().filter(|&&lit| propagator.is_true(lit)).map(|&lit| propagator.implication(lit));
        let conflict = match satisfied.min_by_key(|implication| implication.position) {
            Some(earliest) => Some(earliest.reason),
            None => {
                propagator.assume_false(lits);
                propagator.propagate()
            }
        };
        let Some(conflict) = conflict else { return Refutation::NotFound };
        self.analyse(conflict);
        Refutation::Found
    }

    /// Adds the clauses that `conflict` rests on to the core, and fills `hints` with them.
    pub fn analyse(&mut self, conflict: ClauseRef) {
        let propagator = &mut self.live.propagator;
        let mut clause = conflict;
        // `analysed` is the queue of a breadth-first search through the implication graph.
        let mut next = 0;
        loop {
            for &lit in propagator.arena.lits(clause) {
                let mark = &mut self.marks[lit.var().index()];
                if *mark == Mark::Clear {
                    *mark = Mark::Analysed;
                    self.analysed.push(lit);
                }
            }
            if self.needed.insert(propagator.arena.id(clause), || propagator.arena.lits(clause)) {
                // Core-first propagation: needed clauses are tried before the others.
                propagator.promote(clause);
            }
            let Some(&lit) = self.analysed.get(next) else { break };
            clause = propagator.implication(lit).reason;
            next += 1;
        }
        if self.wanted_hints != Hints::Unwanted {
            self.reasons.extend(self.analysed.iter().map(|&lit| propagator.implication(lit)));
            if self.wanted_hints == Hints::AsInLrat {
                self.reasons.sort_unstable_by_key(|implication| implication.position);
            }
            let clauses = self.reasons.drain(..).map(|implication| implication.reason).chain([conflict]);
            self.hints.extend(clauses.map(|clause| Hint::of(propagator.arena.id(clause))));
        }
        for lit in self.analysed.drain(..) {
            self.marks[lit.var().index()] = Mark::Clear;
        }
    }

    /// The clauses with `lit` that a RAT step must resolve with, but for those that are `known`.
    fn new_candidates(&mut self, lit: Lit, lemma: ClauseId, known: &[RatGroup]) -> Vec<ClauseId> {
        let among = self.all_live.as_mut().unwrap_or(&mut self.needed);
        let mut candidates = among.candidates(lit, lemma, known, |id| self.live.lits(id));
        if self.all_live.is_some() && known.is_empty() {
            candidates.extend(self.live.propagator.arena.present_shared_with(lit));
        }
        candidates
    }

    /// Checks RAT, with the lemma assumed false. A clause that one resolvent needs can be a candidate too,
    /// so the check goes on until no candidate is new.
    fn check_rat(&mut self, lemma: ClauseId, pivot: Lit) {
        let level = self.live.propagator.trail().len();
        let mut groups = Vec::new();
        loop {
            let candidates = self.new_candidates(!pivot, lemma, &groups);
            if candidates.is_empty() {
                self.hints.clear();
                append_groups(&mut self.hints, groups);
                return;
            }
            for id in candidates {
                let mark = |lit: Lit| self.marks[lit.var().index()];
                let others = self.live.lits(id).iter().copied().filter(|&lit| lit != !pivot);
                let is_tautology = others.clone().any(|lit| mark(lit) == Mark::Assumed(!lit));
                if is_tautology {
                    groups.push(RatGroup { candidate: id, hints: Vec::new() });
                    continue;
                }
                let others: Vec<Lit> = others.filter(|&lit| mark(lit) == Mark::Clear).collect();
                let refutation = self.refute(&others);
                self.retract(&others, level);
                if matches!(refutation, Refutation::NotFound) {
                    self.hints.push(FAILED);
                }
                groups.push(RatGroup { candidate: id, hints: self.hints.clone() });
            }
            groups.sort_unstable();
        }
    }
}
