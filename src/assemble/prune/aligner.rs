//! Aligns the hints of a solver's lemmas in one epoch, and notes which clauses they need.

use crate::assemble::job::Job;
use crate::clause::{ClauseId, Hint, Modulus};
use crate::collections::SparseBits;
use crate::emit::{Antecedent, LastUse};
use crate::error::{Cause, Error, Result};
use crate::formats::{EncodedStep, Expected};
use crate::partials::{AlignedId, LocalProof, OffsetTable, Segment};

pub(crate) struct HintAligner<'a> {
    job: &'a Job<'a>,
    local: &'a LocalProof,
    modulus: Modulus,
    residue: u64,
    column: &'a OffsetTable,
    /// The current lemma's, which most of its own hints share.
    segment: Segment,
    /// The last aligned ID of the epochs before.
    floor: AlignedId,
    /// The same among this solver's IDs, as it has written them.
    own_floor: ClauseId,
    input_count: u64,
    last_use_of_input: LastUse,
    /// A foreign hint up to this ID is aligned, shared and covered by its table.
    last_plain_import: AlignedId,
    pub needed: &'a mut SparseBits,
    /// The current lemma's ID as written, and its place.
    lemma: ClauseId,
    position: u64,
    pub has_rat: bool,
}

impl<'a> HintAligner<'a> {
    pub fn new(job: &'a Job, local: &'a LocalProof, epoch: usize, needed: &'a mut SparseBits) -> Self {
        let (column, floor) = (&job.epochs.offset_tables[local.solver_index], job.epochs.starts[epoch]);
        Self {
            job,
            local,
            modulus: job.run.owners.modulus,
            residue: job.run.owners.residue(job.run.partials[local.solver_index].first_id),
            column,
            segment: Segment { start: ClauseId::BEYOND, offset: 0 },
            floor,
            own_floor: column.last_up_to(floor),
            input_count: job.input_count,
            last_use_of_input: if job.has_single_solver() { LastUse::Unknown } else { LastUse::No },
            last_plain_import: job.epochs.last_covered_id.min(floor),
            needed,
            lemma: ClauseId::NONE,
            position: 0,
            has_rat: false,
        }
    }

    /// Moves to a lemma, and returns its aligned ID.
    #[inline(always)]
    pub fn enter(&mut self, encoded: &EncodedStep) -> Result<AlignedId> {
        if encoded.id <= self.segment.start {
            self.segment = self.column.segment(encoded.id);
        }
        let aligned = self.enter_expected(encoded);
        if aligned.divide(self.modulus).residue != self.residue || encoded.id.is_input(self.input_count) {
            return Err(self.foreign_id());
        }
        Ok(aligned)
    }

    /// The same for a lemma with one of the IDs that `expected_before` gave.
    #[inline(always)]
    pub fn enter_expected(&mut self, encoded: &EncodedStep) -> AlignedId {
        (self.lemma, self.position) = (encoded.id, encoded.position);
        self.segment.align(encoded.id)
    }

    /// The solver's IDs before `id`, for as long as they are of this epoch and of the current segment.
    #[inline(always)]
    pub fn expected_before(&self, id: ClauseId) -> Expected {
        let (stride, floor) = (self.modulus.get(), self.own_floor.max(self.segment.start).get().max(self.input_count));
        let count = self.modulus.divide(ClauseId::new(id.get().saturating_sub(floor).saturating_sub(1))).quotient;
        Expected { first: ClauseId::new(id.get().saturating_sub(stride)), stride, count }
    }

    /// What stands for an ID of the current segment in `needed`: aligned and divided by the number
    /// of solvers, one solver's IDs are dense.
    #[inline(always)]
    pub fn quotient(&self, id: ClauseId) -> u64 {
        self.segment.align(id).divide(self.modulus).quotient
    }

    /// The aligned hint, and what this rank knows of later uses.
    #[inline(always)]
    pub fn align(&mut self, hint: Hint) -> Result<Antecedent> {
        let id = hint.id();
        if hint.is_candidate() {
            self.allow_rat()?;
        }
        if id.is_input(self.input_count) {
            if id == ClauseId::NONE {
                return Err(self.malformed("a hint is minus zero"));
            }
            return Ok(Antecedent { hint, last_use: self.last_use_of_input });
        }
        let aligned = match self.modulus.residue(id) {
            residue if residue != self.residue => self.align_foreign(id, residue)?,
            _ if id >= self.lemma => return Err(self.disorder(id, "which does not come before it")),
            _ if id > self.segment.start => self.segment.align(id),
            _ => self.column.align(id),
        };
        let last_use = if aligned > self.floor {
            // Every later use, here or on another rank, has put it on the frontier.
            if self.needed.insert(aligned.divide(self.modulus).quotient) { LastUse::Yes } else { LastUse::No }
        } else {
            LastUse::Unknown
        };
        Ok(Antecedent { hint: hint.with_id(aligned.to_clause_id()), last_use })
    }

    #[inline(always)]
    fn align_foreign(&self, id: ClauseId, residue: u64) -> Result<AlignedId> {
        let as_shared = AlignedId::from_clause_id(id);
        if as_shared <= self.last_plain_import {
            return Ok(as_shared);
        }
        let Job { run, epochs, .. } = self.job;
        let owner = run.owners.solver_index(residue).ok_or_else(|| run.underived(id))?;
        let aligned = match &epochs.tables {
            Some(tables) if as_shared > tables[owner].last_id => return Err(self.uncovered(id, &tables[owner].name)),
            Some(_) => as_shared,
            None if id > run.partials[owner].last_id => return Err(run.underived(id)),
            None => epochs.offset_tables[owner].align(id),
        };
        if aligned > self.floor { Err(self.unshared(id, owner)) } else { Ok(aligned) }
    }

    #[cold]
    pub fn allow_rat(&mut self) -> Result<()> {
        self.has_rat = true;
        if self.job.has_single_solver() {
            return Ok(());
        }
        Err(self.malformed("this needed step is RAT, which does not survive interleaving with other solvers' clauses"))
    }

    #[cold]
    pub fn malformed(&self, why: &str) -> Error {
        self.local.origin.error(Cause::Malformed, self.position, format!("clause {}: {why}", self.lemma))
    }

    #[cold]
    fn foreign_id(&self) -> Error {
        if self.lemma.is_input(self.input_count) {
            return self.malformed("this is the ID of an input clause, so the file is corrupt");
        }
        self.local.stray(self.lemma, self.position, self.modulus, self.residue)
    }

    #[cold]
    fn disorder(&self, hint: ClauseId, why: &str) -> Error {
        self.local.origin.error(
            Cause::Underived,
            self.position,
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
                Some(tables) => {
                    format!("which by {} was not yet shared by {owner}", tables[self.local.solver_index].name)
                }
                None => {
                    format!("which {owner} derives only after a clause that waits for this file: they form a cycle")
                }
            },
        )
    }
}
