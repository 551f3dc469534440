//! The two halves of a backward check.
//!
//! The check is speculative: all threads check chunks of the lemmas that the hints, as given, may need, and normalise
//! their hints. One thread at a time then takes a chunk's results in order, keeps those that are really needed, and
//! has the justifier decide on all that are not plain RUP.

use super::derivation::ClauseTable;
use super::groups::Flaw;
use super::justifier::{Claim, Justifier};
use super::replay::HintReplay;
use crate::backward::{Lemma, Sink};
use crate::clause::{ClauseId, Clauses, Hint, Lists, Mapping};
use crate::error::{Error, Result};

/// A chunk's lemmas, last to first.
#[derive(Default)]
pub(super) struct CheckedLemmas {
    pub ids: Vec<ClauseId>,
    is_rup: Vec<bool>,
    /// A lemma that is RUP has its literals without repeats, and the hints that its conflict rests on. Any other has
    /// them as they were given.
    lits: Clauses,
    witnesses: Lists<Mapping>,
    hints: Lists<Hint>,
    replay: HintReplay,
}

/// A needed lemma that does not follow.
pub(super) struct Failure<'a> {
    /// Its index in the chunk.
    pub index: usize,
    pub claim: Claim<'a>,
    pub flaw: Flaw,
}

impl CheckedLemmas {
    pub fn clear(&mut self) {
        self.ids.clear();
        self.is_rup.clear();
        self.lits.clear();
        self.witnesses.clear();
        self.hints.clear();
    }

    /// Adds the lemma before those so far. Its hints are IDs of the `table`, and `rename` gives them those that its own
    /// ID is among.
    #[inline]
    pub fn check(&mut self, table: &impl ClauseTable, claim: Claim, rename: impl Fn(ClauseId) -> ClauseId) {
        let Claim { id, lits, witness, hints } = claim;
        let is_rup = self.replay.normalise(table, lits, hints);
        let (lits, hints) = if is_rup { (&self.replay.lits[..], &self.replay.hints[..]) } else { (lits, hints) };
        self.ids.push(id);
        self.is_rup.push(is_rup);
        self.lits.push(lits);
        self.witnesses.push(witness);
        self.hints.push_all(hints.iter().map(|hint| hint.with_id(rename(hint.id()))));
    }

    /// Adds a lemma that must never be given out, and only stands for its hints.
    pub fn pass_over(&mut self, id: ClauseId, hints: impl Iterator<Item = Hint>) {
        self.ids.push(id);
        self.is_rup.push(false);
        self.lits.push(&[]);
        self.witnesses.push(&[]);
        self.hints.push_all(hints);
    }

    pub fn hints(&self, index: usize) -> &[Hint] {
        self.hints.get(index)
    }

    /// Gives `sink` the lemmas that are needed, up to the first that fails. `reject` makes the error for that.
    pub fn give_needed(
        &self,
        justifier: &mut Justifier,
        table: &impl ClauseTable,
        sink: Sink,
        reject: impl FnOnce(Failure) -> Error,
    ) -> Result<()> {
        for (index, &id) in self.ids.iter().enumerate() {
            let (lits, hints) = (self.lits.get(index), self.hints.get(index));
            if !justifier.needs(id) {
                continue;
            }
            if self.is_rup[index] {
                justifier.mark_needed(hints);
                sink(Lemma::rup(id, lits, hints))?;
                continue;
            }
            let claim = Claim { id, lits, witness: self.witnesses.get(index), hints };
            match justifier.justify(table, claim) {
                Ok(Some(lemma)) => sink(lemma)?,
                Ok(None) => {}
                Err(Flaw::Interrupted(error)) => return Err(error),
                Err(flaw) => return Err(reject(Failure { index, claim, flaw })),
            }
        }
        Ok(())
    }
}
