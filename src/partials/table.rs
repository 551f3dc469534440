//! Mallob's `clauseepochs` tables, and how their columns reach the ranks that need them.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::aligned_id::AlignedId;
use super::epochs::{OffsetTable, Segment};

use super::owners::Owners;
use super::partial::PartialProof;
use crate::clause::{ClauseId, gcd};
use crate::cluster::{Channel, Cluster, wire};
use crate::error::{Cause, Error, Result};
use crate::formats::{Scanner, Token};
use crate::storage::Input;

/// What every rank knows of a table.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct TableSummary {
    pub name: String,
    pub process: u64,
    pub input_count: u64,
    pub epochs: usize,
    /// The greatest common divisor of its offsets.
    pub offsets: u64,
    /// Each thread's last local start.
    pub last_starts: Vec<ClauseId>,
    reader: usize,
}

struct GlobalStart {
    start: AlignedId,
    line: u64,
}

/// Where a solver is in the tables.
#[derive(Clone, Copy)]
pub(super) struct TableColumn {
    /// An index into the summaries.
    pub table: usize,
    pub column: usize,
}

pub(super) struct Table {
    pub summary: TableSummary,
    /// By epoch.
    starts: Vec<GlobalStart>,
    columns: Vec<OffsetTable>,
}

impl Table {
    /// A table without epochs, which a process leaves when it is killed early, is as good as none.
    pub fn read(path: &Path, process: u64, reader: usize) -> Result<Option<Self>> {
        let mut lines = Lines::new(Scanner::new(Input::open(path)?))?;
        let name = path.display().to_string();
        let garbled = |line: u64, why: &str| Err(garbled(&name, line, why));
        let input_count = match lines.next()? {
            None => return Ok(None),
            Some((_, &[input_count])) => input_count,
            Some((line, _)) => return garbled(line, "the first line must be the number of clauses"),
        };
        let (mut starts, mut columns) = (Vec::<GlobalStart>::new(), Vec::<OffsetTable>::new());
        while let Some((line, numbers)) = lines.next()? {
            if starts.is_empty() {
                columns.resize((numbers.len() / 2).max(2) - 1, OffsetTable::default());
            }
            if numbers.len() != 2 + 2 * columns.len() {
                return garbled(line, &format!("expected {} numbers, found {}", 2 + 2 * columns.len(), numbers.len()));
            }
            if numbers[0] != starts.len() as u64 {
                return garbled(line, &format!("expected epoch {}, found {}", starts.len(), numbers[0]));
            }
            let mut descends = starts.last().is_some_and(|last| numbers[1] < last.start.get());
            starts.push(GlobalStart { start: AlignedId::new(numbers[1]), line });
            for (column, &[start, offset]) in columns.iter_mut().zip(numbers[2..].as_chunks().0) {
                let start = ClauseId::new(start);
                descends |= column.segments.last().is_some_and(|last| start < last.start || offset < last.offset);
                column.segments.push(Segment { start, offset });
            }
            if descends {
                return garbled(line, "a start or an offset is smaller than in the epoch before");
            }
        }
        let offsets =
            columns.iter().flat_map(|column| &column.segments).fold(0, |all, segment| gcd(all, segment.offset));
        let last_starts = columns.iter().map(|column| column.segments[starts.len() - 1].start).collect();
        let summary = TableSummary { name, process, input_count, epochs: starts.len(), offsets, last_starts, reader };
        Ok((!starts.is_empty()).then_some(Self { summary, starts, columns }))
    }

    /// The number of solvers that the offsets suggest, unless that is fewer than the table lists.
    pub fn solvers_by_offsets(&self) -> Option<u64> {
        Some(self.summary.offsets).filter(|&solvers| solvers >= (self.summary.process + 1) * self.columns.len() as u64)
    }

    /// The global start of the epoch in which the solver of `column` derived its own clause `id`.
    pub fn epoch_start(&self, column: usize, id: ClauseId) -> AlignedId {
        self.starts[self.columns[column].segments.partition_point(|segment| segment.start < id).saturating_sub(1)].start
    }

    /// Whether some ID of the solver of `column` aligns to `aligned`.
    pub fn aligns_to(&self, column: usize, aligned: AlignedId) -> bool {
        self.columns[column].align(self.columns[column].unalign(aligned)) == aligned
    }

    /// A wrong offset would make hints name other clauses, so each is held against its epoch's start.
    pub fn validate(&self, solvers: u64) -> Result<()> {
        for (epoch, &GlobalStart { start, line }) in self.starts.iter().enumerate().skip(1) {
            for Segment { start: local, offset } in self.columns.iter().map(|column| column.segments[epoch]) {
                if offset % solvers != 0 {
                    return Err(garbled(
                        &self.summary.name,
                        line,
                        &format!("offset {offset} is no multiple of the {solvers} solvers"),
                    ));
                }
                if (local + offset).get().abs_diff(start.get()) > solvers.saturating_mul(2)
                    && !local.is_input(self.summary.input_count)
                {
                    return Err(garbled(
                        &self.summary.name,
                        line,
                        &format!("offset {offset} does not take {local} to the epoch's start, {start}"),
                    ));
                }
            }
        }
        Ok(())
    }
}

fn garbled(name: &str, line: u64, why: &str) -> Error {
    Error::malformed(format!("{name}, line {line}: the table is garbled: {why}"))
}

/// Lines of numbers that are not negative.
pub(super) struct Lines {
    scanner: Scanner,
    ahead: Token,
    numbers: Vec<u64>,
}

impl Lines {
    pub fn new(mut scanner: Scanner) -> Result<Self> {
        Ok(Self { ahead: scanner.token()?, scanner, numbers: Vec::new() })
    }

    pub fn next(&mut self) -> Result<Option<(u64, &[u64])>> {
        let line = self.scanner.line();
        self.numbers.clear();
        while self.ahead != Token::End && self.scanner.line() == line {
            let Token::Number(number @ 0..) = self.ahead else {
                return Err(self.scanner.unexpected("a number from 0 up", &self.ahead));
            };
            if self.numbers.len() > 1 << 22 {
                return Err(self
                    .scanner
                    .error(Cause::Malformed, "the line has more numbers than there can be solvers"));
            }
            self.numbers.push(number as u64);
            self.ahead = self.scanner.token()?;
        }
        Ok((!self.numbers.is_empty()).then_some((line, &self.numbers)))
    }
}

/// The place of each partial proof.
pub(super) fn locate(
    summaries: &[TableSummary],
    partials: &[PartialProof],
    owners: &Owners,
) -> Vec<Option<TableColumn>> {
    let place = |partial: &PartialProof, threads: u64| {
        let solver = partial.solver.unwrap_or_else(|| owners.solver(partial.first_id));
        let table = summaries.binary_search_by_key(&(solver / threads), |summary| summary.process).ok()?;
        Some(TableColumn { table, column: (solver % threads) as usize })
            .filter(|place| place.column < summaries[table].last_starts.len())
    };
    // Processes may run fewer threads than planned, so the columns give only a lower bound. Of the
    // numbers that fit, the best gives most partial proofs a column whose local start is one of their IDs.
    let fewest = summaries.iter().map(|summary| summary.last_starts.len() as u64).max().unwrap_or(1);
    let most = owners.modulus.get() / summaries.last().map_or(1, |summary| summary.process + 1);
    let score = |threads: u64| {
        let placed = partials.iter().filter_map(|partial| {
            place(partial, threads).map(|TableColumn { table, column }| (partial, summaries[table].last_starts[column]))
        });
        let own = placed.clone().filter(|(partial, start)| {
            *start > ClauseId::NONE && owners.residue(*start) == owners.residue(partial.first_id)
        });
        (own.count(), placed.count(), std::cmp::Reverse(threads))
    };
    let threads = (fewest..=most.min(4 * fewest + 64)).max_by_key(|&threads| score(threads)).unwrap_or(fewest);
    partials.iter().map(|partial| place(partial, threads)).collect()
}

/// The global starts of the longest table, with which all others must agree.
pub(super) fn global_starts(cluster: &Cluster, tables: &[Table], solvers: u64) -> Result<Vec<AlignedId>> {
    tables.iter().try_for_each(|table| table.validate(solvers))?;
    let longer = |one: (usize, String, Vec<AlignedId>), other| std::cmp::max(one, other);
    let listed = |table: &Table| {
        (table.starts.len(), table.summary.name.clone(), table.starts.iter().map(|epoch| epoch.start).collect())
    };
    let (_, name, mut starts) =
        cluster.all_reduce(tables.iter().map(listed).fold(Default::default(), longer), longer)?;
    for table in tables {
        if let Some((GlobalStart { start, line }, other)) =
            table.starts.iter().zip(&starts).find(|(epoch, other)| epoch.start != **other)
        {
            return Err(garbled(
                &table.summary.name,
                *line,
                &format!("the epoch starts at {start}, but at {other} in {name}"),
            ));
        }
    }
    starts[0] = AlignedId::NONE;
    Ok(starts)
}

/// Sends each column to the reader of its partial proof, and returns this rank's, by solver index.
pub(super) fn scatter_columns(
    cluster: &Cluster,
    mut tables: Vec<Table>,
    summaries: &[TableSummary],
    partials: &[PartialProof],
    places: &[Option<TableColumn>],
) -> Result<Vec<OffsetTable>> {
    let placed = || {
        partials.iter().zip(places).enumerate().filter_map(|(solver_index, (partial, place))| {
            Some((solver_index, partial, &summaries[(*place)?.table], (*place)?.column))
        })
    };
    for (_, partial, summary, column) in placed() {
        if let Some(table) = tables.iter_mut().find(|table| table.summary.process == summary.process) {
            cluster.send(partial.reader, Channel::Direct, wire::encode(&std::mem::take(&mut table.columns[column])));
        }
    }
    let mut columns = vec![OffsetTable::default(); partials.len()];
    for (solver_index, partial, summary, _) in placed().filter(|(_, partial, ..)| partial.reader == cluster.rank()) {
        columns[solver_index] = wire::decode(&cluster.receive(summary.reader, Channel::Direct)?)?;
        if columns[solver_index].align(partial.last_id) > AlignedId::MAX {
            return Err(Error::malformed(format!(
                "{} aligns the IDs of {} past the limit of {}",
                summary.name,
                partial.name,
                ClauseId::MAX
            )));
        }
    }
    Ok(columns)
}
