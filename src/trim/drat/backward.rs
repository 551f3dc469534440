//! Checks a DRAT refutation from its conflict backwards, and finds the hints on the way.
//! Only the lemmas that a later check has used are checked.

use super::history::{History, Restated};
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

fn check_needed(
    trimming: &Trimming,
    reader: &mut ProofReader,
    opening: &mut Vec<Step>,
    mut sink: Option<Sink>,
) -> Result<()> {
    let (mut history, conflict) = History::read(trimming, reader, opening)?;
    let goal = next_id(history.clauses.len())?;
    let marks = vec![Mark::Clear; history.loader.count() / 2];
    let (analysed, reasons, hints) = Default::default();
    let mut checker = Checker {
        history: &mut history,
        needed: NeededClauses::new(goal),
        marks,
        analysed,
        reasons,
        hints,
        wants_hints: sink.is_some(),
    };
    checker.analyse(conflict);
    let mut give = |id: ClauseId, lits: &[Lit], hints: &[Hint], is_rat| {
        sink.as_mut().map_or(Ok(()), |sink| sink(Lemma { id, lits, hints, is_rat }))
    };
    give(goal, &[], &checker.hints, false)?;

    let progress = trimming.progress(checker.history.sources.len() as u64);
    let (mut lemma, mut lits) = (Vec::new(), Vec::new());
    while let Some((id, source)) = checker.history.undo_to_lemma() {
        trimming.cluster.check_cancelled()?;
        progress.add(1);
        if !checker.needed.contains(id) && !trimming.keeps_all {
            continue;
        }
        checker.history.lemma(id, &mut lemma);
        lits.clear();
        lits.extend(lemma.iter().map(|&lit| checker.history.loader.outer(lit)));
        let justification = checker.justify(id, &lemma, source.position);
        match justification {
            Justification::Tautology => {}
            Justification::Rup => give(id, &lits, &checker.hints, false)?,
            Justification::Rat => give(id, &lits, &checker.hints, true)?,
            Justification::RatIfStrict | Justification::None => {
                let why = format!("lemma {}, {}, {}", source.number, show(&lits), NEITHER_RULE);
                let error = reader.origin().error(Cause::Rejected, source.position, why);
                if justification == Justification::None {
                    return Err(error);
                }
                // The cause is known, so the opening steps need not be searched for another.
                opening.clear();
                return Err(error.remark(NEEDS_STRICT_DELETIONS));
            }
        }
    }
    let Checker { history, needed, .. } = &checker;
    for &Restated { copy, original } in history.restated.iter().rev().filter(|restated| needed.contains(restated.copy))
    {
        lits.clear();
        lits.extend(history.lits(copy).iter().map(|&lit| history.loader.outer(lit)));
        give(copy, &lits, &[Hint::of(original)], false)?;
    }
    Ok(())
}

#[derive(PartialEq)]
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

struct Checker<'a> {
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

impl Checker<'_> {
    /// Checks a lemma as RUP, and then as RAT. Its hints are left in `hints`.
    fn justify(&mut self, id: ClauseId, lemma: &[Lit], place: u64) -> Justification {
        let level = self.history.propagator.trail().len();
        let justification = match self.refute(lemma) {
            Refutation::Trivial => Justification::Tautology,
            Refutation::Found => Justification::Rup,
            Refutation::NotFound => self.check_rat(id, lemma[0], place),
        };
        self.retract(lemma, level);
        justification
    }

    fn retract(&mut self, assumed: &[Lit], level: usize) {
        assumed.iter().for_each(|&lit| self.marks[lit.var().index()] = Mark::Clear);
        self.history.propagator.backtrack(level);
    }

    /// Assumes that `lits` are false, and looks for a conflict. Fills `hints`.
    fn refute(&mut self, lits: &[Lit]) -> Refutation {
        self.hints.clear();
        for &lit in lits {
            if std::mem::replace(&mut self.marks[lit.var().index()], Mark::Assumed(lit)) == Mark::Assumed(!lit) {
                return Refutation::Trivial;
            }
        }
        let propagator = &mut self.history.propagator;
        // The reason of the earliest true literal is a conflict that rests on no other of them.
        let satisfied = lits.iter().filter(|&&lit| propagator.is_true(lit)).map(|&lit| propagator.implication(lit));
        let conflict = satisfied
            .min_by_key(|implication| implication.position)
            .map(|implication| implication.reason)
            .or_else(|| {
                propagator.assume_false(lits);
                propagator.propagate()
            });
        let Some(conflict) = conflict else { return Refutation::NotFound };
        self.analyse(conflict);
        Refutation::Found
    }

    /// Adds the clauses that `conflict` rests on to the core, and fills `hints` with them.
    fn analyse(&mut self, conflict: ClauseRef) {
        let propagator = &mut self.history.propagator;
        let (mut clause, mut next) = (conflict, 0);
        loop {
            for &lit in propagator.arena.lits(clause) {
                let mark = &mut self.marks[lit.var().index()];
                if *mark == Mark::Clear {
                    *mark = Mark::Analysed;
                    self.analysed.push(lit);
                }
            }
            if self.needed.insert(propagator.arena.id(clause), || propagator.arena.lits(clause)) {
                propagator.promote(clause);
            }
            let Some(&lit) = self.analysed.get(next) else { break };
            (clause, next) = (propagator.implication(lit).reason, next + 1);
        }
        if self.wants_hints {
            self.reasons.extend(self.analysed.iter().map(|&lit| propagator.implication(lit)));
            self.reasons.sort_unstable_by_key(|implication| implication.position);
            let clauses = self.reasons.drain(..).map(|implication| implication.reason).chain([conflict]);
            self.hints.extend(clauses.map(|clause| Hint::of(propagator.arena.id(clause))));
        }
        self.analysed.drain(..).for_each(|lit| self.marks[lit.var().index()] = Mark::Clear);
    }

    /// Checks RAT, with the lemma assumed false. A clause that this uses can be a candidate too,
    /// so it goes on until none is new.
    fn check_rat(&mut self, lemma: ClauseId, pivot: Lit, place: u64) -> Justification {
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
                if others.clone().any(|lit| mark(lit) == Mark::Assumed(!lit)) {
                    groups.push(RatGroup { candidate: id, hints: Vec::new() });
                    continue;
                }
                let others: Vec<Lit> = others.filter(|&lit| mark(lit) == Mark::Clear).collect();
                let refutation = self.refute(&others);
                self.retract(&others, level);
                if matches!(refutation, Refutation::NotFound) {
                    if !self.history.outlives_deletion(id, place) {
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
