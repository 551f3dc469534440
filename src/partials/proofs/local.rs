//! A partial proof in plain binary, which the rank that has it can read in both directions.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::PathBuf;
use std::sync::Arc;

use crate::clause::{ClauseId, Modulus};
use crate::error::{Cause, Error, Result};
use crate::formats::{BackwardReader, Block, Dialect, Origin, ProofReader, ReadAt, Scanner};
use crate::storage::{Input, ReadAhead};

pub(crate) struct LocalProof {
    /// The index among the run's partial proofs. It is set once the owners of the IDs are known.
    pub solver_index: usize,
    pub origin: Origin,
    /// Where the last whole step ends.
    pub end: u64,
    location: Location,
}

pub(in crate::partials) enum Location {
    /// The file is opened for each visit, since there may be more files than descriptors.
    Closed(PathBuf),
    Open(FilePart),
}

/// A file that several threads may read, in which a partial proof begins at `start`.
#[derive(Clone)]
pub(in crate::partials) struct FilePart {
    pub file: Arc<File>,
    pub start: u64,
}

impl LocalProof {
    pub(in crate::partials) fn new(origin: Origin, location: Location, end: u64) -> Self {
        Self { solver_index: 0, origin, end, location }
    }

    fn open(&self) -> Result<FilePart> {
        match &self.location {
            Location::Open(part) => Ok(part.clone()),
            Location::Closed(path) => {
                let file = File::open(path).map_err(|error| Error::io("read", path.display(), &error))?;
                Ok(FilePart { file: Arc::new(file), start: 0 })
            }
        }
    }

    /// Reads forwards from the step that starts at `position`.
    pub(in crate::partials) fn forward(&self, position: u64) -> Result<ProofReader> {
        let FilePart { file, start } = self.open()?;
        let input = Input::plain(&self.origin.name, RangeReader { file, at: start + position, end: start + self.end });
        Ok(ProofReader::with_encoding(Scanner::resuming(input, position), Dialect::Partial, true))
    }

    /// A function that fills buffers from the file. A caller that goes on backwards for long gives a `read_ahead`.
    pub fn read_at<'a>(&self, read_ahead: Option<&'a ReadAhead>) -> Result<impl ReadAt + use<'a>> {
        let FilePart { file, start } = self.open()?;
        Ok(move |bytes: &mut [u8], position| {
            file.read_exact_at(bytes, start + position)?;
            if let Some(read_ahead) = read_ahead {
                read_ahead.before(&file, start + position);
            }
            Ok(())
        })
    }

    /// Reads backwards from the last step.
    pub fn backward<'a>(
        &'a self,
        block: &'a mut Block,
        expected_bytes: u64,
    ) -> Result<BackwardReader<'a, impl ReadAt + use<'a>>> {
        Ok(BackwardReader::new(self.read_at(None)?, &self.origin, block, self.end, expected_bytes))
    }

    /// The error for a lemma whose `id` lacks the `residue` of the file's sampled IDs.
    #[cold]
    pub fn stray(&self, id: ClauseId, position: u64, modulus: Modulus, residue: u64) -> Error {
        let solvers = modulus.get();
        let why = format!(
            "clause {id}: the IDs at the ends of the files suggest {solvers} solvers, and that this one's IDs are \
             {residue} modulo {solvers}: either the solvers do not number their clauses in that way, or the file is corrupt"
        );
        self.origin.error(Cause::Malformed, position, why)
    }

    /// The error for a lemma whose `id` is not below that of the `next` one.
    pub fn descending(&self, id: ClauseId, next: ClauseId, position: u64) -> Error {
        let why = format!("clause {id} comes before clause {next}, but a solver's IDs ascend");
        self.origin.error(Cause::Malformed, position, why)
    }
}

/// Reads a range of a file, without moving the offset that other threads share.
struct RangeReader {
    file: Arc<File>,
    at: u64,
    end: u64,
}

impl Read for RangeReader {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let wanted = (bytes.len() as u64).min(self.end - self.at) as usize;
        let len = self.file.read_at(&mut bytes[..wanted], self.at)?;
        self.at += len as u64;
        Ok(len)
    }
}
