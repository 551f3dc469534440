//! The full rule for one LRAT lemma in a backward pass, where only needed clauses are RAT candidates.

use super::derivation::{Derivation, UNKNOWN};
use super::replay::HintReplay;
use crate::backward::{Lemma, NeededClauses};
use crate::check::diagnosis::{HintClause, HintedStep};
use crate::check::redundancy::{Candidates, Refuter, Subject, check_redundant};
use crate::clause::{ClauseId, GroupBuilder, GroupedHints, Hint, Lit, Witness};
use crate::error::{Error, Result};

pub(super) struct Justifier<'a> {
    derivation: &'a Derivation<'a>,
    needed: NeededClauses,
    replay: HintReplay,
}

impl<'a> Justifier<'a> {
    pub fn new(derivation: &'a Derivation) -> Self {
        Self { derivation, needed: NeededClauses::new(derivation.last_id()), replay: HintReplay::default() }
    }

    pub fn needs(&self, id: ClauseId) -> bool {
        id == self.derivation.last_id() || self.needed.contains(id)
    }

    #[inline]
    pub fn mark_needed(&mut self, hints: &[Hint]) {
        mark(&mut self.needed, hints);
    }

    /// Checks a lemma, and marks what it needs. `None` for a tautology, which no kept hint names.
    pub fn justify(&mut self, id: ClauseId) -> Result<Option<Lemma<'_>>> {
        if !self.replay.start(self.derivation.lits(id), self.derivation.largest_variable()) {
            return Ok(None);
        }
        let given: Vec<Hint> = self.derivation.hints(id).collect();
        let hints = &GroupedHints::new(&given);
        let conflict = self.replay.propagate(self.derivation, id, hints.common.iter().copied())?;
        if conflict.is_some() {
            self.keep(conflict, 0);
            return Ok(Some(Lemma::rup(id, &self.replay.lits, &self.replay.hints)));
        }
        let lits = self.replay.lits.clone();
        if lits.is_empty() {
            return Err(self.rejection(id, hints, None));
        }
        let mut groups = KeptGroups { justifier: self, lemma: id, hints, kept: GroupBuilder::default() };
        check_redundant(&mut groups, &lits, &Witness::new(&lits, &[]))?;
        groups.kept.append_to(&mut self.replay.hints);
        Ok(Some(Lemma::redundant(id, &self.replay.lits, &self.replay.hints, &[])))
    }

    /// Analyses the conflict, if any, back to the unit at `start`, and marks the hints that are kept.
    fn keep(&mut self, conflict: Option<ClauseId>, start: usize) {
        self.replay.analyse(self.derivation, conflict, start);
        mark(&mut self.needed, &self.replay.hints);
    }

    fn rejection(&self, lemma: ClauseId, hints: &GroupedHints, failed: Option<Subject<ClauseId>>) -> Error {
        let derivation = self.derivation;
        let clause = |id| {
            (id != UNKNOWN).then(|| HintClause { id: derivation.id_in_file(id), lits: derivation.lits(id).to_vec() })
        };
        let step = HintedStep { id: lemma, lits: derivation.lits(lemma), witness: &[], hints };
        derivation.rejection(lemma, &step.explain(failed, clause))
    }
}

/// Follows the groups of one lemma's needed candidates, and keeps the hints that their conflicts rest on.
struct KeptGroups<'a, 'b> {
    justifier: &'a mut Justifier<'b>,
    lemma: ClauseId,
    hints: &'a GroupedHints<'a>,
    kept: GroupBuilder,
}

impl Refuter for KeptGroups<'_, '_> {
    type Clause = ClauseId;
    type Failure = Error;

    fn lits(&self, clause: ClauseId) -> impl Iterator<Item = Lit> {
        self.justifier.derivation.lits(clause).iter().copied()
    }

    fn refute(&mut self, subject: Subject<ClauseId>, image: &[Lit]) -> Result<()> {
        let Self { justifier, lemma, hints, kept } = self;
        let group = subject.or(*lemma);
        let level = justifier.replay.assignment.level();
        let common_units = justifier.replay.units.len();
        if let Some(blocking) = justifier.replay.assignment.falsify_all(image.iter().copied()) {
            // The image has a true literal, so only the common hints behind that one are needed.
            justifier.replay.want(blocking);
            justifier.replay.hints.clear();
        } else {
            let conflict = justifier.replay.propagate(justifier.derivation, *lemma, hints.of(group).iter().copied())?;
            if conflict.is_none() {
                return Err(justifier.rejection(*lemma, hints, Some(subject)));
            }
            justifier.keep(conflict, common_units);
        }
        justifier.replay.assignment.undo(level);
        justifier.replay.units.truncate(common_units);
        kept.push(group, &justifier.replay.hints);
        Ok(())
    }

    fn note_satisfied(&mut self, clause: ClauseId) {
        self.kept.push(clause, &[]);
    }
}

impl Candidates for KeptGroups<'_, '_> {
    /// Leaves the common hints that the groups so far rest on in the replay. Those may be candidates too.
    fn next_touched(&mut self, witness: &Witness) -> Vec<ClauseId> {
        self.justifier.keep(None, 0);
        let Justifier { needed, derivation, .. } = self.justifier;
        needed.next_touched(self.lemma, witness, |id| derivation.lits(id))
    }
}

#[inline]
fn mark(needed: &mut NeededClauses, hints: &[Hint]) {
    for hint in hints {
        needed.insert(hint.id());
    }
}
