//! Recovers epochs for a run without tables: Algorithm 1 of Michaelson et al., in rounds.
//!
//! In a round, each solver reads on until a hint names a foreign clause that its owner had not
//! passed when the round began. Then the ranks exchange how far each got, and that is an epoch.
//!
//! The files are read ahead of the rounds, by an [`ImportScanner`] each.
//!
//! A lemma may be unneeded, so nothing is an error here. A hint to a clause that will never come
//! holds nobody up, and a cycle is broken. Pruning complains if such a lemma is needed.

use std::cmp::Reverse;

use super::import_scanner::{Dependency, ImportScanner};
use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::parallel;
use crate::partials::run::Run;
use crate::partials::tables::aligned_id::AlignedId;
use crate::partials::tables::epochs::{Epochs, IdRange, OffsetTable};
use crate::report::{Progress, Unit};

/// How many dependencies all of a rank's scanners note ahead of the rounds, and how many each of them at least.
const DEPENDENCIES_AHEAD: usize = 1 << 16;
const MIN_DEPENDENCIES: usize = 8;

/// The state of the rounds, which is the same on all ranks.
struct Recovery<'a> {
    run: &'a Run,
    /// By solver index, how far each solver has got, and what it waits for.
    reached: Vec<Dependency>,
    /// By residue, the largest ID that holds nobody up.
    available: Vec<ClauseId>,
    /// The epochs of the rounds so far.
    epochs: Epochs,
    /// The largest aligned ID of those epochs.
    last_id: AlignedId,
}

struct Round {
    /// If all solvers wait for one another, the one that has to pass its next lemma regardless.
    forced: Option<usize>,
}

/// Collective.
pub(super) fn recover(cluster: &Cluster, run: &Run, input_count: u64, threads: usize) -> Result<Epochs> {
    let start = Dependency { position: 0, passed: ClauseId::new(input_count), awaited: ClauseId::NONE };
    let mut recovery = Recovery::new(run, start);
    let most_dependencies = (DEPENDENCIES_AHEAD / run.local.len().max(1)).max(MIN_DEPENDENCIES);
    let mut scanners = Vec::new();
    for local in &run.local {
        scanners.push(ImportScanner::new(local, &run.partials[local.solver_index], start, most_dependencies));
    }
    // The threads end together if the longest files come first.
    scanners.sort_by_key(|scanner| Reverse(scanner.local.end));

    let progress = Progress::new(cluster, "recovering epochs", run.bytes(), Unit::Bytes);
    while let Some(round) = recovery.next_round() {
        let moves = recovery.play(cluster, &round, &mut scanners, threads, &progress)?;
        recovery.add_epoch(moves)?;
    }
    Ok(recovery.epochs)
}

impl<'a> Recovery<'a> {
    fn new(run: &'a Run, start: Dependency) -> Self {
        let solver_count = run.partials.len();
        // The clauses of a solver without a file will never come.
        let mut available = vec![ClauseId::BEYOND; run.owners.modulus.get() as usize];
        for partial in &run.partials {
            available[run.owners.residue(partial.first_id) as usize] = start.passed;
        }
        let epochs = Epochs { offset_tables: vec![OffsetTable::default(); solver_count], ..Epochs::default() };
        Self { run, reached: vec![start; solver_count], available, epochs, last_id: AlignedId::NONE }
    }

    fn is_done(&self, solver_index: usize) -> bool {
        self.reached[solver_index].passed >= self.run.partials[solver_index].last_id
    }

    fn can_move(&self, solver_index: usize) -> bool {
        !self.is_done(solver_index) && self.is_available(self.reached[solver_index].awaited)
    }

    fn is_available(&self, id: ClauseId) -> bool {
        id <= self.available[self.run.owners.residue(id) as usize]
    }

    /// `None` when all solvers are done.
    fn next_round(&self) -> Option<Round> {
        let mut solver_indices = 0..self.reached.len();
        if solver_indices.clone().any(|solver_index| self.can_move(solver_index)) {
            return Some(Round { forced: None });
        }
        let waiting = solver_indices.find(|&solver_index| !self.is_done(solver_index))?;
        Some(Round { forced: Some(self.solver_to_force(waiting)) })
    }

    /// When all solvers wait, they form a cycle. It is broken at the hint that lies farthest ahead of its owner.
    fn solver_to_force(&self, waiting: usize) -> usize {
        let waits_for = |solver_index: usize| {
            self.run.owners.owner_of(self.reached[solver_index].awaited).expect("only an owner holds a solver up")
        };
        let distance = |&solver_index: &usize| {
            self.reached[solver_index].awaited.get() - self.reached[waits_for(solver_index)].passed.get()
        };
        // After as many steps as there are solvers, the path of waiting has entered its cycle.
        let solver_count = self.reached.len();
        let path = std::iter::successors(Some(waiting), |&solver_index| Some(waits_for(solver_index)));
        path.skip(solver_count).take(solver_count).max_by_key(distance).expect("a solver is waiting")
    }

    /// For each solver of any rank that moves in this round, its index and where it has to wait next.
    ///
    /// Collective.
    fn play(
        &self,
        cluster: &Cluster,
        round: &Round,
        scanners: &mut [ImportScanner],
        threads: usize,
        progress: &Progress,
    ) -> Result<Vec<(usize, Dependency)>> {
        if let Some(scanner) = scanners.iter_mut().find(|scanner| round.forced == Some(scanner.local.solver_index)) {
            scanner.force();
        }
        loop {
            // A move is `None` if its scanner has not read far enough.
            let mut own_moves = Vec::new();
            for scanner in scanners.iter_mut() {
                let solver_index = scanner.local.solver_index;
                if self.can_move(solver_index) || round.forced == Some(solver_index) {
                    let dependency = scanner.advance(|id| self.is_available(id));
                    own_moves.push(dependency.map(|dependency| (solver_index, dependency)));
                }
            }
            let all_moves: Option<Vec<_>> = cluster.all_concat(own_moves)?.into_iter().collect();
            if let Some(moves) = all_moves {
                return Ok(moves);
            }
            // One scanner has to read on. Then all do, or else each rank would wait for the others in turn.
            self.scan(cluster, scanners, threads, progress)?;
        }
    }

    /// Collective.
    fn scan(
        &self,
        cluster: &Cluster,
        scanners: &mut [ImportScanner],
        threads: usize,
        progress: &Progress,
    ) -> Result<()> {
        let readers: Vec<_> = scanners.iter_mut().filter(|scanner| scanner.should_read()).collect();
        parallel::map(cluster, &mut vec![Vec::new(); threads], readers.into_iter(), |harmless, scanner| {
            harmless.clone_from(&self.available);
            scanner.read(cluster, self.run.owners.modulus, harmless, progress)
        })?;
        let own_bytes: u64 = scanners.iter().map(ImportScanner::position).sum();
        progress.reach(cluster.all_reduce(own_bytes, |one, other| one + other)?);
        Ok(())
    }

    /// Makes an epoch of the lemmas that the solvers have passed in a round, if there are any.
    fn add_epoch(&mut self, moves: Vec<(usize, Dependency)>) -> Result<()> {
        let epoch_start = self.last_id;
        for (solver_index, reached) in moves {
            let passed_before = self.reached[solver_index].passed;
            self.reached[solver_index] = reached;
            if reached.passed > passed_before {
                let last_id = self.align_above(epoch_start, solver_index, passed_before)?;
                self.last_id = self.last_id.max(last_id);
                let residue = self.run.owners.residue(self.run.partials[solver_index].first_id);
                let available = if self.is_done(solver_index) { ClauseId::BEYOND } else { reached.passed };
                self.available[residue as usize] = available;
            }
        }
        if self.last_id > epoch_start {
            self.epochs.starts.push(epoch_start);
        }
        Ok(())
    }

    /// Raises the lemmas that a solver has passed since `passed_before` above `epoch_start`, and returns the aligned
    /// ID of the last.
    fn align_above(
        &mut self,
        epoch_start: AlignedId,
        solver_index: usize,
        passed_before: ClauseId,
    ) -> Result<AlignedId> {
        let partial = &self.run.partials[solver_index];
        let ranges = &mut self.epochs.offset_tables[solver_index].ranges;
        let previous_offset = ranges.last().map(|range| range.offset);
        // A solver's first ID may be far above the formula's last.
        let below_lemmas = passed_before.max(partial.first_id - 1);
        let gap = epoch_start.get().saturating_sub(below_lemmas.get());
        let offset = gap.next_multiple_of(self.run.owners.modulus.get()).max(previous_offset.unwrap_or(0));
        if previous_offset != Some(offset) {
            ranges.push(IdRange { start: passed_before, offset });
        }

        let last_id = AlignedId::new(self.reached[solver_index].passed.get().saturating_add(offset));
        if last_id > AlignedId::MAX {
            let why = format!("{}: aligned, its IDs are past the limit of {}", partial.name, AlignedId::MAX);
            return Err(Error::malformed(why));
        }
        Ok(last_id)
    }
}
