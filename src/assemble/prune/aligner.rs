//! Aligns the hints of one solver's lemmas in one epoch, and puts those of that epoch on the frontier.
//!
//! This is the first of the three layers that settle last uses. `merge/last_uses.rs` states their contract.

use crate::assemble::job::Job;
use crate::assemble::witnesses::{NO_WITNESS_IN_A_RUN, reads_like_witness};
use crate::clause::{ClauseId, Hint, Modulus};
use crate::collections::SparseBits;
use crate::emit::{Antecedent, LastUse};
use crate::error::{Cause, Error, Result};
use crate::formats::{EncodedStep, Expected, varint};
use crate::partials::{AlignedId, IdRange, LocalProof, OffsetTable};

/// It must see the lemmas last to first.
pub(super) struct HintAligner<'a> {
    job: &'a Job<'a>,
    local: &'a LocalProof,
    /// The number of solvers.
    modulus: Modulus,
    /// The residue of this solver's IDs.
    residue: u64,
    offset_table: &'a OffsetTable,
    /// The range of the current lemma. Most hints to the solver's own lemmas lie in it too, and need no search.
    range: IdRange,
    /// The last ID of the epochs before this one.
    epoch_start: AlignedId,
    /// The same bound for this solver's IDs as it has written them.
    own_epoch_start: ClauseId,
    input_count: u64,
    last_use_of_input: LastUse,
    /// A foreign hint up to this ID is aligned, shared and covered by its table, and so needs no further check.
    /// Without this shortcut, `assemble` takes up to 6% longer.
    last_plain_import: AlignedId,
    /// The solver's needed lemmas of this epoch, by [`Self::quotient`].
    pub frontier: &'a mut SparseBits,
    /// The current lemma's ID as written.
    lemma: ClauseId,
    /// The current lemma's position in its file.
    position: u64,
    /// The ID of the last lemma whose hints have shown that it is RAT, or `NONE`.
    pub last_rat: ClauseId,
}

impl<'a> HintAligner<'a> {
    pub fn new(job: &'a Job, local: &'a LocalProof, epoch: usize, frontier: &'a mut SparseBits) -> Self {
        let offset_table = &job.epochs.offset_tables[local.solver_index];
        let epoch_start = job.epochs.starts[epoch];
        Self {
            job,
            local,
            modulus: job.run.owners.modulus,
            residue: job.run.owners.residue(job.run.partials[local.solver_index].first_id),
            offset_table,
            range: IdRange { start: ClauseId::BEYOND, offset: 0 },
            epoch_start,
            own_epoch_start: offset_table.last_up_to(epoch_start),
            input_count: job.input_count,
            last_use_of_input: if job.has_single_solver() { LastUse::Unknown } else { LastUse::No },
            last_plain_import: job.epochs.last_covered_id.min(epoch_start),
            frontier,
            lemma: ClauseId::NONE,
            position: 0,
            last_rat: ClauseId::NONE,
        }
    }

    /// Moves to the range of a lemma, checks that its ID is this solver's, and returns the aligned ID.
    /// A lemma whose ID [`Self::expected_before`] has predicted needs none of that.
    #[inline(always)]
    pub fn move_to(&mut self, encoded: &EncodedStep) -> Result<AlignedId> {
        if encoded.id <= self.range.start {
            self.range = self.offset_table.range(encoded.id);
        }
        let aligned = self.start_lemma(encoded);
        if aligned.divide(self.modulus).residue != self.residue || encoded.id.is_input(self.input_count) {
            return Err(self.foreign_id());
        }
        Ok(aligned)
    }

    /// Makes a lemma of the current range the one whose hints are aligned, and returns its aligned ID.
    #[inline(always)]
    pub fn start_lemma(&mut self, encoded: &EncodedStep) -> AlignedId {
        // The ID 0 is in no range, and `move_to` refuses it.
        debug_assert!(encoded.id > self.range.start || encoded.id == ClauseId::NONE);
        self.lemma = encoded.id;
        self.position = encoded.position;
        self.range.align(encoded.id)
    }

    /// The solver's IDs before `id`, for as long as they are of this epoch and of the current range.
    #[inline(always)]
    pub fn expected_before(&self, id: ClauseId) -> Expected {
        debug_assert!(id > self.range.start, "`move_to` has found the range of this ID");
        let stride = self.modulus.get();
        let floor = self.own_epoch_start.max(self.range.start).get().max(self.input_count);
        let ids_between = id.get().saturating_sub(floor).saturating_sub(1);
        let count = self.modulus.divide(ClauseId::new(ids_between)).quotient;
        Expected { first: ClauseId::new(id.get().saturating_sub(stride)), stride, count }
    }

    /// What stands for an ID of the current range on the frontier. Aligned and divided by the number of
    /// solvers, one solver's IDs are dense.
    #[inline(always)]
    pub fn quotient(&self, id: ClauseId) -> u64 {
        self.range.align(id).divide(self.modulus).quotient
    }

    /// Aligns a hint of the current lemma, which has these encoded `lits`, and settles its last use if the clause is of
    /// this epoch.
    #[inline(always)]
    pub fn align(&mut self, hint: Hint, lits: &[u8]) -> Result<Antecedent> {
        let id = hint.id();
        if hint.is_candidate() {
            self.allow_rat(lits)?;
        }
        if id.is_input(self.input_count) {
            if id == ClauseId::NONE {
                return Err(self.malformed("a hint is minus zero"));
            }
            return Ok(Antecedent { hint, last_use: self.last_use_of_input });
        }

        let residue = self.modulus.residue(id);
        let aligned = if residue != self.residue {
            self.align_foreign(id, residue)?
        } else if id >= self.lemma {
            return Err(self.unavailable(id, "which does not come before it"));
        } else if id > self.range.start {
            self.range.align(id)
        } else {
            self.offset_table.align(id)
        };

        let last_use = if aligned > self.epoch_start {
            // Any later use, here or on another rank, has put the clause on the frontier.
            let is_new = self.frontier.insert(aligned.divide(self.modulus).quotient);
            if is_new { LastUse::Yes } else { LastUse::No }
        } else {
            LastUse::Unknown
        };
        Ok(Antecedent { hint: hint.with_id(aligned.to_clause_id()), last_use })
    }

    /// Aligns a hint to another solver's lemma, which must be of an earlier epoch.
    #[inline(always)]
    fn align_foreign(&self, id: ClauseId, residue: u64) -> Result<AlignedId> {
        // In a run with tables, solvers share their clauses under aligned IDs.
        let as_shared = AlignedId::from_clause_id(id);
        if as_shared <= self.last_plain_import {
            return Ok(as_shared);
        }
        let Job { run, epochs, .. } = self.job;
        let Some(owner) = run.owners.solver_index(residue) else { return Err(run.underived(id)) };
        let aligned = match &epochs.tables {
            Some(tables) if as_shared > tables[owner].last_id => return Err(self.uncovered(id, &tables[owner].name)),
            Some(_) => as_shared,
            None if id > run.partials[owner].last_id => return Err(run.underived(id)),
            None => epochs.offset_tables[owner].align(id),
        };
        if aligned > self.epoch_start {
            return Err(self.unshared(id, owner));
        }
        Ok(aligned)
    }

    /// Notes that the current lemma is RAT, which only a single solver's may be. None may have a witness.
    #[cold]
    pub fn allow_rat(&mut self, lits: &[u8]) -> Result<()> {
        if std::mem::replace(&mut self.last_rat, self.lemma) == self.lemma {
            return Ok(());
        }
        let mut decoded = Vec::new();
        if varint::decode(lits, &mut decoded).is_some() && reads_like_witness(&decoded) {
            return Err(self.malformed(NO_WITNESS_IN_A_RUN));
        }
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

    /// The error for a `hint` whose clause cannot come before the current lemma.
    #[cold]
    fn unavailable(&self, hint: ClauseId, why: &str) -> Error {
        let message = format!("clause {} needs clause {hint}, {why}", self.lemma);
        self.local.origin.error(Cause::Underived, self.position, message)
    }

    #[cold]
    fn uncovered(&self, hint: ClauseId, table: &str) -> Error {
        self.unavailable(hint, &format!("but {table} ends before that clause's epoch: was the table cut?"))
    }

    #[cold]
    fn unshared(&self, hint: ClauseId, owner: usize) -> Error {
        let owner = &self.job.run.partials[owner].name;
        let why = match &self.job.epochs.tables {
            Some(tables) => format!("which by {} was not yet shared by {owner}", tables[self.local.solver_index].name),
            None => format!("which {owner} derives only after a clause that waits for this file: they form a cycle"),
        };
        self.unavailable(hint, &why)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::assemble::test_run::{INPUT_COUNT, Lemma, SOLVERS, TestRun};
    use crate::cluster::Cluster;
    use crate::formats::Kind;

    fn step(lemma: &Lemma) -> EncodedStep<'static> {
        EncodedStep { kind: Kind::Add, id: lemma.name.written, lits: &[], hints: &[], position: 0 }
    }

    #[test]
    fn gives_each_hint_the_id_that_the_run_was_made_with_and_settles_its_own_epoch() {
        let cluster = Cluster::alone();
        for seed in 0..10 {
            let run = TestRun::random(seed, 20);
            let job = run.job(&cluster);
            for visit in run.lemmas.chunk_by(|one, next| (one.epoch, one.solver) == (next.epoch, next.solver)) {
                let local = run.local_proof(&job, visit[0].solver);
                let mut frontier = SparseBits::default();
                let mut aligner = HintAligner::new(&job, local, visit[0].epoch, &mut frontier);
                let mut used = BTreeSet::new();
                for (index, lemma) in visit.iter().enumerate().rev() {
                    assert_eq!(aligner.move_to(&step(lemma)).unwrap(), lemma.name.aligned);
                    assert_eq!(aligner.expected_before(lemma.name.written).count, index as u64, "seed {seed}");
                    for hint in &lemma.hints {
                        let expected = if hint.written.is_input(INPUT_COUNT) {
                            LastUse::No
                        } else if hint.aligned < visit[0].name.aligned {
                            LastUse::Unknown
                        } else if used.insert(hint.aligned) {
                            LastUse::Yes
                        } else {
                            LastUse::No
                        };
                        let antecedent = aligner.align(Hint::of(hint.written), &[]).unwrap();
                        assert_eq!(antecedent.hint.id(), hint.aligned.to_clause_id());
                        assert_eq!(antecedent.last_use, expected);
                    }
                }
                for id in used {
                    assert!(frontier.take(id.get() / SOLVERS));
                }
                assert_eq!(frontier.largest(), None);
            }
        }
    }

    #[test]
    fn refuses_a_hint_to_the_lemma_itself_or_to_another_solver_in_the_same_epoch() {
        let cluster = Cluster::alone();
        let run = TestRun::random(0, 20);
        let job = run.job(&cluster);
        let lemma_of = |solver| run.lemmas.iter().find(|lemma| lemma.epoch == 1 && lemma.solver == solver).unwrap();
        let lemma = lemma_of(0);
        let mut frontier = SparseBits::default();
        let mut aligner = HintAligner::new(&job, run.local_proof(&job, 0), 1, &mut frontier);
        aligner.move_to(&step(lemma)).unwrap();
        for (hint, words) in [
            (Hint::of(lemma.name.written), "which does not come before it"),
            (Hint::of(lemma_of(1).name.aligned.to_clause_id()), "was not yet shared"),
            (Hint::candidate(ClauseId::new(1)), "this needed step is RAT"),
        ] {
            let error = aligner.align(hint, &[]).err().unwrap();
            assert!(error.to_string().contains(words), "{error}");
        }
    }
}
