//! Reads an LRAT proof backwards, and stacks the lemmas that its empty clause needs. Memory follows
//! the clauses that are live, not the proof.

use std::fs::File;
use std::io::{Read, Seek};
use std::os::unix::fs::FileExt;
use std::path::Path;

use rustc_hash::FxHashMap;

use crate::clause::{ClauseId, Clauses, Hint};
use crate::cluster::Cluster;
use crate::collections::SparseBits;
use crate::emit::{Antecedent, BATCH_BYTES, BatchBuilder, Key, LastUse, LemmaStack};
use crate::error::{Cause, Error, Result};
use crate::formats::writer::Encoding;
use crate::formats::{BackwardReader, Block, Dialect, EncodedStep, Kind, Origin, ProofReader, Scanner, Step, varint};
use crate::parallel::Cancel;
use crate::processor::with_avx2;
use crate::report::{Progress, Unit};
use crate::storage::{Input, ReadAhead, Scratch, ScratchFile, plain_size};

const READ_BYTES: usize = 1 << 20;

/// A staged proof has the IDs from here on for lemmas that take the ID of a deleted input clause.
const FIRST_MOVED_ID: ClauseId = ClauseId::new(ClauseId::MAX.get() - u32::MAX as u64);

/// An LRAT proof in plain binary, which can be read backwards and more than once.
pub(crate) struct PlainLrat {
    /// The user's own file, or a copy in scratch space.
    file: File,
    len: u64,
    /// The reader of the user's file. If there is a copy, this has read it.
    original: ProofReader,
    is_copy: bool,
}

impl PlainLrat {
    /// Returns the proof too, for a second look after a rejection. `reader` has the proof at `path`
    /// open, and has not read a step.
    pub fn prune(
        cluster: &Cluster,
        formula: &Clauses,
        path: &Path,
        mut reader: ProofReader,
        scratch: &Scratch,
    ) -> Result<(LemmaStack, Self)> {
        let origin = reader.origin().clone();
        let prune = |file: &File, len: u64| Pruner::new(formula, &origin, scratch)?.prune(cluster, file, len);
        let len = plain_size(path);
        if origin.binary && len > 0 && reader.offset() == 0 {
            let file = File::open(path).map_err(|error| Error::io("read", path.display(), &error))?;
            match prune(&file, len) {
                // Only a forward reader copes with everything, and tells what is wrong with the rest.
                Err(error) if error.cause() == Cause::Malformed => {}
                pruned => return Ok((pruned?, Self { file, len, original: reader, is_copy: false })),
            }
        }
        let staged = stage(cluster, formula, &mut reader, scratch).map_err(|error| reader.explain(error))?;
        let proof = Self { file: staged.reader()?, len: staged.len(), original: reader, is_copy: true };
        Ok((prune(&proof.file, proof.len)?, proof))
    }

    /// Reads the proof from its first step.
    pub fn reader(&self) -> Result<ProofReader> {
        let name = &self.original.origin().name;
        let mut file = self.file.try_clone().map_err(|error| Error::io("read", name, &error))?;
        file.rewind().map_err(|error| Error::io("read", name, &error))?;
        let scanner = Scanner::new(Input::plain(name, file.take(self.len)));
        Ok(ProofReader::with_encoding(scanner, Dialect::Lrat, true))
    }

    /// What to report when the checker has made this `rejection`, and our own check of `reader` has `failed`.
    pub fn blame(&self, rejection: Error, failed: Error) -> Error {
        match failed.cause() {
            Cause::System | Cause::Halted => failed,
            // The places and IDs of a copy would mean nothing to the user.
            _ if self.is_copy => self.original.explain(rejection.remark("`proofloom check` names the step")),
            Cause::Rejected => rejection.remark(failed),
            _ => failed,
        }
    }
}

/// Copies the steps up to the first empty clause into a scratch file, as plain binary.
fn stage(cluster: &Cluster, formula: &Clauses, reader: &mut ProofReader, scratch: &Scratch) -> Result<ScratchFile> {
    let mut staged = scratch.file()?;
    let mut bytes = Vec::new();
    let mut step = Step::default();
    let mut moved = MovedIds::default();
    let progress = Progress::new(cluster, "unpacking", 0, Unit::Bytes);
    loop {
        if !reader.read(&mut step)? {
            let empty = formula.iter().position(<[_]>::is_empty).ok_or_else(|| reader.no_refutation())?;
            let hints = [Hint::of(ClauseId::from_index(empty))];
            Encoding::Binary.lrat_addition(&mut bytes, moved.next_free(), &[], &hints);
            return staged.append(&bytes).map(|_| staged);
        }
        for hint in &mut step.hints {
            *hint = hint.with_id(moved.of_hint(hint.id()));
        }
        if step.kind == Kind::Add {
            let id = moved.of_lemma(step.id, formula.len() as u64);
            Encoding::Binary.lrat_addition(&mut bytes, id, &step.lits, &step.hints);
            if step.lits.is_empty() {
                return staged.append(&bytes).map(|_| staged);
            }
        } else {
            Encoding::Binary.lrat_deletion(&mut bytes, ClauseId::NONE, &step.hints);
        }
        if bytes.len() >= BATCH_BYTES {
            cluster.check_cancelled()?;
            progress.reach(reader.offset());
            staged.append(&bytes)?;
            bytes.clear();
        }
    }
}

/// Read backwards, a hint does not show whether it names an input clause or a lemma that took its ID. So
/// such lemmas move to the largest IDs, and the lemmas that had those move along, so that no two meet.
#[derive(Default)]
struct MovedIds(FxHashMap<ClauseId, ClauseId>);

impl MovedIds {
    fn next_free(&self) -> ClauseId {
        FIRST_MOVED_ID + self.0.len() as u64
    }

    fn moved(&mut self, id: ClauseId) -> ClauseId {
        let free = self.next_free();
        *self.0.entry(id).or_insert(free)
    }

    fn of_lemma(&mut self, id: ClauseId, input_count: u64) -> ClauseId {
        if id.is_input(input_count) || id >= FIRST_MOVED_ID { self.moved(id) } else { id }
    }

    fn of_hint(&mut self, id: ClauseId) -> ClauseId {
        if id >= FIRST_MOVED_ID { self.moved(id) } else { self.0.get(&id).copied().unwrap_or(id) }
    }
}

struct Pruner<'a> {
    input_count: u64,
    origin: &'a Origin,
    scratch: &'a Scratch,
    /// The IDs that the kept lemmas name, and whose lemmas are still to come.
    needed: SparseBits,
    builder: BatchBuilder,
    lemmas: LemmaStack,
}

impl<'a> Pruner<'a> {
    fn new(formula: &Clauses, origin: &'a Origin, scratch: &'a Scratch) -> Result<Self> {
        let (needed, builder, lemmas) =
            (SparseBits::default(), BatchBuilder::new(BATCH_BYTES), LemmaStack::new(scratch)?);
        Ok(Self { input_count: formula.len() as u64, origin, scratch, needed, builder, lemmas })
    }

    /// A hint to a clause that never comes is no error here: it may follow a conflict.
    fn prune(mut self, cluster: &Cluster, file: &File, size: u64) -> Result<LemmaStack> {
        let progress = Progress::new(cluster, "pruning", size, Unit::Bytes);
        let (mut block, mut has_goal) = (Block::default(), false);
        let ahead = ReadAhead::new(4 * READ_BYTES as u64);
        let read_at = |bytes: &mut [u8], at| file.read_exact_at(bytes, at).map(|()| ahead.before(file, at));
        let mut reader = BackwardReader::new(read_at, self.origin, &mut block, size, size).reading_up_to(READ_BYTES);
        reader.drop_cut_step()?;
        while let Some(step) = reader.previous()? {
            if step.kind == Kind::Import || step.kind == Kind::Add && step.id.is_input(self.input_count) {
                return Err(self.origin.error(
                    Cause::Malformed,
                    step.position,
                    "this is no lemma with an ID of its own",
                ));
            }
            let is_goal = step.kind == Kind::Add && step.lits.is_empty();
            if is_goal && std::mem::replace(&mut has_goal, true) {
                self.start_over()?;
            }
            if is_goal || step.kind == Kind::Add && self.needed.take(step.id.get()) {
                with_avx2(
                    #[inline(always)]
                    || self.keep(&step),
                )?;
                if self.builder.is_full() {
                    cluster.check_cancelled()?;
                    progress.reach(size - step.position);
                    self.flush()?;
                }
            }
        }
        if !has_goal {
            return Err(self.origin.error(Cause::Malformed, size, "no empty clause comes before this"));
        }
        self.flush().map(|()| self.lemmas)
    }

    /// The proof ends at its first empty clause, so all that was kept for a later one goes.
    fn start_over(&mut self) -> Result<()> {
        self.builder.take(Key::LONE);
        self.needed = SparseBits::default();
        self.lemmas = LemmaStack::new(self.scratch)?;
        Ok(())
    }

    #[inline(always)]
    fn keep(&mut self, step: &EncodedStep) -> Result<()> {
        // From here back, the same ID is another clause.
        self.builder.forget_clause(step.id);
        let is_well_formed = self.builder.push_encoded(step.id, step.lits, step.hints, |hint| {
            let is_last = !hint.id().is_input(self.input_count) && self.needed.insert(hint.id().get());
            Ok(Antecedent { hint, last_use: if is_last { LastUse::Yes } else { LastUse::No } })
        })?;
        is_well_formed
            .then_some(())
            .ok_or_else(|| self.origin.error(Cause::Malformed, step.position, varint::MALFORMED))
    }

    fn flush(&mut self) -> Result<()> {
        self.builder.take(Key::LONE).map_or(Ok(()), |batch| self.lemmas.push(batch))
    }
}
