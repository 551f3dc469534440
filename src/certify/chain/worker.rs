//! A rank's threads, each of which fetches parts and runs the checker on them, within the rank's memory.

use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::cutter::Part;
use super::dispatch::{Event, PIECE_BYTES};
use super::verdict::Link;
use crate::certify::checker::{Checker, Outcome};
use crate::certify::files::{ChainFile, formula_name, proof_name};
use crate::certify::memory::{Allowance, MemoryPool};
use crate::cluster::{Channel, Cluster, ROOT, wire};
use crate::error::{Error, Result};
use crate::parallel::{self, lock};
use crate::storage::Scratch;

pub(crate) struct Workers<'a> {
    cluster: &'a Cluster,
    pub(crate) checker: Checker,
    pub(crate) threads: usize,
    scratch: Scratch,
    memory: MemoryPool,
    /// The root's answers tell no thread from another, so one thread at a time asks.
    asking: Mutex<()>,
}

impl<'a> Workers<'a> {
    pub fn new(
        cluster: &'a Cluster,
        checker: Checker,
        threads: usize,
        budget: Option<u64>,
        scratch: Scratch,
    ) -> Result<Self> {
        Ok(Self {
            cluster,
            checker,
            threads,
            scratch,
            memory: MemoryPool::new(cluster, budget)?,
            asking: Mutex::new(()),
        })
    }

    /// Checks parts until none is left. The root has their files in `chain`.
    pub(crate) fn work(&self, chain: Option<&Path>) -> Result<()> {
        parallel::each_thread(self.cluster, &mut vec![(); self.threads], |()| {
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
                let (link, allowance) =
                    self.check(part, &names.iter().map(|name| folder.join(name)).collect::<Vec<_>>())?;
                Event::Checked { part: part.number, link, allowance }.send(self.cluster);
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

    /// Tries ever more memory, and also returns what was enough.
    fn check(&self, part: Part, files: &[PathBuf]) -> Result<(Link, Allowance)> {
        let named = |error: Error| error.within(format_args!("part {}", part.number));
        let mut allowance = self.memory.first_allowance(part.size, self.threads);
        loop {
            let run = || self.checker.run(self.cluster, files, allowance, &self.scratch);
            match self.memory.within(self.cluster, allowance, run).map_err(named)? {
                Outcome::Confirmed(link) => return Ok((link, allowance)),
                Outcome::OutOfMemory(shortage, error) => {
                    tracing::debug!("part {}: {error}", part.number);
                    allowance = allowance.enlarged(shortage, self.memory.limit).ok_or_else(|| named(error))?;
                }
            }
        }
    }
}
