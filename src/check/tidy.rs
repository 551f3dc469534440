//! Checks a derivation from its goal backwards, and keeps only the hints that a conflict rests on.

use super::Trimming;
use super::assignment::{Assignment, Effect};
use super::derivation::{Derivation, UNKNOWN};
use super::usage::{Line, RatHints, Usage, append_groups};
use crate::error::Result;
use crate::formats::{Lit, variable};

/// Gives `sink` the lines that the goal needs, last to first.
pub(crate) fn tidy(
    trimming: &Trimming,
    derivation: &Derivation,
    sink: &mut dyn FnMut(Line) -> Result<()>,
) -> Result<()> {
    let (first, goal) = (derivation.first_lemma(), derivation.last_id());
    let mut tidier = Tidier {
        derivation,
        usage: Usage::new(goal),
        assignment: Assignment::default(),
        chain: Vec::new(),
        wanted: vec![0; variable(derivation.largest_literal()) as usize + 1],
        lemma: goal,
        lits: Vec::new(),
        hints: Vec::new(),
    };
    tidier.assignment.reserve(derivation.largest_literal());
    let progress = trimming.progress(u64::from(goal + 1 - first));
    for id in (first..=goal).rev() {
        trimming.cluster.proceed()?;
        progress.add(1);
        if id == goal || trimming.keeps_all || tidier.usage.contains(id) {
            if let Some(is_rat) = tidier.step(id)? {
                sink(Line { id: id.into(), lits: &tidier.lits, hints: &tidier.hints, is_rat })?;
            }
            tidier.assignment.undo(0);
        }
    }
    Ok(())
}

struct Tidier<'a> {
    derivation: &'a Derivation<'a>,
    usage: Usage,
    assignment: Assignment,
    /// The hints that propagated, and what.
    chain: Vec<(u32, Lit)>,
    /// By variable, the last lemma whose conflict rested on it.
    wanted: Vec<u32>,
    lemma: u32,
    lits: Vec<Lit>,
    hints: Vec<u64>,
}

impl Tidier<'_> {
    /// Fills `lits` and `hints`, and tells whether the step is RAT. A tautology gives `None`: no
    /// tidy hint is one.
    fn step(&mut self, lemma: u32) -> Result<Option<bool>> {
        self.lemma = lemma;
        self.lits.clear();
        self.chain.clear();
        for &lit in self.derivation.lits(lemma) {
            if self.assignment.is_false(lit ^ 1) {
                return Ok(None);
            }
            if !self.assignment.is_false(lit) {
                self.assignment.falsify(lit);
                self.lits.push(lit);
            }
        }
        let hints = RatHints::new(self.derivation.hints(lemma));
        let conflict = self.propagate(hints.common)?;
        match conflict {
            Some(_) => self.analyse(conflict, 0),
            None => self.resolve(&hints)?,
        }
        Ok(Some(conflict.is_none()))
    }

    /// Returns the hint that is a conflict.
    fn propagate(&mut self, hints: &[u32]) -> Result<Option<u32>> {
        for id in hints.iter().map(|hint| hint >> 1) {
            if id == UNKNOWN {
                return Err(self.derivation.unknown_hint(self.lemma));
            }
            match self.assignment.apply(self.derivation.lits(id)) {
                Effect::Conflict => return Ok(Some(id)),
                Effect::Unit(lit) => self.chain.push((id, lit)),
                Effect::Idle => {}
            }
        }
        Ok(None)
    }

    /// Fills `hints` with what is wanted of the chain from `start` on, and the conflict.
    fn analyse(&mut self, conflict: Option<u32>, start: usize) {
        self.hints.clear();
        conflict.into_iter().for_each(|id| self.keep(id));
        for index in (start..self.chain.len()).rev() {
            let (id, unit) = self.chain[index];
            if self.wanted[variable(unit) as usize] == self.lemma {
                self.keep(id);
            }
        }
        self.hints.reverse();
    }

    #[inline]
    fn keep(&mut self, id: u32) {
        let lits = self.derivation.lits(id);
        lits.iter().for_each(|&lit| self.wanted[variable(lit) as usize] = self.lemma);
        self.usage.insert(id, || lits);
        self.hints.push(u64::from(id) << 1);
    }

    /// Checks RAT. A hint that it keeps can be a candidate too, so it goes on until none is new.
    fn resolve(&mut self, hints: &RatHints<u32>) -> Result<()> {
        let derivation = self.derivation;
        let pivot =
            *self.lits.first().ok_or_else(|| derivation.rejection(self.lemma, "its hints reach no conflict"))?;
        let (level, common) = (self.assignment.level(), self.chain.len());
        let mut groups = Vec::new();
        loop {
            self.analyse(None, 0);
            let candidates = self.usage.candidates(pivot ^ 1, self.lemma, &groups, |id| derivation.lits(id));
            if candidates.is_empty() {
                append_groups(&mut self.hints, groups);
                return Ok(());
            }
            for id in candidates {
                let others = derivation.lits(id).iter().copied().filter(|&lit| lit != pivot ^ 1);
                if let Some(blocking) = self.assignment.falsify_all(others) {
                    self.wanted[variable(blocking) as usize] = self.lemma;
                    self.hints.clear();
                } else if let conflict @ Some(_) = self.propagate(hints.of(id.into()))? {
                    self.analyse(conflict, common);
                } else {
                    return Err(
                        derivation.rejection(self.lemma, &hints.failure_as(id.into(), derivation.id_in_file(id)))
                    );
                }
                groups.push((id, self.hints.clone()));
                self.assignment.undo(level);
                self.chain.truncate(common);
            }
            groups.sort_unstable();
        }
    }
}
