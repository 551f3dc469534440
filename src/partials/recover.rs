//! Recovers epochs for a run without tables: Algorithm 1 of Michaelson et al., in rounds.
//!
//! In a round, each solver reads on until a hint names a foreign clause that its owner had not
//! passed when the round began. Then the ranks exchange how far each got, and that is an epoch.
//!
//! The files are read ahead of the rounds, by a [`Scout`] each.
//!
//! A lemma may be unneeded, so nothing is an error here. A hint to a clause that will never come
//! holds nobody up, and a cycle is broken. Pruning complains if such a lemma is needed.

use super::epochs::{Epochs, OffsetTable, Segment};
use super::import_scanner::{Scout, Stop};
use super::owners::Owners;
use super::partial::{LocalProof, PartialProof};
use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::parallel;
use crate::report::{Progress, Unit};

/// How many stops a rank's scouts note ahead of the rounds, and each of them at least.
const STOPS_AHEAD: usize = 1 << 16;
const FEWEST_STOPS: usize = 8;

struct Recovery<'a> {
    partials: &'a [PartialProof],
    owners: &'a Owners,
    /// How far each solver has got, by slot.
    positions: Vec<Stop>,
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
    let first = Stop { offset: 0, passed: last_input, awaited: ClauseId::NONE };
    let available = (0..solvers).map(|residue| owners.slot(residue).map_or(ClauseId::BEYOND, |_| last_input)).collect();
    let mut recovery = Recovery { partials, owners, positions: vec![first; partials.len()], available };
    let most_stops = (STOPS_AHEAD / local.len().max(1)).max(FEWEST_STOPS);
    let mut scouts: Vec<_> =
        local.iter().map(|local| Scout::new(local, &partials[local.slot], first, most_stops)).collect();
    // The threads end together if the longest files come first.
    scouts.sort_by_key(|scout| std::cmp::Reverse(scout.local.end));
    let mut epochs = Epochs { columns: vec![OffsetTable::default(); partials.len()], ..Epochs::default() };
    let mut start = ClauseId::NONE;
    let progress =
        Progress::new(cluster, "recovering epochs", partials.iter().map(|partial| partial.bytes).sum(), Unit::Bytes);
    while let Some(forced) = recovery.next_round() {
        scouts.iter_mut().filter(|scout| forced == Some(scout.local.slot)).for_each(Scout::force);
        let mut end = start;
        for (slot, position) in recovery.round(cluster, &mut scouts, forced, threads, &progress)? {
            let before = std::mem::replace(&mut recovery.positions[slot], position).passed;
            if position.passed > before {
                let partial = &partials[slot];
                let column = &mut epochs.columns[slot].segments;
                // A solver's first ID may be far above the formula's last.
                let offset = u64::saturating_sub(start.get(), before.max(partial.first_id - 1).get())
                    .next_multiple_of(solvers)
                    .max(column.last().map_or(0, |last| last.offset));
                if column.last().is_none_or(|last| last.offset != offset) {
                    column.push(Segment { start: before, offset });
                }
                let aligned =
                    position.passed.get().checked_add(offset).map(ClauseId::new).filter(|&id| id <= ClauseId::MAX);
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
    epochs.columns.iter_mut().for_each(OffsetTable::add_guide);
    Ok(epochs)
}

impl Recovery<'_> {
    fn is_done(&self, slot: usize) -> bool {
        self.positions[slot].passed >= self.partials[slot].last_id
    }

    fn can_move(&self, slot: usize) -> bool {
        !self.is_done(slot) && self.is_available(self.positions[slot].awaited)
    }

    fn is_available(&self, id: ClauseId) -> bool {
        id <= self.available[self.owners.residue(id) as usize]
    }

    /// `None` when all are done. If all wait, the solver that has to pass its next lemma regardless.
    fn next_round(&self) -> Option<Option<usize>> {
        let slots = 0..self.positions.len();
        if slots.clone().any(|slot| self.can_move(slot)) {
            return Some(None);
        }
        let owners = &self.owners;
        let awaited_by = |slot: &usize| owners.slot(owners.residue(self.positions[*slot].awaited));
        let waiting = slots.clone().find(|&slot| !self.is_done(slot))?;
        // After as many steps as there are solvers, the chain of waiting has entered its cycle.
        let cycle = std::iter::successors(Some(waiting), awaited_by).skip(slots.len()).take(slots.len());
        let lead = |slot: &usize| {
            self.positions[*slot].awaited.get() - awaited_by(slot).map_or(0, |owner| self.positions[owner].passed.get())
        };
        Some(cycle.max_by_key(lead))
    }

    /// Where the solvers of all ranks that can move come to a stop, with their slots.
    fn round(
        &self,
        cluster: &Cluster,
        scouts: &mut [Scout],
        forced: Option<usize>,
        threads: usize,
        progress: &Progress,
    ) -> Result<Vec<(usize, Stop)>> {
        loop {
            let moving =
                scouts.iter_mut().filter(|scout| self.can_move(scout.local.slot) || forced == Some(scout.local.slot));
            let own = moving.map(|scout| Some((scout.local.slot, scout.advance(|id| self.is_available(id))?)));
            if let Some(moved) = cluster.all_concat(own.collect())?.into_iter().collect() {
                return Ok(moved);
            }
            // One scout has to read on. Then all do, or else each rank would wait for the others in turn.
            let readers: Vec<_> = scouts.iter_mut().filter(|scout| scout.should_read()).collect();
            parallel::map(cluster, &mut vec![Vec::new(); threads], readers.into_iter(), |harmless, scout| {
                harmless.clone_from(&self.available);
                scout.read(cluster, self.owners.modulus, harmless, progress)
            })?;
            progress.reach(cluster.all_reduce(scouts.iter().map(Scout::offset).sum(), |one: u64, other| one + other)?);
        }
    }
}
