//! Reads a partial proof ahead of the rounds of a recovery, and notes where its solver may have to wait.
//!
//! Only a hint that is larger than all earlier ones of the same owner can hold the solver up. Those
//! are few, and finding them needs no word from the other solvers. So all files can be read at once,
//! even where a single solver has nearly all lines of a round.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::partial::{LocalProof, PartialProof};
use crate::clause::{ClauseId, Hint, Modulus};
use crate::cluster::Cluster;
use crate::error::{Cause, Result};
use crate::formats::{Kind, LargeVarintScan, varint};
use crate::parallel::Cancel;
use crate::report::Progress;

const BYTES_BETWEEN_REPORTS: u64 = 1 << 20;

/// The sieve is made finer after so many bytes for each solver, since that takes a look at all of them.
const BYTES_BETWEEN_SIEVES: u64 = 1 << 10;

/// A place between two steps.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Dependency {
    pub offset: u64,
    /// The last ID before it.
    pub passed: ClauseId,
    /// A hint of the next lemma, or `NONE`.
    pub awaited: ClauseId,
}

pub(super) struct ImportScanner<'a> {
    pub local: &'a LocalProof,
    partial: &'a PartialProof,
    /// Those that the solver has not passed yet.
    stops: VecDeque<Dependency>,
    /// How far the file is read.
    reached: Dependency,
    /// Reading pauses at so many stops. That number grows back to `most_stops` after a cycle.
    wanted_stops: usize,
    most_stops: usize,
    /// Whether the lemma at `reached` has to pass regardless of its hints.
    is_forced: bool,
}

impl<'a> ImportScanner<'a> {
    pub fn new(local: &'a LocalProof, partial: &'a PartialProof, start: Dependency, most_stops: usize) -> Self {
        let stops = VecDeque::new();
        Self { local, partial, stops, reached: start, wanted_stops: most_stops, most_stops, is_forced: false }
    }

    pub fn offset(&self) -> u64 {
        self.reached.offset
    }

    /// The first stop whose hint is not available, or the file's end. `None` if more has to be read to tell.
    pub fn advance(&mut self, is_available: impl Fn(ClauseId) -> bool) -> Option<Dependency> {
        while self.stops.front().is_some_and(|stop| is_available(stop.awaited)) {
            self.stops.pop_front();
        }
        self.stops.front().copied().or((self.reached.offset == self.local.end).then_some(self.reached))
    }

    /// Lets the lemma pass that waits. Its hints may have hidden smaller ones, so what follows is read again.
    pub fn force(&mut self) {
        if let Some(&stop) = self.stops.front() {
            self.stops.clear();
            (self.reached, self.wanted_stops, self.is_forced) =
                (Dependency { awaited: ClauseId::NONE, ..stop }, 1, true);
        }
    }

    pub fn should_read(&self) -> bool {
        self.reached.offset < self.local.end && 2 * self.stops.len() < self.wanted_stops
    }

    /// Reads on. `harmless` has, by residue, the largest ID that holds nobody up, and is used up.
    pub fn read(
        &mut self,
        cluster: &Cluster,
        modulus: Modulus,
        harmless: &mut [ClauseId],
        progress: &Progress,
    ) -> Result<()> {
        let (local, residue) = (self.local, |id| modulus.residue(id) as usize);
        let own_residue = residue(self.partial.first_id);
        harmless[own_residue] = ClauseId::BEYOND;
        for stop in &self.stops {
            harmless[residue(stop.awaited)] = harmless[residue(stop.awaited)].max(stop.awaited);
        }
        let mut reader = local.forward(self.reached.offset)?;
        let (mut sieve, mut sieve_until) = (LargeVarintScan::above(0), 0);
        let (mut clear_until, mut reported) = (0, self.reached.offset);
        while self.stops.len() < self.wanted_stops {
            if reader.offset() >= sieve_until {
                let smallest = harmless.iter().fold(ClauseId::MAX, |smallest, &id| smallest.min(id));
                sieve = LargeVarintScan::above(Hint::candidate(smallest).code());
                sieve_until = reader.offset() + BYTES_BETWEEN_SIEVES * modulus.get();
            }
            // Literals seldom look like such a hint, so all numbers of many steps are tried at once.
            if reader.offset() >= clear_until && !self.is_forced {
                clear_until = reader.skim(|bytes| find_stop(sieve, bytes, harmless, modulus));
            }
            let Some(encoded) = reader.next_encoded()? else { break };
            if encoded.kind == Kind::Add {
                let Dependency { passed, .. } = self.reached;
                if encoded.id <= passed {
                    return Err(local.descending(passed, encoded.id, encoded.position));
                }
                // Later, a hint to this lemma would be sought in another solver's file, which would get the blame.
                if residue(encoded.id) != own_residue {
                    return Err(local.stray(encoded.id, encoded.position, modulus, own_residue as u64));
                }
                let mut hints = if std::mem::take(&mut self.is_forced) { &[] } else { encoded.hints };
                while let Some(start) = find_stop(sieve, hints, harmless, modulus) {
                    let (code, len) = varint::first(&hints[start..])
                        .ok_or_else(|| local.origin.error(Cause::Malformed, encoded.position, varint::MALFORMED))?;
                    let awaited = Hint::from_code(code).id();
                    self.stops.push_back(Dependency { offset: encoded.position, passed, awaited });
                    (harmless[residue(awaited)], hints) = (awaited, &hints[start + len..]);
                }
                self.reached.passed = encoded.id;
            }
            if reader.offset() - reported > BYTES_BETWEEN_REPORTS {
                cluster.check_cancelled()?;
                progress.add(reader.offset() - std::mem::replace(&mut reported, reader.offset()));
            }
        }
        self.reached.offset = reader.offset();
        self.wanted_stops = (2 * self.wanted_stops).min(self.most_stops);
        let has_ended = self.stops.is_empty() || self.reached.offset == local.end;
        if has_ended && (self.reached.offset < local.end || self.reached.passed < self.partial.last_id) {
            let why = "the file is corrupt, or changed while it was read";
            return Err(local.origin.error(Cause::Malformed, self.reached.offset, why));
        }
        Ok(())
    }
}

/// Where the first number starts that is not `harmless` as a hint.
#[inline(never)]
fn find_stop(sieve: LargeVarintScan, bytes: &[u8], harmless: &[ClauseId], modulus: Modulus) -> Option<usize> {
    sieve.find(
        bytes,
        #[inline(always)]
        |code| {
            let id = Hint::from_code(code).id();
            id > harmless[modulus.residue(id) as usize]
        },
    )
}
