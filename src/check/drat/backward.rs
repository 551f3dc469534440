//! Checks a DRAT refutation from its conflict backwards, and finds the hints on the way.
//! Only the lemmas that a later check has used are checked.

use super::history::History;
use super::propagator::{ClauseRef, NO_REASON};
use crate::check::usage::{Line, Sink, Usage, append_groups, next_id};
use crate::check::{Trimming, show};
use crate::error::{Cause, Result};
use crate::formats::{Lit, ProofReader, variable};

/// Gives `sink` the needed lines, last to first.
pub(crate) fn check(trimming: &Trimming, reader: &mut ProofReader, mut sink: Option<Sink>) -> Result<()> {
    let (mut history, conflict) = History::read(trimming, reader)?;
    let goal = next_id(history.clauses.len())?;
    let marks = vec![Mark::Clear; history.literals.count() / 2];
    let (analysed, hints) = Default::default();
    let mut checker =
        Checker { history: &mut history, usage: Usage::new(goal), marks, analysed, hints, wants_hints: sink.is_some() };
    checker.analyse(conflict);
    let mut give = |id: u32, lits: &[Lit], hints: &[u64], is_rat| {
        sink.as_mut().map_or(Ok(()), |sink| sink(Line { id: id.into(), lits, hints, is_rat }))
    };
    give(goal, &[], &checker.hints, false)?;

    let progress = trimming.progress(checker.history.places.len() as u64);
    let (mut lemma, mut lits) = (Vec::new(), Vec::new());
    while let Some(id) = checker.history.undo_to_lemma(&checker.usage) {
        trimming.cluster.proceed()?;
        progress.add(1);
        if !checker.usage.contains(id) && !trimming.keeps_all {
            continue;
        }
        checker.history.lemma(id, &mut lemma);
        lits.clear();
        lits.extend(lemma.iter().map(|&lit| checker.history.literals.outer(lit)));
        match checker.justify(id, &lemma) {
            Justification::Tautology => {}
            Justification::Rup => give(id, &lits, &checker.hints, false)?,
            Justification::Rat => give(id, &lits, &checker.hints, true)?,
            Justification::None => {
                let number = checker.history.places.len();
                let why = format!("lemma {}, {}, is neither RUP nor RAT", number + 1, show(&lits));
                return Err(reader.origin().error(Cause::Rejected, checker.history.place, why));
            }
        }
    }
    Ok(())
}

enum Justification {
    Tautology,
    Rup,
    Rat,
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
    usage: Usage,
    /// By variable.
    marks: Vec<Mark>,
    /// The false literals whose reasons a conflict rests on.
    analysed: Vec<Lit>,
    hints: Vec<u64>,
    wants_hints: bool,
}

impl Checker<'_> {
    /// Fills `hints`.
    fn justify(&mut self, id: u32, lemma: &[Lit]) -> Justification {
        let level = self.history.propagator.level();
        let justification = match self.refute(lemma) {
            Refutation::Trivial => Justification::Tautology,
            Refutation::Found => Justification::Rup,
            Refutation::NotFound if self.resolve(id, lemma[0]) => Justification::Rat,
            Refutation::NotFound => Justification::None,
        };
        self.retract(lemma, level);
        justification
    }

    fn retract(&mut self, assumed: &[Lit], level: usize) {
        assumed.iter().for_each(|&lit| self.marks[variable(lit) as usize] = Mark::Clear);
        self.history.propagator.undo(level);
    }

    /// Assumes that `lits` are false, and looks for a conflict. Fills `hints`.
    fn refute(&mut self, lits: &[Lit]) -> Refutation {
        self.hints.clear();
        for &lit in lits {
            if std::mem::replace(&mut self.marks[variable(lit) as usize], Mark::Assumed(lit)) == Mark::Assumed(lit ^ 1)
            {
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
                for &lit in lits {
                    if !propagator.is_false(lit) {
                        propagator.assign(lit ^ 1, NO_REASON);
                    }
                }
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
            for &lit in propagator.lits(clause) {
                let mark = &mut self.marks[variable(lit) as usize];
                if *mark == Mark::Clear {
                    *mark = Mark::Analysed;
                    self.analysed.push(lit);
                }
            }
            if self.usage.insert(propagator.id(clause), || propagator.lits(clause)) {
                propagator.promote(clause);
            }
            let Some(&lit) = self.analysed.get(next) else { break };
            (clause, next) = (propagator.implication(lit).reason, next + 1);
        }
        if self.wants_hints {
            let code = |clause| u64::from(propagator.id(clause)) << 1;
            let implications = self.analysed.iter().map(|&lit| propagator.implication(lit));
            self.hints
                .extend(implications.map(|implication| (implication.position as u64) << 32 | code(implication.reason)));
            self.hints.sort_unstable();
            self.hints.iter_mut().for_each(|hint| *hint &= u64::from(u32::MAX));
            self.hints.push(code(conflict));
        }
        self.analysed.drain(..).for_each(|lit| self.marks[variable(lit) as usize] = Mark::Clear);
    }

    /// Checks RAT, with the lemma assumed false. A clause that this uses can be a candidate too,
    /// so it goes on until none is new.
    fn resolve(&mut self, lemma: u32, pivot: Lit) -> bool {
        let level = self.history.propagator.level();
        let mut groups = Vec::new();
        loop {
            let candidates = self.usage.candidates(pivot ^ 1, lemma, &groups, |id| self.history.lits(id));
            if candidates.is_empty() {
                self.hints.clear();
                append_groups(&mut self.hints, groups);
                return true;
            }
            for id in candidates {
                let mark = |lit: Lit| self.marks[variable(lit) as usize];
                let others = self.history.lits(id).iter().copied().filter(|&lit| lit != pivot ^ 1);
                if others.clone().any(|lit| mark(lit) == Mark::Assumed(lit ^ 1)) {
                    groups.push((id, Vec::new()));
                    continue;
                }
                let others: Vec<Lit> = others.filter(|&lit| mark(lit) == Mark::Clear).collect();
                let refutation = self.refute(&others);
                self.retract(&others, level);
                if matches!(refutation, Refutation::NotFound) {
                    return false;
                }
                groups.push((id, self.hints.clone()));
            }
            groups.sort_unstable();
        }
    }
}
