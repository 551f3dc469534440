//! The full rule for one LRAT lemma in a backward pass, where only needed clauses are candidates.

use super::derivation::{ClauseTable, UNKNOWN};
use super::replay::{HintReplay, UnknownHint};
use crate::backward::{Lemma, NeededClauses};
use crate::check::diagnosis::{HintClause, HintedStep};
use crate::check::redundancy::{Candidates, Refuter, Subject, check_redundant};
use crate::clause::{ClauseId, GroupBuilder, GroupedHints, Hint, Lit, Mapping, Witness, normalise_witness};

/// A lemma as the proof has it, but with the IDs of a [`ClauseTable`].
#[derive(Clone, Copy)]
pub(super) struct Claim<'a> {
    pub id: ClauseId,
    pub lits: &'a [Lit],
    pub witness: &'a [Mapping],
    pub hints: &'a [Hint],
}

/// Why a lemma does not follow.
pub(super) enum Flaw {
    UnknownHint,
    /// Its hints reach no conflict, and unless it is the empty clause, neither does the group of this image.
    NoConflict(Option<Subject<ClauseId>>),
}

impl From<UnknownHint> for Flaw {
    fn from(_: UnknownHint) -> Self {
        Self::UnknownHint
    }
}

impl Flaw {
    /// The proof has `written` the hints of the `claim` with its own IDs. `clause` looks up a live clause.
    pub fn explain(&self, claim: Claim, written: &[Hint], clause: impl Fn(ClauseId) -> HintClause) -> String {
        let Claim { id, lits, witness, hints } = claim;
        match *self {
            Self::UnknownHint => {
                let index = hints.iter().position(|&hint| hint == Hint::of(UNKNOWN)).expect("it was met");
                format!("hint {} is not a live clause", written[index].id())
            }
            Self::NoConflict(failed) => HintedStep { id, lits, witness, hints: &GroupedHints::new(hints) }
                .explain(failed, |id| (id != UNKNOWN).then(|| clause(id))),
        }
    }
}

pub(super) struct Justifier {
    last_id: ClauseId,
    /// Whether all lemmas before the last count as needed.
    keeps_all: bool,
    needed: NeededClauses,
    replay: HintReplay,
    /// That of the last lemma that was not RUP, in normal form.
    witness: Vec<Mapping>,
}

impl Justifier {
    /// No clause is needed yet.
    pub fn new(last_id: ClauseId, keeps_all: bool) -> Self {
        Self {
            last_id,
            keeps_all,
            needed: NeededClauses::new(last_id),
            replay: HintReplay::default(),
            witness: Vec::new(),
        }
    }

    #[inline]
    pub fn needs(&self, id: ClauseId) -> bool {
        (self.keeps_all && id != self.last_id) || self.needed.contains(id)
    }

    #[inline]
    pub fn mark_needed(&mut self, hints: &[Hint]) {
        mark(&mut self.needed, hints);
    }

    /// Checks a lemma, and marks what it needs. `None` for a tautology, which no kept hint names.
    pub fn justify(&mut self, table: &impl ClauseTable, claim: Claim) -> Result<Option<Lemma<'_>>, Flaw> {
        let id = claim.id;
        if !self.replay.start(claim.lits, table.largest_variable()) {
            return Ok(None);
        }
        let hints = &GroupedHints::new(claim.hints);
        let conflict = self.replay.propagate(table, id, hints.common.iter().copied())?;
        if conflict.is_some() {
            self.keep(table, conflict, 0);
            return Ok(Some(Lemma::rup(id, &self.replay.lits, &self.replay.hints)));
        }
        if self.replay.lits.is_empty() {
            return Err(Flaw::NoConflict(None));
        }
        claim.witness.clone_into(&mut self.witness);
        normalise_witness(&mut self.replay.lits, &mut self.witness);
        let lits = self.replay.lits.clone();
        let witness = Witness::new(&lits, &self.witness);
        let mut groups = KeptGroups { justifier: self, table, lemma: id, hints, kept: GroupBuilder::default() };
        check_redundant(&mut groups, &lits, &witness)?;
        groups.kept.append_to(&mut self.replay.hints);
        Ok(Some(Lemma::redundant(id, &self.replay.lits, &self.replay.hints, &self.witness)))
    }

    /// Analyses the conflict, if any, back to the unit at `start`, and marks the hints that are kept.
    fn keep(&mut self, table: &impl ClauseTable, conflict: Option<ClauseId>, start: usize) {
        self.replay.analyse(table, conflict, start);
        mark(&mut self.needed, &self.replay.hints);
    }
}

/// Follows the groups of one lemma's needed candidates, and keeps the hints that their conflicts rest on.
struct KeptGroups<'a, T> {
    justifier: &'a mut Justifier,
    table: &'a T,
    lemma: ClauseId,
    hints: &'a GroupedHints<'a>,
    kept: GroupBuilder,
}

impl<T: ClauseTable> Refuter for KeptGroups<'_, T> {
    type Clause = ClauseId;
    type Failure = Flaw;

    fn lits(&self, clause: ClauseId) -> impl Iterator<Item = Lit> {
        self.table.lits(clause).iter().copied()
    }

    fn refute(&mut self, subject: Subject<ClauseId>, image: &[Lit]) -> Result<(), Flaw> {
        let Self { justifier, table, lemma, hints, kept } = self;
        let group = subject.or(*lemma);
        let level = justifier.replay.assignment.level();
        let common_units = justifier.replay.units.len();
        if let Some(blocking) = justifier.replay.assignment.falsify_all(image.iter().copied()) {
            // The image has a true literal, so only the common hints behind that one are needed.
            justifier.replay.want(blocking);
            justifier.replay.hints.clear();
        } else {
            let conflict = justifier.replay.propagate(*table, *lemma, hints.of(group).iter().copied())?;
            if conflict.is_none() {
                return Err(Flaw::NoConflict(Some(subject)));
            }
            justifier.keep(*table, conflict, common_units);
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

impl<T: ClauseTable> Candidates for KeptGroups<'_, T> {
    /// Leaves the common hints that the groups so far rest on in the replay. Those may be candidates too.
    fn next_touched(&mut self, witness: &Witness) -> Vec<ClauseId> {
        self.justifier.keep(self.table, None, 0);
        self.justifier.needed.next_touched(self.lemma, witness, |id| self.table.lits(id))
    }
}

#[inline]
fn mark(needed: &mut NeededClauses, hints: &[Hint]) {
    for hint in hints {
        needed.insert(hint.id());
    }
}
