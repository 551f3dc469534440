//! Aligns the hints of a solver's lemmas in one epoch, and notes which clauses they need.

use super::job::Job;
use crate::clause::{ClauseId, Hint, SparseBits};
use crate::emit::{Antecedent, LastUse};
use crate::error::{Cause, Error, Result};
use crate::formats::EncodedStep;
use crate::partials::{Column, Division, LocalProof, Segment};

pub(super) struct Aligned {
    pub id: ClauseId,
    /// The ID divided by the number of solvers, which is dense among one solver's.
    pub quotient: u64,
}

pub(super) struct HintAligner<'a> {
    job: &'a Job<'a>,
    local: &'a LocalProof,
    residue: u64,
    column: &'a Column,
    /// The current lemma's, which most of its own hints share.
    segment: Segment,
    /// The last ID of the epochs before.
    pub floor: ClauseId,
    pub needed: &'a mut SparseBits,
    /// The current lemma's ID as written, and its place.
    lemma: ClauseId,
    place: u64,
    pub has_rat: bool,
}

impl<'a> HintAligner<'a> {
    pub fn new(job: &'a Job, local: &'a LocalProof, epoch: usize, needed: &'a mut SparseBits) -> Self {
        let residue = job.run.owners.residue(job.run.partials[local.slot].first_id);
        let (column, floor) = (&job.epochs.columns[local.slot], job.epochs.starts[epoch]);
        let segment = Segment { start: ClauseId::BEYOND, offset: 0 };
        Self { job, local, residue, column, segment, floor, needed, lemma: ClauseId::NONE, place: 0, has_rat: false }
    }

    /// Moves to a lemma.
    #[inline]
    pub fn enter(&mut self, encoded: &EncodedStep) -> Result<Aligned> {
        (self.lemma, self.place) = (encoded.id, encoded.place);
        if encoded.id <= self.segment.start {
            self.segment = self.column.segment(encoded.id);
        }
        let aligned = encoded.id + self.segment.offset;
        let Division { quotient, residue } = self.job.run.owners.modulus.divide(aligned);
        if residue != self.residue || encoded.id.is_input(self.job.input_count) {
            return Err(self.malformed("this ID is not one of the file's solver, so the file is corrupt"));
        }
        Ok(Aligned { id: aligned, quotient })
    }

    /// A quick look at a lemma before the current one. Answers true only if it is well formed, of
    /// this epoch, and not needed.
    #[inline(always)]
    pub fn is_unneeded(&mut self, id: ClauseId) -> bool {
        let aligned = id + self.segment.offset;
        let Division { quotient, residue } = self.job.run.owners.modulus.divide(aligned);
        let is_plain = (id > self.segment.start) & (aligned > self.floor) & (residue == self.residue);
        is_plain & !id.is_input(self.job.input_count) && !self.needed.contains(quotient)
    }

    /// The aligned hint, and what this rank knows of later uses.
    #[inline]
    pub fn align(&mut self, hint: Hint, earlier: &mut Vec<ClauseId>) -> Result<Antecedent> {
        let (job, id) = (self.job, hint.id());
        if hint.is_candidate() {
            self.allow_rat()?;
        }
        if id.is_input(job.input_count) {
            if id == ClauseId::NONE {
                return Err(self.malformed("a hint is minus zero"));
            }
            return Ok(Antecedent {
                hint,
                last_use: if job.has_lone_solver() { LastUse::Unknown } else { LastUse::No },
            });
        }
        let modulus = job.run.owners.modulus;
        let aligned = match modulus.residue(id) {
            residue if residue != self.residue => self.align_foreign(id, residue)?,
            _ if id >= self.lemma => return Err(self.disorder(id, "which does not come before it")),
            _ if id > self.segment.start => id + self.segment.offset,
            _ => self.column.align(id),
        };
        let last_use = if aligned > self.floor {
            // Every later use, here or on another rank, has put it on the frontier.
            if self.needed.insert(modulus.divide(aligned).quotient) { LastUse::Yes } else { LastUse::No }
        } else {
            earlier.push(aligned);
            LastUse::Unknown
        };
        Ok(Antecedent { hint: hint.with_id(aligned), last_use })
    }

    #[inline]
    fn align_foreign(&self, id: ClauseId, residue: u64) -> Result<ClauseId> {
        let Job { run, epochs, .. } = self.job;
        let owner = run.owners.slot(residue).ok_or_else(|| run.underived(id))?;
        let aligned = match &epochs.tables {
            Some(tables) if id > tables[owner].last_id => return Err(self.uncovered(id, &tables[owner].name)),
            Some(_) => id,
            None if id > run.partials[owner].last_id => return Err(run.underived(id)),
            None => epochs.columns[owner].align(id),
        };
        if aligned > self.floor { Err(self.unshared(id, owner)) } else { Ok(aligned) }
    }

    pub fn allow_rat(&mut self) -> Result<()> {
        self.has_rat = true;
        if self.job.has_lone_solver() {
            return Ok(());
        }
        Err(self.malformed("this needed step is RAT, which does not survive interleaving with other solvers' clauses"))
    }

    #[cold]
    pub fn malformed(&self, why: &str) -> Error {
        self.local.origin.error(Cause::Malformed, self.place, format!("clause {}: {why}", self.lemma))
    }

    #[cold]
    fn disorder(&self, hint: ClauseId, why: &str) -> Error {
        self.local.origin.error(
            Cause::Underived,
            self.place,
            format!("clause {} needs clause {hint}, {why}", self.lemma),
        )
    }

    #[cold]
    fn uncovered(&self, hint: ClauseId, table: &str) -> Error {
        self.disorder(hint, &format!("but {table} ends before that clause's epoch: was the table cut?"))
    }

    #[cold]
    fn unshared(&self, hint: ClauseId, owner: usize) -> Error {
        let owner = &self.job.run.partials[owner].name;
        self.disorder(
            hint,
            &match &self.job.epochs.tables {
                Some(tables) => format!("which by {} was not yet shared by {owner}", tables[self.local.slot].name),
                None => {
                    format!("which {owner} derives only after a clause that waits for this file: they form a cycle")
                }
            },
        )
    }
}
