//! Mallob's `clauseepochs` tables, and how their columns reach the ranks that need them.
//!
//! Each process writes one table. Its first line is the number of input clauses. Each further line has an epoch's
//! number and its global start, and then one column for each thread: that solver's local start and its offset.

use std::cmp::Reverse;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::aligned_id::AlignedId;
use super::epochs::{IdRange, OffsetTable};
use super::number_lines::NumberLines;
use crate::clause::{ClauseId, gcd};
use crate::cluster::{Channel, Cluster, wire};
use crate::error::{Error, Result};
use crate::partials::proofs::owners::Owners;
use crate::partials::proofs::partial::PartialProof;

/// A process was planned to run at most this many times the threads of the widest table, and a few more.
const MAX_THREADS_FACTOR: u64 = 4;
const MAX_THREADS_SURPLUS: u64 = 64;

/// What every rank knows of a table.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct TableSummary {
    pub name: String,
    pub(in crate::partials) process: u64,
    pub input_count: u64,
    pub epochs: usize,
    /// The greatest common divisor of the table's offsets.
    pub(in crate::partials) offset_gcd: u64,
    /// Each column's last local start.
    pub(super) last_starts: Vec<ClauseId>,
    /// The rank that has read the table.
    reader: usize,
}

impl TableSummary {
    pub(in crate::partials) fn column_count(&self) -> usize {
        self.last_starts.len()
    }
}

/// Where a solver is in the tables.
#[derive(Clone, Copy)]
pub(in crate::partials) struct TableColumn {
    /// An index into the summaries.
    pub table: usize,
    pub column: usize,
}

/// An epoch's global start, and the line of the table that has it.
struct GlobalStart {
    start: AlignedId,
    line: u64,
}

pub(in crate::partials) struct Table {
    pub summary: TableSummary,
    /// By epoch.
    starts: Vec<GlobalStart>,
    /// Each has one range for each epoch.
    columns: Vec<OffsetTable>,
}

impl Table {
    /// A table without epochs, which a process leaves when it is killed early, is as good as none.
    pub fn read(path: &Path, process: u64, reader: usize) -> Result<Option<Self>> {
        let name = path.display().to_string();
        let mut lines = NumberLines::open(path)?;
        let input_count = match lines.next()? {
            None => return Ok(None),
            Some((_, &[input_count])) => input_count,
            Some((line, _)) => return Err(garbled(&name, line, "the first line must be the number of clauses")),
        };
        let summary =
            TableSummary { name, process, input_count, epochs: 0, offset_gcd: 0, last_starts: Vec::new(), reader };
        let mut table = Self { summary, starts: Vec::new(), columns: Vec::new() };
        while let Some((line, numbers)) = lines.next()? {
            table.add_epoch(line, numbers)?;
        }
        Ok(if table.starts.is_empty() { None } else { Some(table) })
    }

    fn add_epoch(&mut self, line: u64, numbers: &[u64]) -> Result<()> {
        let epoch = self.starts.len();
        if epoch == 0 {
            let column_count = (numbers.len() / 2).saturating_sub(1).max(1);
            self.columns.resize(column_count, OffsetTable::default());
            self.summary.last_starts.resize(column_count, ClauseId::NONE);
        }
        let expected_len = 2 + 2 * self.columns.len();
        if numbers.len() != expected_len {
            return Err(self.garbled(line, &format!("expected {expected_len} numbers, found {}", numbers.len())));
        }
        if numbers[0] != epoch as u64 {
            return Err(self.garbled(line, &format!("expected epoch {epoch}, found {}", numbers[0])));
        }

        let global_start = AlignedId::new(numbers[1]);
        let mut descends = self.starts.last().is_some_and(|last| global_start < last.start);
        self.starts.push(GlobalStart { start: global_start, line });
        for (column, &[start, offset]) in numbers[2..].as_chunks().0.iter().enumerate() {
            let start = ClauseId::new(start);
            let ranges = &mut self.columns[column].ranges;
            descends |= ranges.last().is_some_and(|last| start < last.start || offset < last.offset);
            ranges.push(IdRange { start, offset });
            self.summary.last_starts[column] = start;
            self.summary.offset_gcd = gcd(self.summary.offset_gcd, offset);
        }
        self.summary.epochs += 1;
        if descends {
            return Err(self.garbled(line, "a start or an offset is smaller than in the epoch before"));
        }
        Ok(())
    }

    /// The number of solvers that the offsets suggest, unless this table alone implies more.
    pub fn solvers_by_offsets(&self) -> Option<u64> {
        let fewest_solvers = (self.summary.process + 1) * self.columns.len() as u64;
        (self.summary.offset_gcd >= fewest_solvers).then_some(self.summary.offset_gcd)
    }

    /// The global start of the epoch in which the solver of `column` derived its own clause `id`.
    pub fn epoch_start(&self, column: usize, id: ClauseId) -> AlignedId {
        let epochs_begun = self.columns[column].ranges.partition_point(|range| range.start < id);
        self.starts[epochs_begun.saturating_sub(1)].start
    }

    /// Whether some ID of the solver of `column` aligns to `aligned`.
    pub fn aligns_to(&self, column: usize, aligned: AlignedId) -> bool {
        let offsets = &self.columns[column];
        offsets.align(offsets.unalign(aligned)) == aligned
    }

    /// A wrong offset would make hints name other clauses, so each is compared with its epoch's start.
    pub fn validate(&self, solvers: u64) -> Result<()> {
        for (epoch, &GlobalStart { start, line }) in self.starts.iter().enumerate().skip(1) {
            for column in &self.columns {
                let range = column.ranges[epoch];
                let IdRange { start: local_start, offset } = range;
                if offset % solvers != 0 {
                    return Err(self.garbled(line, &format!("offset {offset} is no multiple of the {solvers} solvers")));
                }
                let has_derived_lemmas = !local_start.is_input(self.summary.input_count);
                let distance = range.align(local_start).get().abs_diff(start.get());
                if has_derived_lemmas && distance > solvers.saturating_mul(2) {
                    let why = format!("offset {offset} does not take {local_start} to the epoch's start, {start}");
                    return Err(self.garbled(line, &why));
                }
            }
        }
        Ok(())
    }

    fn garbled(&self, line: u64, why: &str) -> Error {
        garbled(&self.summary.name, line, why)
    }
}

fn garbled(name: &str, line: u64, why: &str) -> Error {
    Error::malformed(format!("{name}, line {line}: the table is garbled: {why}"))
}

/// The column of each partial proof, by solver index.
pub(in crate::partials) fn locate(
    summaries: &[TableSummary],
    partials: &[PartialProof],
    owners: &Owners,
) -> Vec<Option<TableColumn>> {
    // Each process was planned to run the same number of `threads`, which numbers the solvers.
    let column_of = |partial: &PartialProof, threads: u64| {
        let solver = owners.solver_of(partial);
        let table = summaries.binary_search_by_key(&(solver / threads), |summary| summary.process).ok()?;
        let column = (solver % threads) as usize;
        (column < summaries[table].column_count()).then_some(TableColumn { table, column })
    };
    // Processes may run fewer threads than planned, so the columns give only a lower bound. Of the
    // numbers that fit, the best gives most partial proofs a column whose local start is one of their IDs.
    let score = |threads: u64| {
        let mut located = 0;
        let mut matching = 0;
        for partial in partials {
            let Some(TableColumn { table, column }) = column_of(partial, threads) else { continue };
            located += 1;
            let start = summaries[table].last_starts[column];
            if start > ClauseId::NONE && owners.residue(start) == owners.residue(partial.first_id) {
                matching += 1;
            }
        }
        (matching, located, Reverse(threads))
    };
    let fewest = summaries.iter().map(|summary| summary.column_count() as u64).max().unwrap_or(1);
    let processes = summaries.last().map_or(1, |summary| summary.process + 1);
    let most = (owners.modulus.get() / processes).min(MAX_THREADS_FACTOR * fewest + MAX_THREADS_SURPLUS);
    let threads = (fewest..=most).max_by_key(|&threads| score(threads)).unwrap_or(fewest);
    partials.iter().map(|partial| column_of(partial, threads)).collect()
}

/// One table's global starts. The order makes the longest table the largest, whichever rank has it.
#[derive(Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct StartsOfTable {
    epochs: usize,
    name: String,
    starts: Vec<AlignedId>,
}

/// The global starts of the longest table, with which all others must agree. `tables` are this rank's.
///
/// Collective.
pub(in crate::partials) fn global_starts(cluster: &Cluster, tables: &[Table], solvers: u64) -> Result<Vec<AlignedId>> {
    let mut longest = StartsOfTable::default();
    for table in tables {
        table.validate(solvers)?;
        let starts = table.starts.iter().map(|epoch| epoch.start).collect();
        longest = longest.max(StartsOfTable { epochs: table.starts.len(), name: table.summary.name.clone(), starts });
    }
    let StartsOfTable { name, mut starts, .. } = cluster.all_reduce(longest, Ord::max)?;
    for table in tables {
        for (&GlobalStart { start, line }, &other) in table.starts.iter().zip(&starts) {
            if start != other {
                return Err(table.garbled(line, &format!("the epoch starts at {start}, but at {other} in {name}")));
            }
        }
    }
    starts[0] = AlignedId::NONE;
    Ok(starts)
}

/// Sends each column to the rank that reads its partial proof, and returns this rank's, by solver index.
pub(in crate::partials) fn scatter_columns(
    cluster: &Cluster,
    mut tables: Vec<Table>,
    summaries: &[TableSummary],
    partials: &[PartialProof],
    columns: &[Option<TableColumn>],
) -> Result<Vec<OffsetTable>> {
    // Senders and receivers both go by solver index, so the messages need no label.
    for (partial, column) in partials.iter().zip(columns) {
        let Some(TableColumn { table, column }) = *column else { continue };
        if let Some(own) = tables.iter_mut().find(|own| own.summary.process == summaries[table].process) {
            let offsets = std::mem::take(&mut own.columns[column]);
            cluster.send(partial.reader, Channel::Direct, wire::encode(&offsets));
        }
    }

    let mut offset_tables = vec![OffsetTable::default(); partials.len()];
    for (solver_index, partial) in partials.iter().enumerate() {
        let Some(TableColumn { table, .. }) = columns[solver_index] else { continue };
        if partial.reader != cluster.rank() {
            continue;
        }
        let summary = &summaries[table];
        let offsets: OffsetTable = wire::decode(&cluster.receive(summary.reader, Channel::Direct)?)?;
        if offsets.align(partial.last_id) > AlignedId::MAX {
            let why =
                format!("{} aligns the IDs of {} past the limit of {}", summary.name, partial.name, AlignedId::MAX);
            return Err(Error::malformed(why));
        }
        offset_tables[solver_index] = offsets;
    }
    Ok(offset_tables)
}
