//! An LRAT proof in plain binary, which can be read backwards and more than once.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::clause::{ClauseId, Clauses, Hint};
use crate::cluster::Cluster;
use crate::emit::BATCH_BYTES;
use crate::error::{Error, Result};
use crate::formats::writer::Encoding;
use crate::formats::{Dialect, Kind, Origin, ProofReader, Scanner, Step};
use crate::parallel::Cancel;
use crate::report::{Progress, Unit};
use crate::storage::{Input, ReadAhead, Scratch, ScratchFile, plain_size};

/// How far ahead of the backward reader the kernel is asked to read.
const AHEAD_BYTES: u64 = 4 << 20;

/// A staged proof has the IDs from here on for lemmas that take the ID of a deleted input clause.
const FIRST_MOVED_ID: ClauseId = ClauseId::new(ClauseId::MAX.get() - u32::MAX as u64);

#[derive(Clone)]
pub(crate) struct PlainProof {
    /// The user's own file, or a copy in scratch space.
    file: Arc<(File, ReadAhead)>,
    pub(super) len: u64,
    /// That of the user's file.
    pub(super) origin: Origin,
    is_copy: bool,
}

impl PlainProof {
    /// The file at `path` itself, if it is in plain binary. `reader` has it open, and has not read a step.
    pub(super) fn in_place(path: &Path, reader: &ProofReader) -> Result<Option<Self>> {
        let len = plain_size(path);
        if len == 0 || !reader.origin().binary || reader.offset() > 0 {
            return Ok(None);
        }
        let file = File::open(path).map_err(|error| Error::io("read", path.display(), &error))?;
        Ok(Some(Self::new(file, len, reader, false)))
    }

    pub(super) fn staged<'a>(
        cluster: &Cluster,
        scratch: &Scratch,
        input_count: u64,
        formula: impl FnOnce() -> Result<&'a Clauses>,
        reader: &mut ProofReader,
    ) -> Result<Self> {
        let staged = stage(cluster, scratch, input_count, formula, reader)?;
        Ok(Self::new(staged.reader()?, staged.len(), reader, true))
    }

    fn new(file: File, len: u64, reader: &ProofReader, is_copy: bool) -> Self {
        Self { file: Arc::new((file, ReadAhead::new(AHEAD_BYTES))), len, origin: reader.origin().clone(), is_copy }
    }

    pub fn is_copy(&self) -> bool {
        self.is_copy
    }

    /// For a reader that goes backwards.
    pub(super) fn read_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        let (file, ahead) = &*self.file;
        file.read_exact_at(bytes, offset).map(|()| ahead.before(file, offset))
    }

    /// Reads the proof from its first step.
    pub fn reader(&self) -> ProofReader {
        let stream = Forwards { proof: self.clone(), offset: 0 };
        ProofReader::with_encoding(Scanner::new(Input::plain(&self.origin.name, stream)), Dialect::Lrat, true)
    }
}

struct Forwards {
    proof: PlainProof,
    offset: u64,
}

impl Read for Forwards {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let len = (self.proof.len - self.offset).min(bytes.len() as u64) as usize;
        self.proof.read_at(&mut bytes[..len], self.offset)?;
        self.offset += len as u64;
        Ok(len)
    }
}

/// Copies the steps up to the first empty clause into a scratch file, as plain binary.
fn stage<'a>(
    cluster: &Cluster,
    scratch: &Scratch,
    input_count: u64,
    formula: impl FnOnce() -> Result<&'a Clauses>,
    reader: &mut ProofReader,
) -> Result<ScratchFile> {
    let mut staged = scratch.file()?;
    let mut bytes = Vec::new();
    let mut step = Step::default();
    let mut moved = MovedIds::default();
    let progress = Progress::new(cluster, "unpacking", 0, Unit::Bytes);
    loop {
        if !reader.read(&mut step)? {
            let empty = formula()?.iter().position(<[_]>::is_empty).ok_or_else(|| reader.no_refutation())?;
            let hints = [Hint::of(ClauseId::from_index(empty))];
            Encoding::Binary.lrat_addition(&mut bytes, moved.next_free(), &[], &hints);
            return staged.append(&bytes).map(|_| staged);
        }
        for hint in &mut step.hints {
            *hint = hint.with_id(moved.of_hint(hint.id()));
        }
        if step.kind == Kind::Add {
            let id = moved.of_lemma(step.id, input_count);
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
