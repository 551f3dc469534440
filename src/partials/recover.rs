//! Recovers epochs for a run without tables: Algorithm 1 of Michaelson et al., in rounds.
//!
//! In a round, each solver reads on until a hint names a foreign clause that its owner had not
//! passed when the round began. Then the ranks exchange how far each got, and that is an epoch.
//!
//! The files are read ahead of the rounds, by a [`ImportScanner`] each.
//!
//! A lemma may be unneeded, so nothing is an error here. A hint to a clause that will never come
//! holds nobody up, and a cycle is broken. Pruning complains if such a lemma is needed.

use super::aligned_id::AlignedId;
use super::epochs::{Epochs, OffsetTable, Segment};
use super::import_scanner::{Dependency, ImportScanner};
use super::owners::Owners;
use super::partial::{LocalProof, PartialProof};
use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::parallel;
use crate::report::{Progress, Unit};

/// How many stops a rank's scanners note ahead of the rounds, and each of them at least.
const STOPS_AHEAD: usize = 1 << 16;
const FEWEST_STOPS: usize = 8;

struct Recovery<'a> {
    partials: &'a [PartialProof],
    owners: &'a Owners,
    /// How far each solver has got, by solver index.
    positions: Vec<Dependency>,
    /// By residue, the largest ID that holds nobody up.
    available: Vec<ClauseId>,
}

pub(super) fn recover(
    cluster: &Cluster,
    partials: &[PartialProof],
    local: &[LocalProof],
    owners: &Owners,
    input_count: u64,
    threads: usize,
) -> Result<Epochs> {
    let (solvers, last_input) = (owners.modulus.get(), ClauseId::new(input_count));
    let first = Dependency { offset: 0, passed: last_input, awaited: ClauseId::NONE };
    let available =
        (0..solvers).map(|residue| owners.solver_index(residue).map_or(ClauseId::BEYOND, |_| last_input)).collect();
    let mut recovery = Recovery { partials, owners, positions: vec![first; partials.len()], available };
    let most_stops = (STOPS_AHEAD / local.len().max(1)).max(FEWEST_STOPS);
    let mut scanners: Vec<_> =
        local.iter().map(|local| ImportScanner::new(local, &partials[local.solver_index], first, most_stops)).collect();
    // The threads end together if the longest files come first.
    scanners.sort_by_key(|scanner| std::cmp::Reverse(scanner.local.end));
    let mut epochs = Epochs { offset_tables: vec![OffsetTable::default(); partials.len()], ..Epochs::default() };
    let mut start = AlignedId::NONE;
    let progress =
        Progress::new(cluster, "recovering epochs", partials.iter().map(|partial| partial.bytes).sum(), Unit::Bytes);
    while let Some(forced) = recovery.next_round() {
        scanners.iter_mut().filter(|scanner| forced == Some(scanner.local.solver_index)).for_each(ImportScanner::force);
        let mut end = start;
        for (solver_index, position) in recovery.round(cluster, &mut scanners, forced, threads, &progress)? {
            let before = std::mem::replace(&mut recovery.positions[solver_index], position).passed;
            if position.passed > before {
                let partial = &partials[solver_index];
                let column = &mut epochs.offset_tables[solver_index].segments;
                // A solver's first ID may be far above the formula's last.
                let offset = u64::saturating_sub(start.get(), before.max(partial.first_id - 1).get())
                    .next_multiple_of(solvers)
                    .max(column.last().map_or(0, |last| last.offset));
                if column.last().is_none_or(|last| last.offset != offset) {
                    column.push(Segment { start: before, offset });
                }
                let aligned =
                    position.passed.get().checked_add(offset).map(AlignedId::new).filter(|&id| id <= AlignedId::MAX);
                end = end.max(aligned.ok_or_else(|| {
                    Error::malformed(format!(
                        "{}: aligned, its IDs are past the limit of {}",
                        partial.name,
                        ClauseId::MAX
                    ))
                })?);
                recovery.available[owners.residue(partial.first_id) as usize] =
                    if position.passed >= partial.last_id { ClauseId::BEYOND } else { position.passed };
            }
        }
        if end > start {
            epochs.starts.push(std::mem::replace(&mut start, end));
        }
    }
    Ok(epochs)
}

impl Recovery<'_> {
    fn is_done(&self, solver_index: usize) -> bool {
        self.positions[solver_index].passed >= self.partials[solver_index].last_id
    }

    fn can_move(&self, solver_index: usize) -> bool {
        !self.is_done(solver_index) && self.is_available(self.positions[solver_index].awaited)
    }

    fn is_available(&self, id: ClauseId) -> bool {
        id <= self.available[self.owners.residue(id) as usize]
    }

    /// `None` when all are done. If all wait, the solver that has to pass its next lemma regardless.
    fn next_round(&self) -> Option<Option<usize>> {
        let solver_indices = 0..self.positions.len();
        if solver_indices.clone().any(|solver_index| self.can_move(solver_index)) {
            return Some(None);
        }
        let owners = &self.owners;
        let awaited_by =
            |solver_index: &usize| owners.solver_index(owners.residue(self.positions[*solver_index].awaited));
        let waiting = solver_indices.clone().find(|&solver_index| !self.is_done(solver_index))?;
        // After as many steps as there are solvers, the chain of waiting has entered its cycle.
        let cycle =
            std::iter::successors(Some(waiting), awaited_by).skip(solver_indices.len()).take(solver_indices.len());
        let lead = |solver_index: &usize| {
            self.positions[*solver_index].awaited.get()
                - awaited_by(solver_index).map_or(0, |owner| self.positions[owner].passed.get())
        };
        Some(cycle.max_by_key(lead))
    }

    /// Where the solvers of all ranks that can move come to a stop, with their solver indices.
    fn round(
        &self,
        cluster: &Cluster,
        scanners: &mut [ImportScanner],
        forced: Option<usize>,
        threads: usize,
        progress: &Progress,
    ) -> Result<Vec<(usize, Dependency)>> {
        loop {
            let moving = scanners.iter_mut().filter(|scanner| {
                self.can_move(scanner.local.solver_index) || forced == Some(scanner.local.solver_index)
            });
            let own =
                moving.map(|scanner| Some((scanner.local.solver_index, scanner.advance(|id| self.is_available(id))?)));
            if let Some(moved) = cluster.all_concat(own.collect())?.into_iter().collect() {
                return Ok(moved);
            }
            // One scanner has to read on. Then all do, or else each rank would wait for the others in turn.
            let readers: Vec<_> = scanners.iter_mut().filter(|scanner| scanner.should_read()).collect();
            parallel::map(cluster, &mut vec![Vec::new(); threads], readers.into_iter(), |harmless, scanner| {
                harmless.clone_from(&self.available);
                scanner.read(cluster, self.owners.modulus, harmless, progress)
            })?;
            progress.reach(
                cluster.all_reduce(scanners.iter().map(ImportScanner::offset).sum(), |one: u64, other| one + other)?,
            );
        }
    }
}
