//! Follows the groups of a step's needed candidates, and keeps the hints that their conflicts rest on.

use super::derivation::ClauseTable;
use super::replay::{HintReplay, UnknownHint};
use crate::backward::NeededClauses;
use crate::check::redundancy::{CLAUSES_PER_SHARE, Candidates, Refuter, Subject, refute_images};
use crate::clause::{ClauseId, GroupBuilder, GroupedHints, Hint, Lit, Witness};
use crate::error::Error;
use crate::parallel::{self, Cancel};

/// Why a lemma is not confirmed.
pub(super) enum Flaw {
    UnknownHint,
    /// Its hints reach no conflict, and unless it is the empty clause, neither does the group of this image.
    NoConflict(Option<Subject<ClauseId>>),
    /// This is no fault of the lemma.
    Interrupted(Error),
}

impl From<UnknownHint> for Flaw {
    fn from(_: UnknownHint) -> Self {
        Self::UnknownHint
    }
}

/// What one thread does with groups.
pub(super) struct Groups<'a, T> {
    pub table: &'a T,
    /// It has propagated the common hints.
    pub replay: &'a mut HintReplay,
    pub lemma: ClauseId,
    pub hints: &'a GroupedHints<'a>,
    /// The groups that it has normalised, each after its candidate.
    pub kept: Vec<Hint>,
}

impl<T: ClauseTable> Refuter for Groups<'_, T> {
    type Clause = ClauseId;
    type Failure = Flaw;

    #[inline]
    fn lits(&self, clause: ClauseId) -> impl Iterator<Item = Lit> {
        self.table.lits(clause).iter().copied()
    }

    fn refute(&mut self, subject: Subject<ClauseId>, image: &[Lit]) -> Result<(), Flaw> {
        let Self { table, replay, lemma, hints, kept } = self;
        let group = subject.or(*lemma);
        let level = replay.assignment.level();
        let common_units = replay.units.len();
        kept.push(Hint::candidate(group));
        if let Some(blocking) = replay.assignment.falsify_all(image.iter().copied()) {
            // The image has a true literal, so only the common hints behind that one are needed.
            replay.want(blocking);
        } else {
            let conflict = replay.propagate(*table, *lemma, hints.of(group).iter().copied())?;
            if conflict.is_none() {
                return Err(Flaw::NoConflict(Some(subject)));
            }
            replay.analyse(*table, conflict, common_units);
            kept.extend_from_slice(&replay.hints);
        }
        replay.assignment.undo(level);
        replay.units.truncate(common_units);
        Ok(())
    }

    fn note_satisfied(&mut self, clause: ClauseId) {
        self.kept.push(Hint::candidate(clause));
    }
}

/// The threads that share the groups of a very large step.
pub(super) struct Helpers<'a> {
    cancel: &'a dyn Cancel,
    /// One for each. They stay from step to step, since their tables are as large as the formula's variables.
    replays: Vec<HintReplay>,
}

impl<'a> Helpers<'a> {
    pub fn new(cancel: &'a dyn Cancel, threads: usize) -> Self {
        Self { cancel, replays: (0..threads).map(|_| HintReplay::default()).collect() }
    }
}

/// Takes the groups to their fixpoint: a hint that is kept for one candidate is needed, and may be a candidate too.
pub(super) struct NeededGroups<'a, 'b, T> {
    pub groups: Groups<'a, T>,
    pub needed: &'a mut NeededClauses,
    pub helpers: &'a mut Helpers<'b>,
    /// The groups whose hints are marked as needed.
    pub marked: GroupBuilder,
}

impl<T: ClauseTable> Refuter for NeededGroups<'_, '_, T> {
    type Clause = ClauseId;
    type Failure = Flaw;

    fn lits(&self, clause: ClauseId) -> impl Iterator<Item = Lit> {
        self.groups.lits(clause)
    }

    fn refute(&mut self, subject: Subject<ClauseId>, image: &[Lit]) -> Result<(), Flaw> {
        self.groups.refute(subject, image)
    }

    fn note_satisfied(&mut self, clause: ClauseId) {
        self.groups.note_satisfied(clause);
    }
}

impl<T: ClauseTable> Candidates for NeededGroups<'_, '_, T> {
    /// Leaves the common hints that the groups so far rest on in the replay.
    fn next_touched(&mut self, witness: &Witness) -> Vec<ClauseId> {
        let Groups { table, replay, lemma, kept, .. } = &mut self.groups;
        replay.analyse(*table, None, 0);
        self.needed.insert_all(&replay.hints);
        for group in kept.chunk_by(|_, next| !next.is_candidate()) {
            self.needed.insert_all(&group[1..]);
            self.marked.push(group[0].id(), &group[1..]);
        }
        kept.clear();
        self.needed.next_touched(*lemma, witness, |id| table.lits(id))
    }

    fn refute_all(&mut self, witness: &Witness, clauses: &[ClauseId]) -> Result<(), Flaw> {
        let threads = (clauses.len() / CLAUSES_PER_SHARE).min(self.helpers.replays.len());
        if threads < 2 {
            return refute_images(&mut self.groups, witness, clauses);
        }
        let Groups { table, lemma, hints, .. } = self.groups;
        let replays = &mut self.helpers.replays[..threads];
        for replay in &mut *replays {
            replay.start(&self.groups.replay.lits, table.largest_variable());
            let conflict = replay.propagate(table, lemma, hints.common.iter().copied())?;
            assert!(conflict.is_none() && replay.units.len() == self.groups.replay.units.len(), "all start alike");
        }
        let shares = parallel::map(self.helpers.cancel, replays, clauses.chunks(CLAUSES_PER_SHARE), |replay, share| {
            let mut groups = Groups { table, replay, lemma, hints, kept: Vec::new() };
            let (level, common_units) = (groups.replay.assignment.level(), groups.replay.units.len());
            let refuted = refute_images(&mut groups, witness, share);
            // A failed group leaves its assumptions, and the thread goes on with another share.
            groups.replay.assignment.undo(level);
            groups.replay.units.truncate(common_units);
            Ok(refuted.map(|()| groups.kept))
        });
        // The first failure is the one that a single thread would find.
        for kept in shares.map_err(Flaw::Interrupted)? {
            self.groups.kept.extend(kept?);
        }
        for replay in replays {
            self.groups.replay.want_units_of(replay);
        }
        Ok(())
    }
}
