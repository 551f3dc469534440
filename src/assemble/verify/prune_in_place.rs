//! Prunes a run, and leaves each kept lemma on the rank that read it, with all that its check needs.
//!
//! When an epoch is pruned, each owner sends the literals of the lemmas that other ranks have asked
//! for. They go onto the receiver's stack, just before the epochs that use them.

use std::sync::mpsc::{self, Receiver};

use rustc_hash::FxHashMap;

use crate::assemble::job::Job;
use crate::assemble::merge::LastUses;
use crate::assemble::prune::Requests;
use crate::assemble::prune::SortedIds;
use crate::assemble::prune::{Tally, prune};
use crate::assemble::role::Role;
use crate::cluster::Channel;
use crate::collections::Subset;
use crate::emit::{Batch, BatchKind, HintTarget, Key, LemmaStack};
use crate::error::{Error, Result};
use crate::parallel::Sequencer;
use crate::partials::AlignedId;

/// A batch takes at most about so many times the bytes of its lemmas in a partial proof.
const BATCH_GROWTH: u64 = 4;

/// What pruning leaves on one rank.
pub(crate) struct LocalLemmas {
    /// Its own lemmas, and the literals of others' that they use.
    pub stack: LemmaStack,
    pub own_lemmas: u64,
    pub used_inputs: Subset,
}

/// Keeps the lemmas that the empty clause `goal` needs. Only the root gets the tally.
pub(crate) fn prune_in_place(job: &Job, goal: AlignedId) -> Result<(LocalLemmas, Role<Tally>)> {
    let (sender, requests) = mpsc::channel();
    let observe = move |requests| _ = sender.send(requests);
    let (tally, kept) = prune(job, goal, observe, |pruned| Stacker::new(job)?.stack_all(pruned, requests))?;
    Ok((kept, tally))
}

struct Stacker<'a> {
    job: &'a Job<'a>,
    last_uses: LastUses<'a>,
    kept: LocalLemmas,
}

impl<'a> Stacker<'a> {
    fn new(job: &'a Job) -> Result<Self> {
        let own_bytes: u64 = job.run.local.iter().map(|local| local.end).sum();
        let stack = LemmaStack::holding(job.budget.own_stacked.min((BATCH_GROWTH * own_bytes) as usize), &job.scratch)?;
        let kept = LocalLemmas { stack, own_lemmas: 0, used_inputs: Subset::empty(job.input_count as usize) };
        Ok(Self { job, last_uses: LastUses::new(&job.epochs, job.input_count, false), kept })
    }

    fn stack_all(mut self, pruned: &Sequencer<Batch>, requests: Receiver<Requests>) -> Result<LocalLemmas> {
        for epoch in (0..self.job.epochs.count() as u32).rev() {
            self.stack_epoch(epoch, pruned, requests.recv().map_err(|_| Error::halted())?)?;
        }
        self.kept.used_inputs.remove(self.job.input_count as usize);
        Ok(self.kept)
    }

    fn stack_epoch(&mut self, epoch: u32, pruned: &Sequencer<Batch>, requests: Requests) -> Result<()> {
        let requested = || requests.received.values().flat_map(SortedIds::iter);
        let mut literals: FxHashMap<AlignedId, Option<Vec<u8>>> = requested().map(|id| (id, None)).collect();
        if !literals.is_empty() {
            // Those that only other ranks use again must not stay in this one's memory.
            self.stack(Batch::naming(
                Key { epoch: epoch + 1, kind: BatchKind::Retired },
                literals.keys().map(|id| id.to_clause_id()),
            ))?;
        }
        while let Some(batch) = Some(pruned.pop()?).filter(|batch| !batch.ends_epoch()) {
            if !literals.is_empty() {
                for lemma in batch.lemmas() {
                    literals
                        .entry(AlignedId::from_clause_id(lemma.id))
                        .and_modify(|lits| *lits = Some(batch.lits()[lemma.lits].to_vec()));
                }
            }
            self.note_inputs(&batch);
            self.kept.own_lemmas += batch.lemma_count() as u64;
            self.stack(batch)?;
        }
        let cluster = self.job.cluster;
        for (&rank, ids) in &requests.received {
            let clauses = ids.iter().filter_map(|id| Some((id.to_clause_id(), literals[&id].as_deref()?)));
            cluster.send(
                rank,
                Channel::Lemmas,
                Batch::of_clauses(Key { epoch, kind: BatchKind::Imported }, clauses).into_bytes(),
            );
        }
        for rank in requests.asked {
            let answer = Batch::split_all(cluster.receive(rank, Channel::Lemmas)?);
            answer.into_iter().try_for_each(|batch| self.kept.stack.push(batch))?;
        }
        Ok(())
    }

    fn stack(&mut self, mut batch: Batch) -> Result<()> {
        self.last_uses.settle(&mut batch);
        self.kept.stack.push(batch)
    }

    fn note_inputs(&mut self, batch: &Batch) {
        // The bit past the formula's takes all other clauses, which saves a branch.
        let (used, input_count) = (&mut self.kept.used_inputs, self.job.input_count as usize);
        batch.antecedent_hints().for_each(|hint| used.insert(hint.id().index().min(input_count)));
        if batch.direct_input_count() > 0 {
            let hints = batch.hints();
            for at in 0..batch.hint_count() {
                used.insert(match hints.get(at) {
                    HintTarget::DirectInput(index) => index,
                    HintTarget::Antecedent(_) => input_count,
                });
            }
        }
    }
}
