//! An LRAT proof in plain binary, which can be read backwards and more than once.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use super::staging::Staged;
use crate::clause::ClauseId;
use crate::error::{Error, Result};
use crate::formats::{Dialect, Kind, Origin, ProofReader, Scanner, Step};
use crate::parallel::Cancel;
use crate::storage::{Input, ReadAhead, plain_size};

/// How far ahead of the backward reader the kernel is asked to read.
const AHEAD_BYTES: u64 = 4 << 20;

#[derive(Clone)]
pub(crate) struct PlainProof {
    bytes: Arc<Bytes>,
    pub(super) len: u64,
    /// That of the user's file.
    pub(super) origin: Origin,
}

enum Bytes {
    InPlace(File, ReadAhead),
    Copy(Box<Staged>),
}

impl PlainProof {
    /// The file that `reader` has open, if it is in plain binary. No step must have been read.
    pub(super) fn in_place(reader: &ProofReader) -> Result<Option<Self>> {
        let Some(path) = reader.path() else { return Ok(None) };
        let len = plain_size(path);
        if len == 0 || !reader.is_plain_binary() || reader.offset() > 0 {
            return Ok(None);
        }
        let file = File::open(path).map_err(|error| Error::io("read", path.display(), &error))?;
        let bytes = Arc::new(Bytes::InPlace(file, ReadAhead::new(AHEAD_BYTES)));
        Ok(Some(Self { bytes, len, origin: reader.origin().clone() }))
    }

    pub(super) fn of_copy(staged: Staged, origin: &Origin) -> Self {
        Self { len: staged.steps.len(), bytes: Arc::new(Bytes::Copy(Box::new(staged))), origin: origin.clone() }
    }

    pub fn is_copy(&self) -> bool {
        matches!(*self.bytes, Bytes::Copy(_))
    }

    /// If the proof is a derivation, the clause for each goal that has one. Its empty clause then is no step of the
    /// user's, and only names the lemmas among these.
    pub(super) fn goals(&self) -> Option<&[Option<ClauseId>]> {
        match &*self.bytes {
            Bytes::InPlace(..) => None,
            Bytes::Copy(staged) => staged.goals.as_deref(),
        }
    }

    pub(super) fn read_at(&self, bytes: &mut [u8], offset: u64) -> io::Result<()> {
        match &*self.bytes {
            Bytes::InPlace(file, ahead) => file.read_exact_at(bytes, offset).map(|()| ahead.before(file, offset)),
            Bytes::Copy(staged) => staged.steps.read_at(bytes, offset).map_err(io::Error::other),
        }
    }

    /// Reads the proof from its first step.
    pub fn reader(&self) -> ProofReader {
        let stream = Forwards { proof: self.clone(), offset: 0 };
        ProofReader::with_encoding(Scanner::new(Input::plain(&self.origin.name, stream)), Dialect::Lrat, true)
    }

    /// The ID in the user's file of the clause that has this `id` here.
    pub(super) fn original_id(&self, id: ClauseId) -> ClauseId {
        match &*self.bytes {
            Bytes::InPlace(..) => id,
            Bytes::Copy(staged) => staged.moved.original(id),
        }
    }

    /// Where the addition with this `index`, which is at `offset` here, is in the user's file.
    pub(super) fn original_position(&self, index: u64, offset: u64) -> Result<u64> {
        match &*self.bytes {
            Bytes::InPlace(..) => Ok(offset),
            Bytes::Copy(staged) => staged.position_of(index),
        }
    }

    /// Where the addition with this `index` is in the user's file, which `original` has open. If the proof is read in
    /// place, `original` now reads up to there, so a malformed step on the way is the error.
    pub(super) fn position_of(&self, index: u64, original: &mut ProofReader, cancel: &dyn Cancel) -> Result<u64> {
        if let Bytes::Copy(staged) = &*self.bytes {
            return staged.position_of(index);
        }
        let mut step = Step::default();
        while original.read(&mut step)? {
            cancel.check_cancelled()?;
            if step.kind == Kind::Add && original.additions > index {
                return Ok(step.position);
            }
        }
        Err(original.no_refutation())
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
