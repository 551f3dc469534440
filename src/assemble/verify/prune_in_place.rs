//! Prunes a run, and leaves each kept lemma on the rank that read it, with all that its check needs.
//!
//! When an epoch is pruned, each owner sends the literals of the lemmas that other ranks have asked
//! for. They go onto the receiver's stack, just before the epochs that use them.

use std::sync::mpsc::{self, Receiver};

use rustc_hash::FxHashMap;

use crate::assemble::job::Job;
use crate::assemble::merge::LastUses;
use crate::assemble::prune::{PruneCounts, Requests, SortedIds, prune};
use crate::cluster::Channel;
use crate::cluster::Role;
use crate::collections::Subset;
use crate::emit::{Batch, BatchKind, Key, LemmaStack};
use crate::error::{Error, Result};
use crate::parallel::Sequencer;
use crate::partials::AlignedId;

/// A batch takes at most about this many times the bytes that its lemmas have in a partial proof.
const BATCH_GROWTH: u64 = 4;

/// What pruning leaves on one rank.
pub(super) struct LocalLemmas {
    /// The rank's own lemmas, and the literals of those of other ranks that they use.
    pub stack: LemmaStack,
    /// How many lemmas of the stack this rank must check.
    pub own_lemmas: u64,
    pub used_inputs: Subset,
}

/// The lemmas of an epoch that other ranks need, each with its encoded literals once it is found.
type Exports = FxHashMap<AlignedId, Option<Vec<u8>>>;

/// Keeps the lemmas that the empty clause `goal` needs.
pub(super) fn prune_in_place(job: &Job, goal: AlignedId) -> Result<(LocalLemmas, Role<PruneCounts>)> {
    let (sender, requests) = mpsc::channel();
    // A stacker that takes no more requests has failed, and cancelled the job.
    let observe = move |requests| _ = sender.send(requests);
    let (counts, lemmas) = prune(job, goal, observe, |pruned| Stacker::new(job)?.stack_all(pruned, requests))?;
    Ok((lemmas, counts))
}

/// Runs beside the pruners.
struct Stacker<'a> {
    job: &'a Job<'a>,
    last_uses: LastUses<'a>,
    lemmas: LocalLemmas,
}

impl<'a> Stacker<'a> {
    fn new(job: &'a Job) -> Result<Self> {
        let own_bytes: u64 = job.run.local.iter().map(|local| local.end).sum();
        let bytes_in_memory = job.budget.own_stacked.min((BATCH_GROWTH * own_bytes) as usize);
        let lemmas = LocalLemmas {
            stack: LemmaStack::holding(bytes_in_memory, &job.scratch)?,
            own_lemmas: 0,
            used_inputs: Subset::empty(job.input_count as usize),
        };
        Ok(Self { job, last_uses: LastUses::new(&job.epochs, job.input_count, false), lemmas })
    }

    fn stack_all(mut self, pruned: &Sequencer<Batch>, requests: Receiver<Requests>) -> Result<LocalLemmas> {
        for epoch in (0..self.job.epochs.count() as u32).rev() {
            let requests = requests.recv().map_err(|_| Error::halted())?;
            let exports = self.stack_own_lemmas(epoch, pruned, &requests)?;
            self.send_exports(epoch, &requests, &exports);
            self.stack_imports(&requests)?;
        }
        self.lemmas.used_inputs.remove(self.job.input_count as usize);
        Ok(self.lemmas)
    }

    fn stack_own_lemmas(&mut self, epoch: u32, pruned: &Sequencer<Batch>, requests: &Requests) -> Result<Exports> {
        let requested = requests.received.values().flat_map(SortedIds::iter);
        let mut exports: Exports = requested.map(|id| (id, None)).collect();
        if !exports.is_empty() {
            // A lemma that only other ranks use again would have no last use here, and stay in memory. So each
            // gets a use at the start of the next epoch.
            let key = Key { epoch: epoch + 1, kind: BatchKind::Retired };
            self.stack(Batch::naming(key, exports.keys().map(|id| id.to_clause_id())))?;
        }
        loop {
            let batch = pruned.pop()?;
            if batch.ends_epoch() {
                return Ok(exports);
            }
            if !exports.is_empty() {
                for lemma in batch.lemmas() {
                    if let Some(lits) = exports.get_mut(&AlignedId::from_clause_id(lemma.id)) {
                        *lits = Some(batch.lits()[lemma.lits].to_vec());
                    }
                }
            }
            batch.note_inputs(&mut self.lemmas.used_inputs, self.job.input_count as usize);
            self.lemmas.own_lemmas += batch.lemma_count() as u64;
            self.stack(batch)?;
        }
    }

    /// A lemma that was not found is left out. Pruning reports it at the next exchange.
    fn send_exports(&self, epoch: u32, requests: &Requests, exports: &Exports) {
        for (&rank, ids) in &requests.received {
            let clauses = ids.iter().filter_map(|id| Some((id.to_clause_id(), exports[&id].as_deref()?)));
            let batch = Batch::of_clauses(Key { epoch, kind: BatchKind::Imported }, clauses);
            self.job.cluster.send(rank, Channel::Lemmas, batch.into_bytes());
        }
    }

    fn stack_imports(&mut self, requests: &Requests) -> Result<()> {
        for &rank in &requests.asked {
            for batch in Batch::split_all(self.job.cluster.receive(rank, Channel::Lemmas)?) {
                self.lemmas.stack.push(batch)?;
            }
        }
        Ok(())
    }

    fn stack(&mut self, mut batch: Batch) -> Result<()> {
        self.last_uses.settle(&mut batch);
        self.lemmas.stack.push(batch)
    }
}
