//! Checks a DRAT refutation from its conflict backwards, and finds the hints on the way.
//! Only the lemmas that a later check has used are checked.

use super::history::{History, LemmaLocation, Restated};
use crate::check::diagnosis::{NEEDS_STRICT_DELETIONS, NEITHER_RULE, OTHER_FORMULA};
use crate::check::fails_early;
use crate::check::propagation::{ClauseRef, Implication};
use crate::clause::{ClauseId, Hint, Lit, RatGroup, append_groups, show};
use crate::error::{Cause, Result};
use crate::formats::{ProofReader, Step};
use crate::parallel::Cancel;
use crate::trim::needed::NeededClauses;
use crate::trim::task::{Lemma, Sink, Trimming, next_id};

/// Gives `sink` the needed lemmas, last to first.
pub(crate) fn check(trimming: &Trimming, reader: &mut ProofReader, sink: Option<Sink>) -> Result<()> {
    let mut opening = Vec::new();
    check_needed(trimming, reader, &mut opening, sink).map_err(|error| {
        let is_early = error.cause() == Cause::Rejected
            && fails_early(trimming.formula, trimming.cube, &opening, trimming.strict_deletions);
        if is_early { error.remark(OTHER_FORMULA) } else { error }
    })
}

/// Leaves in `opening` the proof's first steps, if they may explain a rejection.
fn check_needed(
    trimming: &Trimming,
    reader: &mut ProofReader,
    opening: &mut Vec<Step>,
    mut sink: Option<Sink>,
) -> Result<()> {
    let (mut history, conflict) = History::read(trimming, reader, opening)?;
    let goal = next_id(history.clauses.len())?;
    let mut pass = BackwardPass::new(&mut history, goal, sink.is_some());
    let mut give = |id: ClauseId, lits: &[Lit], hints: &[Hint], is_rat| match &mut sink {
        Some(sink) => sink(Lemma { id, lits, hints, is_rat }),
        None => Ok(()),
    };
    pass.analyse(conflict);
    give(goal, &[], &pass.hints, false)?;

    let progress = trimming.progress(pass.history.locations.len() as u64);
    // The current lemma, with the propagator's variables and with the file's.
    let mut inner_lits = Vec::new();
    let mut lits = Vec::new();
    while let Some((id, LemmaLocation { number, position })) = pass.history.undo_to_lemma() {
        trimming.cluster.check_cancelled()?;
        progress.add(1);
        if !pass.needed.contains(id) && !trimming.keeps_all {
            continue;
        }
        pass.history.lemma(id, &mut inner_lits);
        pass.history.to_outer(&inner_lits, &mut lits);
        let rejection = || {
            let why = format!("lemma {number}, {}, {NEITHER_RULE}", show(&lits));
            reader.origin().error(Cause::Rejected, position, why)
        };
        match pass.justify(id, &inner_lits, position) {
            Justification::Tautology => {}
            Justification::Rup => give(id, &lits, &pass.hints, false)?,
            Justification::Rat => give(id, &lits, &pass.hints, true)?,
            Justification::RatIfStrict => {
                // The cause is known, so the opening steps need not be searched for another.
                opening.clear();
                return Err(rejection().remark(NEEDS_STRICT_DELETIONS));
            }
            Justification::None => return Err(rejection()),
        }
    }
    for &Restated { copy, original } in pass.history.restated.iter().rev() {
        if pass.needed.contains(copy) {
            pass.history.to_outer(pass.history.lits(copy), &mut lits);
            give(copy, &lits, &[Hint::of(original)], false)?;
        }
    }
    Ok(())
}

enum Justification {
    Tautology,
    Rup,
    Rat,
    /// Only candidates whose deletion was ignored keep the lemma from being RAT.
    RatIfStrict,
    None,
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

struct BackwardPass<'a> {
    history: &'a mut History,
    needed: NeededClauses,
    /// What the current check knows of each variable.
    marks: Vec<Mark>,
    /// The false literals whose reasons a conflict rests on.
    analysed: Vec<Lit>,
    /// How the analysed literals became false.
    reasons: Vec<Implication>,
    hints: Vec<Hint>,
    wants_hints: bool,
}

impl<'a> BackwardPass<'a> {
    fn new(history: &'a mut History, goal: ClauseId, wants_hints: bool) -> Self {
        let variable_count = history.loader.count() / 2;
        Self {
            history,
            needed: NeededClauses::new(goal),
            marks: vec![Mark::Clear; variable_count],
            analysed: Vec::new(),
            reasons: Vec::new(),
            hints: Vec::new(),
            wants_hints,
        }
    }

    /// Checks a lemma as RUP, and then as RAT. Its hints are left in `hints`.
    fn justify(&mut self, id: ClauseId, lemma: &[Lit], position: u64) -> Justification {
        let level = self.history.propagator.trail().len();
        let justification = match self.refute(lemma) {
            Refutation::Trivial => Justification::Tautology,
            Refutation::Found => Justification::Rup,
            Refutation::NotFound => self.check_rat(id, lemma[0], position),
        };
        self.retract(lemma, level);
        justification
    }

    fn retract(&mut self, assumed: &[Lit], level: usize) {
        for &lit in assumed {
            self.marks[lit.var().index()] = Mark::Clear;
        }
        self.history.propagator.backtrack(level);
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
        let propagator = &mut self.history.propagator;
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
    fn analyse(&mut self, conflict: ClauseRef) {
        let propagator = &mut self.history.propagator;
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
        if self.wants_hints {
            self.reasons.extend(self.analysed.iter().map(|&lit| propagator.implication(lit)));
            self.reasons.sort_unstable_by_key(|implication| implication.position);
            let clauses = self.reasons.drain(..).map(|implication| implication.reason).chain([conflict]);
            self.hints.extend(clauses.map(|clause| Hint::of(propagator.arena.id(clause))));
        }
        for lit in self.analysed.drain(..) {
            self.marks[lit.var().index()] = Mark::Clear;
        }
    }

    /// Checks RAT, with the lemma assumed false. A clause that one resolvent needs can be a candidate too,
    /// so the check goes on until no candidate is new.
    fn check_rat(&mut self, lemma: ClauseId, pivot: Lit, position: u64) -> Justification {
        let level = self.history.propagator.trail().len();
        let mut groups = Vec::new();
        let mut justification = Justification::Rat;
        loop {
            let candidates = self.needed.candidates(!pivot, lemma, &groups, |id| self.history.lits(id));
            if candidates.is_empty() {
                self.hints.clear();
                append_groups(&mut self.hints, groups);
                return justification;
            }
            for id in candidates {
                let mark = |lit: Lit| self.marks[lit.var().index()];
                let others = self.history.lits(id).iter().copied().filter(|&lit| lit != !pivot);
                let is_tautology = others.clone().any(|lit| mark(lit) == Mark::Assumed(!lit));
                if is_tautology {
                    groups.push(RatGroup { candidate: id, hints: Vec::new() });
                    continue;
                }
                let others: Vec<Lit> = others.filter(|&lit| mark(lit) == Mark::Clear).collect();
                let refutation = self.refute(&others);
                self.retract(&others, level);
                if matches!(refutation, Refutation::NotFound) {
                    if !self.history.outlives_deletion(id, position) {
                        return Justification::None;
                    }
                    justification = Justification::RatIfStrict;
                }
                groups.push(RatGroup { candidate: id, hints: self.hints.clone() });
            }
            groups.sort_unstable();
        }
    }
}
