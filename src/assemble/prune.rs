//! Reads one solver's lemmas of one epoch backwards, and keeps those that are needed.

use super::job::Job;
use super::sets::{Recent, SparseBits};
use crate::emit::{Batch, BatchBuilder, Key, LastUse};
use crate::error::{Cause, Error, Result};
use crate::formats::{EncodedStep, Kind, varint};
use crate::partials::{Column, LocalProof, Segment};
use crate::report::{Cell, Progress};

/// How often a long visit reports its progress and looks for failures.
const BYTES_BETWEEN_REPORTS: u64 = 1 << 22;

/// How far back a partial proof is read.
pub(super) struct Cursor<'a> {
    pub local: &'a LocalProof,
    /// Where the next lemma ends.
    pub position: u64,
    /// The next lemma's aligned ID, or 0.
    pub next: u64,
    /// The ID of the lemma read last, as written.
    following: u64,
    /// How much the last visit read.
    visit_bytes: u64,
    /// The frontier in the current epoch, as aligned IDs divided by the number of solvers.
    pub needed: SparseBits,
}

impl<'a> Cursor<'a> {
    pub fn new(job: &Job, local: &'a LocalProof) -> Self {
        let next = job.epochs.columns[local.slot].align(job.run.partials[local.slot].last_id);
        Self {
            local,
            position: local.end,
            next,
            following: u64::MAX,
            visit_bytes: u64::MAX,
            needed: SparseBits::default(),
        }
    }

    /// Fails if a clause was needed in the epoch just visited, and not found.
    pub fn require_all_found(&mut self, job: &Job) -> Result<()> {
        let Some(quotient) = std::mem::take(&mut self.needed).largest() else { return Ok(()) };
        let (owners, slot) = (&job.run.owners, self.local.slot);
        let aligned = quotient * owners.modulus.get() + owners.residue(job.run.partials[slot].first_id);
        Err(job.run.underived(job.epochs.columns[slot].unalign(aligned)))
    }
}

/// A thread's buffers.
pub(super) struct Pruner {
    bytes: Vec<u8>,
    hints: Vec<u64>,
    builder: BatchBuilder,
    /// The needed IDs of earlier epochs that were found since the last batch.
    earlier: Vec<u64>,
    recent: Recent,
    pub has_rat: bool,
}

impl Pruner {
    pub fn new(job: &Job) -> Self {
        let builder = BatchBuilder::new(job.budget.batch);
        Self {
            bytes: Vec::new(),
            hints: Vec::new(),
            builder,
            earlier: Vec::new(),
            recent: Recent::new(),
            has_rat: false,
        }
    }

    /// Gives `sink` each batch of kept lemmas, with the IDs of earlier epochs that they need.
    pub fn visit(
        &mut self,
        job: &Job,
        cursor: &mut Cursor,
        epoch: usize,
        progress: &Progress,
        mut sink: impl FnMut(Batch, &[u64]) -> Result<()>,
    ) -> Result<Cell> {
        let local = cursor.local;
        let mut aligner = HintAligner::new(job, local, epoch, &mut cursor.needed, &mut self.recent);
        let mut flush = |builder: &mut BatchBuilder, earlier: &mut Vec<u64>| {
            let batch = builder.take(Key { epoch: epoch as u32, lane: local.slot as u32 + 1 });
            batch.map_or(Ok(()), |batch| sink(batch, earlier)).map(|()| earlier.clear())
        };
        let mut counts = Cell { epoch, read: 0, kept: 0 };
        let (end, mut reported) = (cursor.position, cursor.position);
        let mut reader =
            local.backward(&mut self.bytes, end, cursor.visit_bytes.saturating_add(cursor.visit_bytes / 4))?;
        cursor.next = 0;
        while let Some(encoded) = reader.previous()? {
            if encoded.kind == Kind::Add {
                if encoded.id >= cursor.following {
                    return Err(local.descending(encoded.id, cursor.following, encoded.place));
                }
                let (aligned, quotient) = aligner.enter(&encoded)?;
                if aligned <= aligner.floor {
                    cursor.next = aligned;
                    break;
                }
                cursor.following = encoded.id;
                counts.read += 1;
                if aligner.needed.take(quotient) {
                    counts.kept += 1;
                    varint::decode(encoded.hints, &mut self.hints)
                        .ok_or_else(|| aligner.malformed(varint::MALFORMED))?;
                    if self.hints.is_empty() && !encoded.lits.is_empty() {
                        aligner.allow_rat()?;
                    }
                    // From here back, a hint to this clause is an error, which only a new name would show.
                    [0, 1].into_iter().for_each(|sign| self.builder.forget(encoded.id << 1 | sign));
                    self.builder
                        .push(aligned, encoded.lits, &self.hints, |code| aligner.align(code, &mut self.earlier))?;
                    if self.builder.is_full() {
                        flush(&mut self.builder, &mut self.earlier)?;
                    }
                }
            }
            cursor.position = encoded.place;
            if reported - cursor.position > BYTES_BETWEEN_REPORTS {
                job.cluster.proceed()?;
                progress.add(std::mem::replace(&mut reported, cursor.position) - cursor.position);
            }
        }
        flush(&mut self.builder, &mut self.earlier)?;
        progress.add(reported - cursor.position);
        cursor.visit_bytes = end - cursor.position;
        self.has_rat |= aligner.has_rat;
        Ok(counts)
    }
}

/// Aligns the hints of a solver's lemmas, and notes which clauses they need.
struct HintAligner<'a> {
    job: &'a Job<'a>,
    local: &'a LocalProof,
    residue: u64,
    column: &'a Column,
    /// The current lemma's, which most of its own hints share.
    segment: Segment,
    /// The last ID of the epochs before.
    floor: u64,
    needed: &'a mut SparseBits,
    recent: &'a mut Recent,
    /// The current lemma's ID as written, and its place.
    lemma: (u64, u64),
    has_rat: bool,
}

impl<'a> HintAligner<'a> {
    fn new(
        job: &'a Job,
        local: &'a LocalProof,
        epoch: usize,
        needed: &'a mut SparseBits,
        recent: &'a mut Recent,
    ) -> Self {
        let residue = job.run.owners.residue(job.run.partials[local.slot].first_id);
        let (column, floor) = (&job.epochs.columns[local.slot], job.epochs.starts[epoch]);
        let segment = Segment { start: u64::MAX, offset: 0 };
        Self { job, local, residue, column, segment, floor, needed, recent, lemma: (0, 0), has_rat: false }
    }

    /// Moves to a lemma, and returns its aligned ID and the quotient of that.
    #[inline]
    fn enter(&mut self, encoded: &EncodedStep) -> Result<(u64, u64)> {
        self.lemma = (encoded.id, encoded.place);
        if encoded.id <= self.segment.start {
            self.segment = self.column.segment(encoded.id);
        }
        let aligned = encoded.id + self.segment.offset;
        let (quotient, residue) = self.job.run.owners.modulus.divide(aligned);
        if residue != self.residue || encoded.id <= self.job.input_count {
            return Err(self.malformed("this ID is not one of the file's solver, so the file is corrupt"));
        }
        Ok((aligned, quotient))
    }

    /// The aligned code of a hint, and what this rank knows of its fate.
    #[inline]
    fn align(&mut self, code: u64, earlier: &mut Vec<u64>) -> Result<(u64, LastUse)> {
        let (job, id) = (self.job, code >> 1);
        if code & 1 == 1 {
            self.allow_rat()?;
        }
        if id <= job.input_count {
            if id == 0 {
                return Err(self.malformed("a hint is minus zero"));
            }
            return Ok((code, if job.has_lone_solver() { LastUse::Unknown } else { LastUse::No }));
        }
        let modulus = job.run.owners.modulus;
        let aligned = match modulus.divide(id) {
            (_, residue) if residue != self.residue => self.align_foreign(id, residue)?,
            _ if id >= self.lemma.0 => return Err(self.disorder(id, "which does not come before it")),
            _ if id > self.segment.start => id + self.segment.offset,
            _ => self.column.align(id),
        };
        let last_use = if aligned > self.floor {
            // Every later use, here or on another rank, has put it on the frontier.
            if self.needed.insert(modulus.divide(aligned).0) { LastUse::Yes } else { LastUse::No }
        } else {
            if self.recent.insert(aligned) {
                earlier.push(aligned);
            }
            LastUse::Unknown
        };
        Ok((aligned << 1 | code & 1, last_use))
    }

    #[inline]
    fn align_foreign(&self, id: u64, residue: u64) -> Result<u64> {
        let Job { run, epochs, .. } = self.job;
        let owner = run.owners.slot(residue).ok_or_else(|| run.underived(id))?;
        let aligned = match &epochs.tables {
            Some(tables) if id > tables[owner].1 => return Err(self.uncovered(id, &tables[owner].0)),
            Some(_) => id,
            None if id > run.partials[owner].last_id => return Err(run.underived(id)),
            None => epochs.columns[owner].align(id),
        };
        if aligned > self.floor { Err(self.unshared(id, owner)) } else { Ok(aligned) }
    }

    fn allow_rat(&mut self) -> Result<()> {
        self.has_rat = true;
        if self.job.has_lone_solver() {
            return Ok(());
        }
        Err(self.malformed("this needed step is RAT, which does not survive interleaving with other solvers' clauses"))
    }

    #[cold]
    fn malformed(&self, why: &str) -> Error {
        self.local.origin.error(Cause::Malformed, self.lemma.1, format!("clause {}: {why}", self.lemma.0))
    }

    #[cold]
    fn disorder(&self, hint: u64, why: &str) -> Error {
        self.local.origin.error(
            Cause::Underived,
            self.lemma.1,
            format!("clause {} needs clause {hint}, {why}", self.lemma.0),
        )
    }

    #[cold]
    fn uncovered(&self, hint: u64, table: &str) -> Error {
        self.disorder(hint, &format!("but {table} ends before that clause's epoch: was the table cut?"))
    }

    #[cold]
    fn unshared(&self, hint: u64, owner: usize) -> Error {
        let owner = &self.job.run.partials[owner].name;
        self.disorder(
            hint,
            &match &self.job.epochs.tables {
                Some(tables) => format!("which by {} was not yet shared by {owner}", tables[self.local.slot].0),
                None => {
                    format!("which {owner} derives only after a clause that waits for this file: they form a cycle")
                }
            },
        )
    }
}
