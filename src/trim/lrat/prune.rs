//! Reads an LRAT proof backwards, and packs the lemmas that its empty clause needs. Memory follows
//! the clauses that are live, not the proof.

use std::path::Path;

use super::plain::PlainProof;
use crate::clause::{ClauseId, Clauses, is_tautology};
use crate::cluster::Cluster;
use crate::collections::SparseBits;
use crate::emit::{Antecedent, BATCH_BYTES, Batch, BatchBuilder, Key, LastUse};
use crate::error::{Cause, Result};
use crate::formats::{BackwardReader, Block, EncodedStep, Kind, Origin, ProofReader, decode_literals, varint};
use crate::parallel::Cancel;
use crate::processor::with_avx2;
use crate::report::{Progress, Unit};
use crate::storage::Scratch;

const READ_BYTES: usize = 1 << 20;

pub(crate) struct Pruner<'a> {
    pub cluster: &'a Cluster,
    pub input_count: u64,
    pub allows_direct_inputs: bool,
    pub scratch: &'a Scratch,
}

/// The lemmas that are kept for one empty clause.
struct Packer<'a> {
    pruner: &'a Pruner<'a>,
    origin: &'a Origin,
    /// The IDs that the kept lemmas name, and whose lemmas are still to come.
    needed: SparseBits,
    builder: BatchBuilder,
    findings: Findings,
    /// The ID of the lemma that was kept last.
    last_id: ClauseId,
}

pub(crate) struct Findings {
    /// Whether a lemma is RAT by the look of its hints.
    pub has_rat: bool,
    pub has_ascending_ids: bool,
}

/// What the pruner gives out.
pub(crate) enum Kept {
    /// The batches so far do not count: they were for a later empty clause.
    Restart,
    Batch(Batch),
}

impl Pruner<'_> {
    /// Gives `sink` the needed lemmas, last to first. A hint to a clause that never comes is no error here: it may
    /// follow a conflict.
    ///
    /// `reader` has the proof open, and has not read a step. `formula` is asked only if the proof has no empty clause.
    pub fn prune<'f>(
        &self,
        path: Option<&Path>,
        reader: &mut ProofReader,
        formula: impl FnOnce() -> Result<&'f Clauses>,
        mut sink: impl FnMut(Kept) -> Result<()>,
    ) -> Result<(PlainProof, Findings)> {
        if let Some(path) = path
            && let Some(proof) = PlainProof::in_place(path, reader)?
        {
            match self.pack_needed(&proof, &mut sink) {
                // Only a forward reader copes with everything, and tells what is wrong with the rest.
                Err(error) if error.cause() == Cause::Malformed => {}
                findings => return Ok((proof, findings?)),
            }
        }
        let proof = PlainProof::staged(self.cluster, self.scratch, self.input_count, formula, reader)?;
        let findings = self.pack_needed(&proof, &mut sink)?;
        Ok((proof, findings))
    }

    fn pack_needed(&self, proof: &PlainProof, sink: &mut dyn FnMut(Kept) -> Result<()>) -> Result<Findings> {
        let PlainProof { len, ref origin, .. } = *proof;
        let progress = Progress::new(self.cluster, "pruning", len, Unit::Bytes);
        let read_at = |bytes: &mut [u8], offset| proof.read_at(bytes, offset);
        let mut block = Block::default();
        let mut reader = BackwardReader::new(read_at, origin, &mut block, len, len).reading_up_to(READ_BYTES);
        reader.drop_cut_step()?;
        let mut packer = None;
        while let Some(step) = reader.previous()? {
            if step.kind == Kind::Delete {
                continue;
            }
            if step.kind == Kind::Import || step.id.is_input(self.input_count) {
                return Err(origin.error(Cause::Malformed, step.position, "this is no lemma with an ID of its own"));
            }
            // The proof ends at its first empty clause, so all that was kept for a later one goes.
            if step.lits.is_empty() {
                sink(Kept::Restart)?;
                packer = Some(Packer::new(self, origin, step.id));
            }
            if let Some(packer) = &mut packer
                && packer.needed.take(step.id.get())
            {
                with_avx2(
                    #[inline(always)]
                    || packer.push(&step),
                )?;
                if packer.builder.is_full() {
                    self.cluster.check_cancelled()?;
                    progress.reach(len - step.position);
                    packer.flush(sink)?;
                }
            }
        }
        let mut packer =
            packer.ok_or_else(|| origin.error(Cause::Malformed, len, "no empty clause comes before this"))?;
        packer.flush(sink)?;
        Ok(packer.findings)
    }
}

impl<'a> Packer<'a> {
    fn new(pruner: &'a Pruner<'a>, origin: &'a Origin, empty_clause: ClauseId) -> Self {
        let mut needed = SparseBits::default();
        needed.insert(empty_clause.get());
        let findings = Findings { has_rat: false, has_ascending_ids: true };
        let direct_inputs = if pruner.allows_direct_inputs { pruner.input_count } else { 0 };
        let builder = BatchBuilder::new(BATCH_BYTES).with_direct_inputs(direct_inputs);
        Self { pruner, origin, needed, builder, findings, last_id: ClauseId::BEYOND }
    }

    #[inline(always)]
    fn push(&mut self, step: &EncodedStep) -> Result<()> {
        self.findings.has_ascending_ids &= step.id < self.last_id;
        self.last_id = step.id;
        if step.hints.is_empty() && !step.lits.is_empty() {
            let mut lits = Vec::new();
            self.findings.has_rat |= decode_literals(step.lits, &mut lits).is_ok() && !is_tautology(&lits);
        }
        // From here back, the same ID is another clause.
        self.builder.forget_clause(step.id);
        let is_well_formed = self.builder.push_encoded(step.id, step.lits, step.hints, |hint| {
            self.findings.has_rat |= hint.is_candidate();
            let is_last = !hint.id().is_input(self.pruner.input_count) && self.needed.insert(hint.id().get());
            Ok(Antecedent { hint, last_use: if is_last { LastUse::Yes } else { LastUse::No } })
        })?;
        if !is_well_formed {
            return Err(self.origin.error(Cause::Malformed, step.position, varint::MALFORMED));
        }
        Ok(())
    }

    fn flush(&mut self, sink: &mut dyn FnMut(Kept) -> Result<()>) -> Result<()> {
        self.builder.take(Key::LONE).map_or(Ok(()), |batch| sink(Kept::Batch(batch)))
    }
}
