//! Reads an LRAT proof backwards, and stacks the lemmas that its empty clause needs. Memory follows
//! the clauses that are live, not the proof.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;

use rustc_hash::FxHashSet;

use crate::clause::{ClauseId, Clauses, Hint, SparseBits};
use crate::cluster::Cluster;
use crate::emit::{Antecedent, BATCH_BYTES, BatchBuilder, Key, LastUse, Reversal};
use crate::error::{Cause, Error, Result};
use crate::formats::writer::Encoding;
use crate::formats::{BackwardReader, Block, EncodedStep, Kind, Origin, ProofReader, Step, varint};
use crate::processor::at_full_speed;
use crate::report::{Progress, Unit};
use crate::storage::{ReadAhead, Scratch, ScratchFile, plain_size};

const READ_BYTES: usize = 1 << 20;

/// Added to an input clause's ID where a lemma takes it after that clause's deletion.
const REUSE_OFFSET: u64 = ClauseId::MAX.get() - u32::MAX as u64;

/// `reader` has the proof at `path` open, and has not read a step.
pub(crate) fn prune_lrat(
    cluster: &Cluster,
    formula: &Clauses,
    path: &Path,
    mut reader: ProofReader,
    scratch: &Scratch,
) -> Result<Reversal> {
    let (origin, size) = (reader.origin().clone(), plain_size(path));
    let prune = |file: &File, size: u64| Pruner::new(formula, &origin, scratch)?.prune(cluster, file, size);
    if origin.binary && size > 0 && reader.offset() == 0 {
        let file = File::open(path).map_err(|error| Error::io("read", path.display(), &error))?;
        match prune(&file, size) {
            // Only a forward reader copes with everything, and tells what is wrong with the rest.
            Err(error) if error.cause() == Cause::Malformed => {}
            pruned => return pruned,
        }
    }
    let staged = stage(cluster, formula, &mut reader, scratch).map_err(|error| reader.explain(error))?;
    prune(&staged.reader()?, staged.len())
}

/// Copies the additions up to the first empty clause into a scratch file, as plain binary.
fn stage(cluster: &Cluster, formula: &Clauses, reader: &mut ProofReader, scratch: &Scratch) -> Result<ScratchFile> {
    let (mut staged, mut bytes, mut step) = (scratch.file()?, Vec::new(), Step::default());
    let mut reused = FxHashSet::default();
    let progress = Progress::new(cluster, "unpacking", 0, Unit::Bytes);
    loop {
        if !reader.read(&mut step)? {
            let empty = formula.iter().position(<[_]>::is_empty).ok_or_else(|| reader.no_refutation())?;
            step = Step {
                id: ClauseId::from_index(formula.len()),
                hints: vec![Hint::of(ClauseId::from_index(empty))],
                ..Step::default()
            };
        }
        if step.kind != Kind::Add {
            continue;
        }
        if !reused.is_empty() {
            step.hints
                .iter_mut()
                .filter(|hint| reused.contains(&hint.id()))
                .for_each(|hint| *hint = hint.with_id(hint.id() + REUSE_OFFSET));
        }
        if step.id.is_input(formula.len() as u64) {
            reused.insert(step.id);
            step.id = step.id + REUSE_OFFSET;
        }
        Encoding::Binary.lrat_addition(&mut bytes, step.id, &step.lits, &step.hints);
        if step.lits.is_empty() {
            return staged.append(&bytes).map(|_| staged);
        }
        if bytes.len() >= BATCH_BYTES {
            cluster.proceed()?;
            progress.reach(reader.offset());
            staged.append(&bytes)?;
            bytes.clear();
        }
    }
}

struct Pruner<'a> {
    input_count: u64,
    origin: &'a Origin,
    /// The IDs that the kept lemmas name, and whose lemmas are still to come.
    needed: SparseBits,
    builder: BatchBuilder,
    lemmas: Reversal,
}

impl<'a> Pruner<'a> {
    fn new(formula: &Clauses, origin: &'a Origin, scratch: &Scratch) -> Result<Self> {
        let (needed, builder, lemmas) =
            (SparseBits::default(), BatchBuilder::new(BATCH_BYTES), Reversal::new(scratch)?);
        Ok(Self { input_count: formula.len() as u64, origin, needed, builder, lemmas })
    }

    /// A hint to a clause that never comes is no error here: it may follow a conflict.
    fn prune(mut self, cluster: &Cluster, file: &File, size: u64) -> Result<Reversal> {
        let progress = Progress::new(cluster, "pruning", size, Unit::Bytes);
        let (mut block, mut has_goal) = (Block::default(), false);
        let ahead = ReadAhead::new(4 * READ_BYTES as u64);
        let read_at = |bytes: &mut [u8], at| file.read_exact_at(bytes, at).map(|()| ahead.before(file, at));
        let mut reader = BackwardReader::new(read_at, self.origin, &mut block, size, size).reading_up_to(READ_BYTES);
        reader.drop_cut_step()?;
        while let Some(step) = reader.previous()? {
            if step.kind == Kind::Import || step.kind == Kind::Add && step.id.is_input(self.input_count) {
                return Err(self.origin.error(Cause::Malformed, step.place, "this is no lemma with an ID of its own"));
            }
            if step.kind == Kind::Add && (self.needed.take(step.id.get()) || !has_goal && step.lits.is_empty()) {
                has_goal = true;
                at_full_speed(
                    #[inline(always)]
                    || self.keep(&step),
                )?;
                if self.builder.is_full() {
                    cluster.proceed()?;
                    progress.reach(size - step.place);
                    self.flush()?;
                }
            }
        }
        if !has_goal {
            return Err(self.origin.error(Cause::Malformed, size, "no empty clause comes before this"));
        }
        self.flush().map(|()| self.lemmas)
    }

    #[inline(always)]
    fn keep(&mut self, step: &EncodedStep) -> Result<()> {
        // From here back, the same ID is another clause.
        self.builder.forget_clause(step.id);
        let is_well_formed = self.builder.push_encoded(step.id, step.lits, step.hints, |hint| {
            let is_last = !hint.id().is_input(self.input_count) && self.needed.insert(hint.id().get());
            Ok(Antecedent { hint, last_use: if is_last { LastUse::Yes } else { LastUse::No } })
        })?;
        is_well_formed.then_some(()).ok_or_else(|| self.origin.error(Cause::Malformed, step.place, varint::MALFORMED))
    }

    fn flush(&mut self) -> Result<()> {
        self.builder.take(Key::LONE).map_or(Ok(()), |batch| self.lemmas.push(batch))
    }
}
