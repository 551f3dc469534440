//! Looks for a conflict under assumptions, and finds the clauses that it rests on.

use super::live::LiveClauses;
use crate::backward::NeededClauses;
use crate::check::propagation::{ClauseRef, Implication};
use crate::clause::{Hint, Lit};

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

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Refutation {
    /// The assumptions contradict one another.
    Trivial,
    Found,
    NotFound,
}

pub(super) struct Search<'a> {
    pub live: LiveClauses<'a>,
    pub needed: NeededClauses,
    /// Those of the last refutation.
    pub hints: Vec<Hint>,
    pub wanted_hints: Hints,
    /// What the current check knows of each variable.
    marks: Vec<Mark>,
    /// The false literals whose reasons a conflict rests on.
    analysed: Vec<Lit>,
    /// How the analysed literals became false.
    reasons: Vec<Implication>,
}

impl<'a> Search<'a> {
    /// For literals below `lit_count`.
    pub fn new(live: LiveClauses<'a>, needed: NeededClauses, lit_count: usize, wanted_hints: Hints) -> Self {
        let marks = vec![Mark::Clear; lit_count / 2];
        Self { live, needed, hints: Vec::new(), wanted_hints, marks, analysed: Vec::new(), reasons: Vec::new() }
    }

    /// Whether a refutation that is not retracted yet has assumed that `lit` is false.
    #[inline]
    pub fn assumes_false(&self, lit: Lit) -> bool {
        self.marks[lit.var().index()] == Mark::Assumed(lit)
    }

    /// What `retract` goes back to.
    pub fn level(&self) -> usize {
        self.live.propagator.trail().len()
    }

    pub fn retract(&mut self, assumed: &[Lit], level: usize) {
        for &lit in assumed {
            self.marks[lit.var().index()] = Mark::Clear;
        }
        self.live.propagator.backtrack(level);
    }

    /// Adds a live clause to the needed ones. It must be a conflict, or else imply nothing new.
    #[inline]
    pub fn need(&mut self, clause: ClauseRef) {
        if self.needed.insert(self.live.propagator.arena.id(clause)) {
            // Core-first propagation: needed clauses are tried before the others.
            self.live.propagator.promote(clause);
        }
    }

    /// Assumes that `lits` are false, and looks for a conflict. Fills `hints`.
    pub fn refute(&mut self, lits: &[Lit]) -> Refutation {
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
        let mut clause = conflict;
        // `analysed` is the queue of a breadth-first search through the implication graph.
        let mut next = 0;
        loop {
            for &lit in self.live.propagator.arena.lits(clause) {
                let mark = &mut self.marks[lit.var().index()];
                if *mark == Mark::Clear {
                    *mark = Mark::Analysed;
                    self.analysed.push(lit);
                }
            }
            self.need(clause);
            let Some(&lit) = self.analysed.get(next) else { break };
            clause = self.live.propagator.implication(lit).reason;
            next += 1;
        }
        if self.wanted_hints != Hints::Unwanted {
            let propagator = &self.live.propagator;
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
}
