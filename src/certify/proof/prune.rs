//! Reads an LRAT proof backwards, and stores the lemmas that its empty clause needs. Memory follows
//! the clauses that are live, not the proof.

use std::fs::File;
use std::os::unix::fs::FileExt;

use super::renumber::with_ascending_ids;
use crate::certify::store::BatchStore;
use crate::clause::{ClauseId, is_tautology};
use crate::cluster::Cluster;
use crate::collections::SparseBits;
use crate::emit::{Antecedent, BATCH_BYTES, Batch, BatchBuilder, Key, LastUse};
use crate::error::{Cause, Result};
use crate::formats::{BackwardReader, Block, EncodedStep, Kind, Origin, decode_literals, varint};
use crate::options::Resources;
use crate::parallel::{self, Cancel};
use crate::processor::with_avx2;
use crate::report::{Progress, Unit};
use crate::storage::{ReadAhead, Scratch};

const READ_BYTES: usize = 1 << 20;
const BATCHES_UNDER_WAY: usize = 64;

/// A proof's needed lemmas, in its order and with ascending IDs.
pub(crate) struct Pruned {
    pub lemmas: BatchStore,
    /// Whether a lemma is RAT by the look of its hints.
    pub has_rat: bool,
}

pub(crate) struct Pruning<'a> {
    pub cluster: &'a Cluster,
    pub input_count: u64,
    /// Direct inputs suit a ledger, while a chain would have to list them again.
    pub allows_direct_inputs: bool,
    pub scratch: &'a Scratch,
    pub resources: &'a Resources,
}

/// The lemmas that are kept for one empty clause.
struct Packer<'a> {
    pruning: &'a Pruning<'a>,
    origin: &'a Origin,
    /// The IDs that the kept lemmas name, and whose lemmas are still to come.
    needed: SparseBits,
    builder: BatchBuilder,
    findings: Findings,
    /// The ID of the lemma that was kept last.
    last_id: ClauseId,
}

struct Findings {
    has_rat: bool,
    has_ascending_ids: bool,
}

/// What the thread that prunes passes to the one that stores.
enum Packed {
    /// The batches so far were for a later empty clause.
    EmptyClause,
    Batch(Batch),
}

impl Pruning<'_> {
    /// A hint to a clause that never comes is no error here: it may follow a conflict.
    /// A second thread stores the batches, which takes a quarter off the time.
    pub(super) fn prune(&self, file: &File, len: u64, origin: &Origin) -> Result<Pruned> {
        let new_store = || BatchStore::new(self.scratch, self.resources);
        // A malformed proof gets a second chance, so its error must not cancel the job.
        let pack = |send: &(dyn Fn(Packed) + Sync)| Ok(self.pack_needed(file, len, origin, send));
        let (findings, mut lemmas) = parallel::pipe(self.cluster, BATCHES_UNDER_WAY, pack, |mut packed| {
            let mut lemmas = new_store()?;
            while let Some(item) = packed.receive()? {
                match item {
                    Packed::EmptyClause => lemmas = new_store()?,
                    Packed::Batch(batch) => lemmas.push(batch)?,
                }
            }
            Ok(lemmas)
        })?;
        let Findings { has_rat, has_ascending_ids } = findings?;
        lemmas.reverse();
        if !has_ascending_ids {
            lemmas = with_ascending_ids(&lemmas, self.input_count, new_store()?)?;
        }
        Ok(Pruned { lemmas, has_rat })
    }

    fn pack_needed(&self, file: &File, len: u64, origin: &Origin, send: &dyn Fn(Packed)) -> Result<Findings> {
        let progress = Progress::new(self.cluster, "pruning", len, Unit::Bytes);
        let ahead = ReadAhead::new(4 * READ_BYTES as u64);
        let read_at = |bytes: &mut [u8], at| file.read_exact_at(bytes, at).map(|()| ahead.before(file, at));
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
                send(Packed::EmptyClause);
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
                    packer.flush(send);
                }
            }
        }
        let mut packer =
            packer.ok_or_else(|| origin.error(Cause::Malformed, len, "no empty clause comes before this"))?;
        packer.flush(send);
        Ok(packer.findings)
    }
}

impl<'a> Packer<'a> {
    fn new(pruning: &'a Pruning<'a>, origin: &'a Origin, empty_clause: ClauseId) -> Self {
        let mut needed = SparseBits::default();
        needed.insert(empty_clause.get());
        let findings = Findings { has_rat: false, has_ascending_ids: true };
        let direct_inputs = if pruning.allows_direct_inputs { pruning.input_count } else { 0 };
        let builder = BatchBuilder::new(BATCH_BYTES).with_direct_inputs(direct_inputs);
        Self { pruning, origin, needed, builder, findings, last_id: ClauseId::BEYOND }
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
            let is_last = !hint.id().is_input(self.pruning.input_count) && self.needed.insert(hint.id().get());
            Ok(Antecedent { hint, last_use: if is_last { LastUse::Yes } else { LastUse::No } })
        })?;
        if !is_well_formed {
            return Err(self.origin.error(Cause::Malformed, step.position, varint::MALFORMED));
        }
        Ok(())
    }

    fn flush(&mut self, send: &dyn Fn(Packed)) {
        if let Some(batch) = self.builder.take(Key::LONE) {
            send(Packed::Batch(batch));
        }
    }
}
