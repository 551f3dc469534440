//! Reads an LRAT proof backwards, and packs the lemmas that its empty clause needs by the word of their hints. Of any
//! other addition it decodes only the ID. Memory follows the clauses that are live, not the proof.

use super::plain::PlainProof;
use super::staging::{Staging, stage};
use crate::clause::{ClauseId, Clauses};
use crate::cluster::Cluster;
use crate::collections::SparseBits;
use crate::emit::{Antecedent, BATCH_BYTES, Batch, BatchBuilder, Key, LastUse};
use crate::error::{Cause, Error, Result};
use crate::formats::{EncodedStep, Origin, ProofReader, Stretch, varint};
use crate::parallel::{self, Cancel};
use crate::processor::with_avx2;
use crate::report::{Progress, Unit};
use crate::storage::Scratch;

/// A stretch stays in the cache of the thread that has read it.
const STRETCH_BYTES: u64 = 1 << 18;

pub(crate) struct Pruner<'a> {
    pub cluster: &'a Cluster,
    pub input_count: u64,
    pub allows_direct_inputs: bool,
    /// Whether a hint to a deleted lemma names a clause that never comes. Otherwise deletions are not even decoded.
    pub honours_deletions: bool,
    /// What a proof without an empty clause must derive. See [`PlainProof::goals`].
    pub goals: Option<&'a Clauses>,
    /// Keep unneeded lemmas too.
    pub keeps_all: bool,
    pub shows_progress: bool,
    pub threads: usize,
    /// The budget in bytes and the scratch space are for a proof that must be staged.
    pub memory: u64,
    pub scratch: &'a Scratch,
}

pub(crate) struct Findings {
    /// Whether a lemma is RAT by the look of its hints.
    pub has_rat: bool,
    pub has_ascending_ids: bool,
    /// How many additions the proof has before its first empty clause, and with that.
    pub(super) addition_count: u64,
    pub(super) kept_count: u64,
    /// By the index of an input clause, how many kept lemmas follow its deletion. It is empty if none is deleted.
    pub(super) kept_after_deletion: Vec<u32>,
}

/// What the pruner gives out.
pub(crate) enum Kept {
    /// The batches so far do not count: they were for a later empty clause.
    Restart,
    /// With it comes, for each of its lemmas from the last one back, how many additions follow that.
    Batch(Batch, Vec<u64>),
}

type KeptSink<'a> = &'a mut (dyn FnMut(Kept) -> Result<()> + Send);

impl Pruner<'_> {
    /// Gives `sink` the needed lemmas, last to first. A hint to a clause that never comes is no error here: it may
    /// follow a conflict.
    ///
    /// `reader` has the proof open, and has not read a step. `formula` is asked only if there are goals, or
    /// the proof has no empty clause.
    pub fn prune<'f>(
        &self,
        reader: &mut ProofReader,
        formula: impl Fn() -> Result<&'f Clauses>,
        mut sink: impl FnMut(Kept) -> Result<()> + Send,
    ) -> Result<(PlainProof, Findings)> {
        if let Some(proof) = PlainProof::in_place(reader)? {
            match self.pack_needed(&proof, &mut sink) {
                // Only a forward reader copes with everything, and tells what is wrong with the rest.
                Err(error) if error.cause() == Cause::Malformed => {}
                findings => return Ok((proof, findings?)),
            }
        }
        let Self { cluster, input_count, honours_deletions, goals, threads, memory, scratch, .. } = *self;
        let progress = self.progress("unpacking", 0);
        let staging =
            Staging { cancel: cluster, input_count, honours_deletions, goals, threads, memory, scratch, progress };
        let proof = PlainProof::of_copy(stage(&staging, reader, formula)?, reader.origin());
        drop(staging);
        let findings = self.pack_needed(&proof, &mut sink)?;
        Ok((proof, findings))
    }

    fn progress(&self, task: &'static str, bytes: u64) -> Progress {
        if self.shows_progress { Progress::new(self.cluster, task, bytes, Unit::Bytes) } else { Progress::hidden() }
    }

    /// All threads read stretches and find their steps, and one at a time takes the needed ones.
    fn pack_needed(&self, proof: &PlainProof, sink: KeptSink) -> Result<Findings> {
        let PlainProof { len, ref origin, .. } = *proof;
        let progress = self.progress("pruning", len);
        let read_at = |bytes: &mut [u8], offset| proof.read_at(bytes, offset);
        let mut end = Stretch::step_end(read_at, origin, len)?;
        let mut packer = None;
        let threads = self.threads.min((len / STRETCH_BYTES) as usize + 1);
        parallel::pipeline(
            self.cluster,
            &mut (0..threads).map(|_| Stretch::default()).collect::<Vec<_>>(),
            |stretch| {
                stretch.range = Stretch::step_end(read_at, origin, end.saturating_sub(STRETCH_BYTES))?..end;
                end = stretch.range.start;
                Ok(!stretch.range.is_empty())
            },
            |stretch| stretch.read(read_at, origin, self.honours_deletions),
            |stretch| {
                progress.reach(len - stretch.range.start);
                self.cluster.check_cancelled()?;
                with_avx2(
                    #[inline(always)]
                    || self.take_needed(stretch, origin, &mut packer, sink),
                )
            },
        )?;
        let mut packer =
            packer.ok_or_else(|| origin.error(Cause::Malformed, len, "no empty clause comes before this"))?;
        packer.flush(sink)?;
        Ok(packer.findings)
    }

    /// There is no `packer` until an empty clause has come.
    #[inline(always)]
    fn take_needed<'a>(
        &'a self,
        stretch: &Stretch,
        origin: &'a Origin,
        packer: &mut Option<Packer<'a>>,
        sink: KeptSink,
    ) -> Result<()> {
        for (step, deleted_after) in stretch.last_to_first() {
            if step.id.is_input(self.input_count) {
                return Err(origin.error(Cause::Malformed, step.position, "this is no lemma with an ID of its own"));
            }
            // The proof ends at its first empty clause, so all that was kept for a later one goes.
            if step.lits.is_empty() {
                sink(Kept::Restart)?;
                *packer = Some(Packer::new(self, origin, step.id));
            } else if let Some(packer) = packer {
                packer.delete(deleted_after);
            }
            let Some(packer) = packer else { continue };
            if packer.needed.take(step.id.get()) || self.keeps_all {
                packer.push(&step)?;
                if packer.builder.is_full() {
                    packer.flush(sink)?;
                }
            }
            packer.findings.addition_count += 1;
        }
        if let Some(packer) = packer {
            packer.delete(stretch.first_deleted());
        }
        Ok(())
    }
}

/// The lemmas that are kept for one empty clause.
struct Packer<'a> {
    pruner: &'a Pruner<'a>,
    origin: &'a Origin,
    /// The IDs that the kept lemmas name, and whose lemmas are still to come.
    needed: SparseBits,
    builder: BatchBuilder,
    /// For each lemma in the `builder`, how many additions follow it.
    later_additions: Vec<u64>,
    findings: Findings,
    /// The ID of the lemma that was kept last.
    last_id: ClauseId,
}

impl<'a> Packer<'a> {
    fn new(pruner: &'a Pruner<'a>, origin: &'a Origin, empty_clause: ClauseId) -> Self {
        let mut needed = SparseBits::default();
        needed.insert(empty_clause.get());
        let direct_inputs = if pruner.allows_direct_inputs { pruner.input_count } else { 0 };
        Self {
            pruner,
            origin,
            needed,
            builder: BatchBuilder::new(BATCH_BYTES).with_direct_inputs(direct_inputs),
            later_additions: Vec::new(),
            findings: Findings {
                has_rat: false,
                has_ascending_ids: true,
                addition_count: 0,
                kept_count: 0,
                kept_after_deletion: Vec::new(),
            },
            last_id: ClauseId::BEYOND,
        }
    }

    #[inline(always)]
    fn push(&mut self, step: &EncodedStep) -> Result<()> {
        self.findings.has_ascending_ids &= step.id < self.last_id;
        self.findings.kept_count += 1;
        self.last_id = step.id;
        self.later_additions.push(self.findings.addition_count);
        let mut has_candidates = false;
        // From here back, the same ID is another clause.
        self.builder.forget_clause(step.id);
        let is_well_formed = self.builder.push_encoded(step.id, step.lits, step.hints, |hint| {
            if hint.id() == ClauseId::NONE {
                return Err(malformed(self.origin, step));
            }
            has_candidates |= hint.is_candidate();
            let is_last = !hint.id().is_input(self.pruner.input_count) && self.needed.insert(hint.id().get());
            Ok(Antecedent { hint, last_use: if is_last { LastUse::Yes } else { LastUse::No } })
        })?;
        // Any other step claims RUP, and need not be decoded again.
        if (has_candidates || step.hints.is_empty()) && !self.findings.has_rat {
            self.findings.has_rat = step.claimed_rule().has_candidates();
        }
        if is_well_formed { Ok(()) } else { Err(malformed(self.origin, step)) }
    }

    /// The hints so far to a deleted lemma name a clause that never comes. An earlier one is a last use again.
    #[inline(always)]
    fn delete(&mut self, deleted: &[ClauseId]) {
        for &id in deleted {
            if id.is_input(self.pruner.input_count) {
                let Findings { kept_after_deletion, kept_count, .. } = &mut self.findings;
                if kept_after_deletion.is_empty() {
                    *kept_after_deletion = vec![0; self.pruner.input_count as usize];
                }
                kept_after_deletion[id.index()] = u32::try_from(*kept_count).unwrap_or(u32::MAX);
            } else if self.needed.contains(id.get()) {
                self.needed.take(id.get());
                self.builder.forget_clause(id);
            }
        }
    }

    fn flush(&mut self, sink: KeptSink) -> Result<()> {
        let Some(batch) = self.builder.take(Key::LONE) else { return Ok(()) };
        sink(Kept::Batch(batch, std::mem::take(&mut self.later_additions)))
    }
}

#[cold]
fn malformed(origin: &Origin, step: &EncodedStep) -> Error {
    origin.error(Cause::Malformed, step.position, varint::MALFORMED)
}
