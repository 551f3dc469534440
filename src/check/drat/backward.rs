//! Checks a DRAT refutation from its conflict backwards, and finds the hints on the way.
//!
//! The forward pass only applies the steps, until unit propagation finds a conflict. The backward
//! pass undoes them, and checks each lemma that a later check has used.

use hashbrown::HashTable;

use super::AbsentDeletions;
use super::propagator::{ClauseRef, NO_REASON, Propagator, Tier};
use crate::check::literals::{Literals, hash};
use crate::check::usage::{Line, Sink, Usage, append_groups, next_id};
use crate::check::{Trimming, no_refutation, show};
use crate::error::{Cause, Result};
use crate::formats::{Kind, Lit, ProofReader, Step, variable};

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

/// What an addition changed at the top level.
enum Change {
    /// It propagated from this level on.
    Extended(usize),
    /// As a unit, it replaced this reason of its literal, which shortens later hints.
    Replaced(ClauseRef),
}

/// The proof's steps, and the propagator at one of them.
struct History {
    propagator: Propagator,
    literals: Literals,
    /// By ID less one.
    clauses: Vec<ClauseRef>,
    /// The ID's code, odd for a deletion.
    steps: Vec<u32>,
    changes: Vec<(u32, Change)>,
    /// Of the lemmas that are not undone, and of the one undone last.
    places: Vec<u64>,
    place: u64,
    /// False once a reason was deleted: the trail then cannot be cut back, only made anew.
    is_chronological: bool,
}

impl History {
    /// Returns the first conflict too.
    fn read(trimming: &Trimming, reader: &mut ProofReader) -> Result<(Self, ClauseRef)> {
        let (propagator, clauses, steps, changes, places) = Default::default();
        let literals = Literals::new(trimming.variables, trimming.formula.len());
        let mut history =
            Self { propagator, literals, clauses, steps, changes, places, place: 0, is_chronological: true };
        let mut live = HashTable::new();
        for lits in trimming.formula.iter().chain(trimming.cube.chunks(1)) {
            let clause = history.store(lits, &mut live)?;
            history.propagator.attach(clause, Tier::Rest);
        }
        let mut conflict = history.propagator.restart();
        let (mut step, mut absent) = (Step::default(), AbsentDeletions::default());
        loop {
            trimming.cluster.proceed()?;
            if let Some(conflict) = conflict {
                absent.warn(reader.origin());
                return Ok((history, conflict));
            }
            if !reader.read(&mut step)? {
                return Err(no_refutation(reader));
            }
            if step.kind == Kind::Delete {
                if !history.delete(&step.lits, &mut live, trimming.strict_deletions) {
                    absent.note(step.place);
                }
            } else if step.lits.is_empty() {
                let why = format!(
                    "lemma {}, the empty clause, does not follow: unit propagation finds no conflict",
                    history.places.len() + 1
                );
                return Err(reader.origin().error(Cause::Rejected, step.place, why));
            } else {
                let clause = history.store(&step.lits, &mut live)?;
                history.places.push(step.place);
                conflict = history.add(clause);
            }
        }
    }

    fn store(&mut self, lits: &[Lit], live: &mut HashTable<ClauseRef>) -> Result<ClauseRef> {
        let key = hash(self.literals.load(lits));
        self.propagator.reserve(self.literals.count());
        let clause = self.propagator.store(next_id(self.clauses.len())?, &self.literals.clause);
        self.clauses.push(clause);
        live.insert_unique(key, clause, |&other| hash(self.propagator.lits(other)));
        Ok(clause)
    }

    /// Returns a conflict.
    fn add(&mut self, clause: ClauseRef) -> Option<ClauseRef> {
        let (propagator, id) = (&mut self.propagator, self.clauses.len() as u32);
        self.steps.push(id << 1);
        if !propagator.attach(clause, Tier::Rest) {
            return None;
        }
        match *propagator.lits(clause) {
            [unit] if propagator.is_true(unit) => {
                let reason = &mut propagator.implications[variable(unit) as usize].reason;
                self.changes.push((id, Change::Replaced(std::mem::replace(reason, clause))));
                None
            }
            [first, ..] if propagator.is_true(first) => None,
            _ => {
                self.changes.push((id, Change::Extended(propagator.level())));
                propagator.imply(clause).or_else(|| propagator.propagate())
            }
        }
    }

    /// Answers whether the clause was there.
    fn delete(&mut self, lits: &[Lit], live: &mut HashTable<ClauseRef>, strict: bool) -> bool {
        let key = hash(self.literals.load(lits));
        let propagator = &mut self.propagator;
        let copies = live.iter_hash(key).copied().filter(|&clause| self.literals.matches(propagator.lits(clause)));
        let Some(clause) = copies.min_by_key(|&clause| (propagator.is_reason(clause), !clause)) else { return false };
        let is_reason = propagator.is_reason(clause);
        if strict || !is_reason && self.literals.clause.len() > 1 {
            let _ = live.find_entry(key, |&other| other == clause).map(|entry| entry.remove());
            propagator.detach(clause, Tier::Rest);
            self.steps.push(propagator.id(clause) << 1 | 1);
            if is_reason {
                self.is_chronological = false;
                propagator.restart();
            }
        }
        true
    }

    /// Goes back to just before the previous lemma, and returns its ID.
    fn undo_to_lemma(&mut self, usage: &Usage) -> Option<u32> {
        let mut is_stale = false;
        loop {
            let step = self.steps.pop()?;
            let (id, propagator) = (step >> 1, &mut self.propagator);
            let (clause, tier) =
                (self.clauses[id as usize - 1], if usage.contains(id) { Tier::Core } else { Tier::Rest });
            if step & 1 == 1 {
                is_stale |= propagator.attach(clause, tier) && !propagator.is_true(propagator.lits(clause)[0]);
                continue;
            }
            propagator.detach(clause, tier);
            self.place = self.places.pop()?;
            match self.changes.pop_if(|(lemma, _)| *lemma == id) {
                None if !self.is_chronological && !is_stale && !propagator.is_reason(clause) => {}
                _ if !self.is_chronological => _ = propagator.restart(),
                Some((_, Change::Extended(level))) => propagator.undo(level),
                Some((_, Change::Replaced(reason))) => {
                    let unit = propagator.pivot(clause);
                    propagator.implications[variable(unit) as usize].reason = reason;
                }
                None => {}
            }
            return Some(id);
        }
    }

    fn lits(&self, id: u32) -> &[Lit] {
        self.propagator.lits(self.clauses[id as usize - 1])
    }

    /// Fills `lemma`, with the pivot first.
    fn lemma(&self, id: u32, lemma: &mut Vec<Lit>) {
        let pivot = self.propagator.pivot(self.clauses[id as usize - 1]);
        lemma.clear();
        lemma.push(pivot);
        lemma.extend(self.lits(id).iter().filter(|&&lit| lit != pivot));
    }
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
