//! The full rule for one LRAT lemma in a backward pass, where only needed clauses are candidates.

use super::derivation::{ClauseTable, UNKNOWN};
use super::groups::{Flaw, Groups, Helpers, NeededGroups};
use super::replay::HintReplay;
use crate::backward::{Lemma, NeededClauses, TrimContext};
use crate::check::diagnosis::{HintClause, HintedStep};
use crate::check::redundancy::check_redundant;
use crate::clause::{ClauseId, GroupBuilder, GroupedHints, Hint, Lit, Mapping, Witness, normalise_witness};

/// A lemma as the proof has it, but with the IDs of a [`ClauseTable`].
#[derive(Clone, Copy)]
pub(super) struct Claim<'a> {
    pub id: ClauseId,
    pub lits: &'a [Lit],
    pub witness: &'a [Mapping],
    pub hints: &'a [Hint],
}

impl Flaw {
    /// The proof has `written` the hints of the `claim` with its own IDs. `clause` looks up a live clause.
    pub fn explain(&self, claim: Claim, written: &[Hint], clause: impl Fn(ClauseId) -> HintClause) -> String {
        let Claim { id, lits, witness, hints } = claim;
        match *self {
            Self::Interrupted(ref error) => error.to_string(),
            Self::UnknownHint => {
                let index = hints.iter().position(|&hint| hint == Hint::of(UNKNOWN)).expect("it was met");
                format!("hint {} is not a live clause", written[index].id())
            }
            Self::NoConflict(failed) => HintedStep { id, lits, witness, hints: &GroupedHints::new(hints) }
                .explain(failed, |id| (id != UNKNOWN).then(|| clause(id))),
        }
    }
}

pub(super) struct Justifier<'a> {
    last_id: ClauseId,
    /// Whether all lemmas before the last count as needed.
    keeps_all: bool,
    needed: NeededClauses,
    replay: HintReplay,
    helpers: Helpers<'a>,
    /// That of the last lemma that was not RUP, in normal form.
    witness: Vec<Mapping>,
}

impl<'a> Justifier<'a> {
    /// No clause is needed yet.
    pub fn new(trimming: &TrimContext<'a>, last_id: ClauseId) -> Self {
        let TrimContext { cluster, keeps_all, threads, .. } = *trimming;
        Self {
            last_id,
            keeps_all,
            needed: NeededClauses::new(last_id),
            replay: HintReplay::default(),
            helpers: Helpers::new(cluster, threads),
            witness: Vec::new(),
        }
    }

    #[inline]
    pub fn needs(&self, id: ClauseId) -> bool {
        (self.keeps_all && id != self.last_id) || self.needed.contains(id)
    }

    #[inline]
    pub fn mark_needed(&mut self, hints: &[Hint]) {
        self.needed.insert_all(hints);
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
            self.replay.analyse(table, conflict, 0);
            self.needed.insert_all(&self.replay.hints);
            return Ok(Some(Lemma::rup(id, &self.replay.lits, &self.replay.hints)));
        }
        if self.replay.lits.is_empty() {
            return Err(Flaw::NoConflict(None));
        }
        claim.witness.clone_into(&mut self.witness);
        normalise_witness(&mut self.replay.lits, &mut self.witness);
        let lits = self.replay.lits.clone();
        let witness = Witness::new(&lits, &self.witness);
        let groups = Groups { table, replay: &mut self.replay, lemma: id, hints, kept: Vec::new() };
        let mut groups = NeededGroups {
            groups,
            needed: &mut self.needed,
            helpers: &mut self.helpers,
            marked: GroupBuilder::default(),
        };
        check_redundant(&mut groups, &lits, &witness)?;
        groups.marked.append_to(&mut self.replay.hints);
        Ok(Some(Lemma::redundant(id, &self.replay.lits, &self.replay.hints, &self.witness)))
    }
}
