//! Recovers epochs for a run without tables: Algorithm 1 of Michaelson et al., in rounds.
//!
//! In a round, each solver reads on until a hint names a foreign clause that its owner had not
//! passed when the round began. Then the ranks exchange how far each got, and that is an epoch.
//!
//! A lemma may be unneeded, so nothing is an error here. A hint to a clause that will never come
//! holds nobody up, and a cycle is broken. Pruning complains if such a lemma is needed.

use serde::{Deserialize, Serialize};

use super::epochs::{Column, Epochs, Segment};

use super::owners::Owners;
use super::partial::{LocalProof, PartialProof};
use crate::clause::{ClauseId, Hint, Modulus};
use crate::cluster::Cluster;
use crate::error::{Cause, Error, Result};
use crate::formats::{Kind, varint};
use crate::processor::at_full_speed;
use crate::report::{Progress, Unit};

/// Skims grow, since a solver may be held up again soon.
const FIRST_SKIM: usize = 1 << 9;
const LONGEST_SKIM: usize = 1 << 13;

/// How far a solver has got.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Position {
    slot: usize,
    offset: u64,
    /// The last ID that it has passed.
    passed: ClauseId,
    /// The hint that holds up its next lemma, or `NONE`.
    awaited: ClauseId,
}

/// What one thread reuses from solver to solver.
#[derive(Clone, Default)]
struct Buffers {
    hints: Vec<Hint>,
    /// As in `Recovery`, but with all of the current solver's own IDs.
    available: Vec<ClauseId>,
}

struct Recovery<'a> {
    partials: &'a [PartialProof],
    owners: &'a Owners,
    /// How far each solver has got, by slot.
    positions: Vec<Position>,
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
    let positions = (0..partials.len())
        .map(|slot| Position { slot, offset: 0, passed: last_input, awaited: ClauseId::NONE })
        .collect();
    let available = (0..solvers).map(|residue| owners.slot(residue).map_or(ClauseId::BEYOND, |_| last_input)).collect();
    let mut recovery = Recovery { partials, owners, positions, available };
    let mut epochs =
        Epochs { starts: Vec::new(), columns: vec![Column::default(); partials.len()], tables: None, caveat: None };
    let mut start = ClauseId::NONE;
    let mut buffers = vec![Buffers::default(); threads];
    let progress =
        Progress::new(cluster, "recovering epochs", partials.iter().map(|partial| partial.bytes).sum(), Unit::Bytes);
    while let Some(forced) = recovery.next_round() {
        let moves = |local: &&LocalProof| recovery.can_move(local.slot) || forced == Some(local.slot);
        let moving: Vec<_> = local.iter().filter(moves).collect();
        let moved = cluster.map(&mut buffers, moving.into_iter(), |buffers, local| {
            recovery.advance(cluster, local, forced, buffers, &progress)
        })?;
        let mut end = start;
        for position in cluster.all_concat(moved)? {
            let before = std::mem::replace(&mut recovery.positions[position.slot], position).passed;
            if position.passed > before {
                let partial = &partials[position.slot];
                let column = &mut epochs.columns[position.slot].segments;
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
        progress.reach(recovery.positions.iter().map(|position| position.offset).sum());
    }
    epochs.columns.iter_mut().for_each(Column::add_guide);
    Ok(epochs)
}

impl Recovery<'_> {
    fn is_done(&self, slot: usize) -> bool {
        self.positions[slot].passed >= self.partials[slot].last_id
    }

    fn can_move(&self, slot: usize) -> bool {
        let awaited = self.positions[slot].awaited;
        !self.is_done(slot) && awaited <= self.available[self.owners.residue(awaited) as usize]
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

    fn advance(
        &self,
        cluster: &Cluster,
        local: &LocalProof,
        forced: Option<usize>,
        buffers: &mut Buffers,
        progress: &Progress,
    ) -> Result<Position> {
        let Buffers { hints, available } = buffers;
        available.clone_from(&self.available);
        available[self.owners.residue(self.partials[local.slot].first_id) as usize] = ClauseId::BEYOND;
        let mut position = Position { awaited: ClauseId::NONE, ..self.positions[local.slot] };
        let mut reader = local.forward(position.offset)?;
        let (mut must_pass, mut reported) = (forced == Some(local.slot), position.offset);
        let (mut skim_from, mut skim_bytes) = (position.offset + 1, FIRST_SKIM);
        loop {
            // No literal or own ID is awaited, so all numbers of many steps can be tried as hints at once.
            if !must_pass && reader.offset() >= skim_from {
                let awaits_none = |bytes: &[u8]| {
                    varint::decode(bytes, hints).is_some()
                        && first_awaited(hints, available, self.owners.modulus).is_none()
                };
                if !reader.skim(skim_bytes, awaits_none) {
                    skim_from = reader.offset() + skim_bytes as u64;
                }
                skim_bytes = (2 * skim_bytes).min(LONGEST_SKIM);
            }
            let Some(encoded) = reader.next_encoded()? else { break };
            if encoded.kind != Kind::Add {
                continue;
            }
            varint::decode(encoded.hints, hints)
                .ok_or_else(|| local.origin.error(Cause::Malformed, encoded.place, varint::MALFORMED))?;
            if encoded.id <= position.passed {
                return Err(local.descending(position.passed, encoded.id, encoded.place));
            }
            position.offset = encoded.place;
            if !std::mem::take(&mut must_pass)
                && let Some(awaited) = first_awaited(hints, available, self.owners.modulus)
            {
                return Ok(Position { awaited, ..position });
            }
            position.passed = encoded.id;
            if position.offset - reported > 1 << 20 {
                cluster.proceed()?;
                progress.add(position.offset - std::mem::replace(&mut reported, position.offset));
            }
        }
        if position.passed < self.partials[local.slot].last_id {
            return Err(local.origin.error(
                Cause::Malformed,
                position.offset,
                "the file is corrupt, or changed while it was read",
            ));
        }
        Ok(position)
    }
}

/// Every hint of every lemma comes through here, and nearly none is awaited. So a pass without a
/// branch rules that out first.
#[inline(never)]
fn first_awaited(hints: &[Hint], available: &[ClauseId], modulus: Modulus) -> Option<ClauseId> {
    let ids = hints.iter().map(|hint| hint.id());
    let (mut all_bits, mut count) = (0, 0u64);
    at_full_speed(
        #[inline(always)]
        || {
            for id in ids.clone() {
                all_bits |= id.get();
                count += u64::from(available[modulus.small_residue(id) as usize] < id);
            }
        },
    );
    if count == 0 && all_bits >> 32 == 0 {
        return None;
    }
    ids.into_iter().find(|&id| available[modulus.residue(id) as usize] < id)
}
