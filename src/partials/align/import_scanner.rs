//! Reads a partial proof ahead of the rounds of a recovery, and notes where its solver may have to wait.
//!
//! Only a hint that is larger than all earlier ones of the same owner can hold the solver up. Those
//! are few, and finding them needs no word from the other solvers. So all files can be read at once,
//! even where a single solver has nearly all lines of a round.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use crate::clause::{ClauseId, Hint, Modulus};
use crate::cluster::Cluster;
use crate::error::{Cause, Result};
use crate::formats::{EncodedStep, Kind, LargeVarintScan, varint};
use crate::parallel::Cancel;
use crate::partials::proofs::local::LocalProof;
use crate::partials::proofs::partial::PartialProof;
use crate::report::Progress;

const BYTES_BETWEEN_REPORTS: u64 = 1 << 20;

/// The scan's threshold is raised only after this many bytes for each solver, since that takes a look at all of them.
const BYTES_BETWEEN_THRESHOLDS: u64 = 1 << 10;

/// A point between two steps of a file, at which its solver may have to wait for another's clause.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Dependency {
    pub position: u64,
    /// The last ID before the position.
    pub passed: ClauseId,
    /// A hint of the lemma at the position, or `NONE`.
    pub awaited: ClauseId,
}

pub(super) struct ImportScanner<'a> {
    pub local: &'a LocalProof,
    partial: &'a PartialProof,
    /// The dependencies that the solver has not passed yet.
    dependencies: VecDeque<Dependency>,
    /// How far the file is read. It awaits nothing.
    reached: Dependency,
    /// Reading pauses at this many dependencies. After a cycle it is 1, and doubles until it is the most again.
    wanted_dependencies: usize,
    most_dependencies: usize,
    /// Whether the lemma at `reached` has to pass regardless of its hints.
    is_forced: bool,
}

impl<'a> ImportScanner<'a> {
    pub fn new(local: &'a LocalProof, partial: &'a PartialProof, start: Dependency, most_dependencies: usize) -> Self {
        Self {
            local,
            partial,
            dependencies: VecDeque::new(),
            reached: start,
            wanted_dependencies: most_dependencies,
            most_dependencies,
            is_forced: false,
        }
    }

    pub fn position(&self) -> u64 {
        self.reached.position
    }

    fn is_at_end(&self) -> bool {
        self.reached.position == self.local.end
    }

    /// The first dependency that is not available, or the file's end. `None` if more has to be read to tell.
    pub fn advance(&mut self, is_available: impl Fn(ClauseId) -> bool) -> Option<Dependency> {
        while let Some(&dependency) = self.dependencies.front() {
            if !is_available(dependency.awaited) {
                return Some(dependency);
            }
            self.dependencies.pop_front();
        }
        self.is_at_end().then_some(self.reached)
    }

    /// Lets the lemma pass that waits. Its hints may have hidden smaller ones, so what follows is read again.
    pub fn force(&mut self) {
        let Some(&dependency) = self.dependencies.front() else { return };
        self.dependencies.clear();
        self.reached = Dependency { awaited: ClauseId::NONE, ..dependency };
        self.wanted_dependencies = 1;
        self.is_forced = true;
    }

    pub fn should_read(&self) -> bool {
        !self.is_at_end() && 2 * self.dependencies.len() < self.wanted_dependencies
    }

    /// Reads on. `harmless` has, by residue, the largest ID that holds nobody up. It is overwritten.
    pub fn read(
        &mut self,
        cluster: &Cluster,
        modulus: Modulus,
        harmless: &mut [ClauseId],
        progress: &Progress,
    ) -> Result<()> {
        let own_residue = modulus.residue(self.partial.first_id);
        harmless[own_residue as usize] = ClauseId::BEYOND;
        let mut filter = HintFilter { modulus, harmless, scan: LargeVarintScan::above(0) };
        for dependency in &self.dependencies {
            filter.allow(dependency.awaited);
        }

        let mut reader = self.local.forward(self.reached.position)?;
        let mut next_threshold_position = 0;
        let mut next_skim_position = 0;
        let mut reported_position = self.reached.position;
        while self.dependencies.len() < self.wanted_dependencies {
            if reader.offset() >= next_threshold_position {
                filter.raise_threshold();
                next_threshold_position = reader.offset() + BYTES_BETWEEN_THRESHOLDS * modulus.get();
            }
            // Literals seldom look like such a hint, so all numbers of many steps are tried at once, without
            // finding the steps. Without this skimming, `assemble` of a run without tables takes 32% longer.
            if reader.offset() >= next_skim_position && !self.is_forced {
                next_skim_position = reader.skim(|bytes| filter.find(bytes));
            }
            let Some(encoded) = reader.next_encoded()? else { break };
            if encoded.kind == Kind::Add {
                self.scan_lemma(&encoded, own_residue, &mut filter)?;
            }
            if reader.offset() - reported_position > BYTES_BETWEEN_REPORTS {
                cluster.check_cancelled()?;
                progress.add(reader.offset() - reported_position);
                reported_position = reader.offset();
            }
        }
        self.reached.position = reader.offset();
        self.wanted_dependencies = (2 * self.wanted_dependencies).min(self.most_dependencies);

        // Either fault would keep the rounds from ever ending.
        let is_stuck = !self.is_at_end() && self.dependencies.is_empty();
        let lacks_last_lemma = self.is_at_end() && self.reached.passed < self.partial.last_id;
        if is_stuck || lacks_last_lemma {
            let why = "the file is corrupt, or changed while it was read";
            return Err(self.local.origin.error(Cause::Malformed, self.reached.position, why));
        }
        Ok(())
    }

    #[inline]
    fn scan_lemma(&mut self, encoded: &EncodedStep, own_residue: u64, filter: &mut HintFilter) -> Result<()> {
        let EncodedStep { id, position, mut hints, .. } = *encoded;
        let passed = self.reached.passed;
        if id <= passed {
            return Err(self.local.descending(passed, id, position));
        }
        // Later, a hint to this lemma would be sought in another solver's file, which would be named in the error.
        if filter.modulus.residue(id) != own_residue {
            return Err(self.local.stray(id, position, filter.modulus, own_residue));
        }
        if self.is_forced {
            self.is_forced = false;
            hints = &[];
        }
        while let Some(start) = filter.find(hints) {
            let Some((code, len)) = varint::first(&hints[start..]) else {
                return Err(self.local.origin.error(Cause::Malformed, position, varint::MALFORMED));
            };
            let awaited = Hint::from_code(code).id();
            self.dependencies.push_back(Dependency { position, passed, awaited });
            filter.allow(awaited);
            hints = &hints[start + len..];
        }
        self.reached.passed = id;
        Ok(())
    }
}

/// Finds the hints that may hold a solver up.
struct HintFilter<'a> {
    modulus: Modulus,
    /// By residue, the largest ID that holds nobody up.
    harmless: &'a mut [ClauseId],
    /// Passes over the numbers up to a threshold without decoding them. Without it, `assemble` of a run without
    /// tables takes 37% longer.
    scan: LargeVarintScan,
}

impl HintFilter<'_> {
    fn allow(&mut self, id: ClauseId) {
        let harmless = &mut self.harmless[self.modulus.residue(id) as usize];
        *harmless = id.max(*harmless);
    }

    fn raise_threshold(&mut self) {
        let harmless_for_all = self.harmless.iter().fold(ClauseId::MAX, |smallest, &id| smallest.min(id));
        self.scan = LargeVarintScan::above(Hint::candidate(harmless_for_all).code());
    }

    /// Where the first number starts that is not harmless as a hint.
    #[inline(never)]
    fn find(&self, bytes: &[u8]) -> Option<usize> {
        let modulus = self.modulus;
        let harmless = &*self.harmless;
        self.scan.find(
            bytes,
            #[inline(always)]
            |code| {
                let id = Hint::from_code(code).id();
                id > harmless[modulus.residue(id) as usize]
            },
        )
    }
}
