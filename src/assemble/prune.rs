//! Reads one solver's lines of one epoch backwards, and keeps those that are needed.

use super::job::Job;
use super::sets::{Recent, SparseBits};
use crate::emit::{Batch, BatchBuilder, Fate, Key};
use crate::error::{Cause, Error, Result};
use crate::formats::{Kind, Record, varint};
use crate::partials::{Column, LocalPart, Segment};
use crate::report::{Cell, Progress};

/// How often a long visit reports its progress and looks for failures.
const BYTES_BETWEEN_REPORTS: u64 = 1 << 22;

/// How far back a partial proof is read.
pub(super) struct Cursor<'a> {
    pub local: &'a LocalPart,
    /// Where the next line ends.
    pub position: u64,
    /// The next line's aligned ID, or 0.
    pub next: u64,
    /// The ID of the line read last, as written.
    following: u64,
    /// How much the last visit read.
    visit_bytes: u64,
    /// The frontier in the current epoch, as aligned IDs divided by the number of solvers.
    pub needed: SparseBits,
}

impl<'a> Cursor<'a> {
    pub fn new(job: &Job, local: &'a LocalPart) -> Self {
        let next = job.epochs.columns[local.slot].align(job.run.parts[local.slot].last_id);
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
        let aligned = quotient * owners.modulus.get() + owners.residue(job.run.parts[slot].first_id);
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

    /// Gives `sink` each batch of kept lines, with the IDs of earlier epochs that they need.
    pub fn visit(
        &mut self,
        job: &Job,
        cursor: &mut Cursor,
        epoch: usize,
        progress: &Progress,
        mut sink: impl FnMut(Batch, &[u64]) -> Result<()>,
    ) -> Result<Cell> {
        let local = cursor.local;
        let mut namer = Namer::new(job, local, epoch, &mut cursor.needed, &mut self.recent);
        let mut flush = |builder: &mut BatchBuilder, earlier: &mut Vec<u64>| {
            let batch = builder.take(Key { epoch: epoch as u32, lane: local.slot as u32 + 1 });
            batch.map_or(Ok(()), |batch| sink(batch, earlier)).map(|()| earlier.clear())
        };
        let mut counts = Cell { epoch, read: 0, kept: 0 };
        let (end, mut reported) = (cursor.position, cursor.position);
        let mut reader =
            local.backward(&mut self.bytes, end, cursor.visit_bytes.saturating_add(cursor.visit_bytes / 4))?;
        cursor.next = 0;
        while let Some(record) = reader.previous()? {
            if record.kind == Kind::Add {
                if record.id >= cursor.following {
                    return Err(local.descending(record.id, cursor.following, record.place));
                }
                let (aligned, quotient) = namer.enter(&record)?;
                if aligned <= namer.floor {
                    cursor.next = aligned;
                    break;
                }
                cursor.following = record.id;
                counts.read += 1;
                if namer.needed.take(quotient) {
                    counts.kept += 1;
                    varint::decode(record.hints, &mut self.hints).ok_or_else(|| namer.malformed(varint::MALFORMED))?;
                    if self.hints.is_empty() && !record.lits.is_empty() {
                        namer.allow_rat()?;
                    }
                    // From here back, a hint to this clause is an error, which only a new name would show.
                    [0, 1].into_iter().for_each(|sign| self.builder.forget(record.id << 1 | sign));
                    self.builder.push(aligned, record.lits, &self.hints, |code| namer.name(code, &mut self.earlier))?;
                    if self.builder.is_full() {
                        flush(&mut self.builder, &mut self.earlier)?;
                    }
                }
            }
            cursor.position = record.place;
            if reported - cursor.position > BYTES_BETWEEN_REPORTS {
                job.cluster.proceed()?;
                progress.add(std::mem::replace(&mut reported, cursor.position) - cursor.position);
            }
        }
        flush(&mut self.builder, &mut self.earlier)?;
        progress.add(reported - cursor.position);
        cursor.visit_bytes = end - cursor.position;
        self.has_rat |= namer.has_rat;
        Ok(counts)
    }
}

/// Aligns the hints of a solver's lines, and notes which clauses they need.
struct Namer<'a> {
    job: &'a Job<'a>,
    local: &'a LocalPart,
    residue: u64,
    column: &'a Column,
    /// The current line's, which most of its own hints share.
    segment: Segment,
    /// The last ID of the epochs before.
    floor: u64,
    needed: &'a mut SparseBits,
    recent: &'a mut Recent,
    /// The current line's ID as written, and its place.
    line: (u64, u64),
    has_rat: bool,
}

impl<'a> Namer<'a> {
    fn new(
        job: &'a Job,
        local: &'a LocalPart,
        epoch: usize,
        needed: &'a mut SparseBits,
        recent: &'a mut Recent,
    ) -> Self {
        let residue = job.run.owners.residue(job.run.parts[local.slot].first_id);
        let (column, floor) = (&job.epochs.columns[local.slot], job.epochs.starts[epoch]);
        let segment = Segment { start: u64::MAX, offset: 0 };
        Self { job, local, residue, column, segment, floor, needed, recent, line: (0, 0), has_rat: false }
    }

    /// Moves to a line, and returns its aligned ID and the quotient of that.
    #[inline]
    fn enter(&mut self, record: &Record) -> Result<(u64, u64)> {
        self.line = (record.id, record.place);
        if record.id <= self.segment.start {
            self.segment = self.column.segment(record.id);
        }
        let aligned = record.id + self.segment.offset;
        let (quotient, residue) = self.job.run.owners.modulus.divide(aligned);
        if residue != self.residue || record.id <= self.job.originals {
            return Err(self.malformed("this ID is not one of the file's solver, so the file is corrupt"));
        }
        Ok((aligned, quotient))
    }

    /// The aligned code of a hint, and what this rank knows of its fate.
    #[inline]
    fn name(&mut self, code: u64, earlier: &mut Vec<u64>) -> Result<(u64, Fate)> {
        let (job, id) = (self.job, code >> 1);
        if code & 1 == 1 {
            self.allow_rat()?;
        }
        if id <= job.originals {
            if id == 0 {
                return Err(self.malformed("a hint is minus zero"));
            }
            return Ok((code, if job.has_lone_solver() { Fate::Ask } else { Fate::Keep }));
        }
        let modulus = job.run.owners.modulus;
        let aligned = match modulus.divide(id) {
            (_, residue) if residue != self.residue => self.align_foreign(id, residue)?,
            _ if id >= self.line.0 => return Err(self.disorder(id, "which does not come before it")),
            _ if id > self.segment.start => id + self.segment.offset,
            _ => self.column.align(id),
        };
        let fate = if aligned > self.floor {
            // Every later use, here or on another rank, has put it on the frontier.
            if self.needed.insert(modulus.divide(aligned).0) { Fate::Delete } else { Fate::Keep }
        } else {
            if self.recent.insert(aligned) {
                earlier.push(aligned);
            }
            Fate::Ask
        };
        Ok((aligned << 1 | code & 1, fate))
    }

    #[inline]
    fn align_foreign(&self, id: u64, residue: u64) -> Result<u64> {
        let Job { run, epochs, .. } = self.job;
        let owner = run.owners.slot(residue).ok_or_else(|| run.underived(id))?;
        let aligned = match &epochs.tables {
            Some(tables) if id > tables[owner].1 => return Err(self.uncovered(id, &tables[owner].0)),
            Some(_) => id,
            None if id > run.parts[owner].last_id => return Err(run.underived(id)),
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
        self.local.origin.error(Cause::Malformed, self.line.1, format!("clause {}: {why}", self.line.0))
    }

    #[cold]
    fn disorder(&self, hint: u64, why: &str) -> Error {
        self.local.origin.error(
            Cause::Underived,
            self.line.1,
            format!("clause {} needs clause {hint}, {why}", self.line.0),
        )
    }

    #[cold]
    fn uncovered(&self, hint: u64, table: &str) -> Error {
        self.disorder(hint, &format!("but {table} ends before that clause's epoch: was the table cut?"))
    }

    #[cold]
    fn unshared(&self, hint: u64, owner: usize) -> Error {
        let owner = &self.job.run.parts[owner].name;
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
