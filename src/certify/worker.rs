//! A rank's threads, each of which fetches parts and runs the checker on them, within the rank's memory.

use std::path::{Path, PathBuf};
use std::sync::{Condvar, Mutex};

use super::checker::{Checker, Outcome};
use super::cutter::Part;
use super::dispatch::{Event, PIECE_BYTES};
use super::files::{ChainFile, formula_name, proof_name};
use super::verdict::Link;
use crate::cluster::{Channel, Cluster, ROOT, lock, wire};
use crate::error::{Error, Result};
use crate::storage::Scratch;

/// What cake_lpr's heap takes for a literal or clause that it holds, and for each ID, with the spare
/// half that its copying collector needs.
const HEAP_FOR_HELD: u64 = 130;
const HEAP_FOR_AN_ID: u64 = 48;
const SMALLEST_HEAP: u64 = 16 << 20;
/// A heap of so many times the need is seldom collected. A larger one only takes longer to touch.
const COMFORT: u64 = 3;
/// How much larger the next heap is after one ran out.
const GROWTH: u64 = 3;

pub(crate) struct Workers<'a> {
    cluster: &'a Cluster,
    pub(super) checker: Checker,
    pub(super) threads: usize,
    scratch: Scratch,
    /// The bytes that all heaps may take together. A heap that needs more runs alone.
    budget: u64,
    /// No heap is larger.
    limit: u64,
    /// The bytes of the heaps that are in use.
    in_use: Mutex<u64>,
    freed: Condvar,
    /// The root's answers tell no thread from another, so one thread at a time asks.
    asking: Mutex<()>,
}

impl<'a> Workers<'a> {
    /// Without a `budget`, the checkers get three quarters of the rank's share of its node's memory.
    pub fn new(
        cluster: &'a Cluster,
        checker: Checker,
        threads: usize,
        budget: Option<u64>,
        scratch: Scratch,
    ) -> Result<Self> {
        let share = cluster.memory_share()? / 4 * 3;
        let (budget, (in_use, freed, asking)) = (budget.unwrap_or(share), Default::default());
        Ok(Self { cluster, checker, threads, scratch, budget, limit: budget.max(share), in_use, freed, asking })
    }

    /// Checks parts until none is left. The root has their files in `chain`.
    pub(super) fn work(&self, chain: Option<&Path>) -> Result<()> {
        self.cluster.each_thread(&mut vec![(); self.threads], |()| {
            loop {
                let asking = lock(&self.asking);
                Event::Idle.send(self.cluster);
                let Some(part) = wire::decode::<Option<Part>>(&self.cluster.receive(ROOT, Channel::Task)?)? else {
                    return Ok(());
                };
                let goal = (!part.is_last).then(|| formula_name(part.number + 1));
                let names: Vec<String> =
                    [formula_name(part.number), proof_name(part.number)].into_iter().chain(goal).collect();
                let copies = chain.is_none().then(|| self.scratch.folder()).transpose()?;
                let folder = copies.as_ref().map(|copies| copies.path()).or(chain).unwrap_or(Path::new(""));
                if copies.is_some() {
                    names.iter().try_for_each(|name| self.fetch(name, folder))?;
                }
                drop(asking);
                let link = self.check(part, &names.iter().map(|name| folder.join(name)).collect::<Vec<_>>())?;
                Event::Checked { part: part.number, link }.send(self.cluster);
            }
        })
    }

    fn fetch(&self, name: &str, folder: &Path) -> Result<()> {
        let mut file = ChainFile::create(folder.join(name), false)?;
        for offset in (0..).step_by(PIECE_BYTES as usize) {
            Event::Read { name: name.into(), offset }.send(self.cluster);
            let piece = self.cluster.receive(ROOT, Channel::Direct)?;
            file.write(&piece)?;
            if (piece.len() as u64) < PIECE_BYTES {
                break;
            }
        }
        Ok(())
    }

    /// Tries ever larger heaps.
    fn check(&self, part: Part, files: &[PathBuf]) -> Result<Link> {
        let needed = SMALLEST_HEAP + HEAP_FOR_HELD * part.held + HEAP_FOR_AN_ID * part.last_id;
        let mut heap = (self.budget / self.threads as u64).clamp(needed, COMFORT * needed).min(self.limit);
        loop {
            let outcome = self.with_memory(heap, || self.checker.run(self.cluster, files, heap, &self.scratch));
            let named = |error: Error| error.within(format_args!("part {}", part.number));
            match outcome.map_err(named)? {
                Outcome::Confirmed(link) => return Ok(link),
                Outcome::OutOfMemory(error) if heap >= self.limit => return Err(named(error)),
                Outcome::OutOfMemory(_) => {
                    tracing::debug!("part {} needs a heap of more than {} MiB", part.number, heap >> 20);
                    heap = (GROWTH * heap).min(self.limit);
                }
            }
        }
    }

    fn with_memory<T>(&self, bytes: u64, work: impl FnOnce() -> Result<T>) -> Result<T> {
        *self
            .cluster
            .wait_until(&self.in_use, &self.freed, |&in_use| in_use == 0 || in_use + bytes <= self.budget)? += bytes;
        let result = work();
        *lock(&self.in_use) -= bytes;
        self.freed.notify_all();
        result
    }
}
