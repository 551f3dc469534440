//! Opens partial proofs. One that is text, compressed or piped cannot be read backwards, so it is staged: its
//! additions are copied to a scratch file, in plain binary.

use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use super::local::{FilePart, LocalProof, Location};
use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::error::{Cause, Error, Result};
use crate::formats::{
    BackwardReader, Block, Dialect, EncodedStep, Kind, Origin, ProofReader, SAMPLE_BYTES, Scanner, Step, is_binary,
    writer,
};
use crate::parallel::Cancel;
use crate::storage::{Input, Scratch, ScratchFile, is_packed, is_standard_stream};

const BUFFER_BYTES: usize = 1 << 18;

/// A partial proof that is ready to be read.
pub(in crate::partials) struct Opened {
    pub local: LocalProof,
    /// Where and how the file is unfinished.
    pub cut: Option<String>,
}

/// One thread's scratch file and buffers.
pub(in crate::partials) struct Stage<'a> {
    scratch: &'a Scratch,
    /// The copies back to back, and a handle to read them. The file is made for the first copy.
    file: Option<(ScratchFile, Arc<File>)>,
    buffer: Vec<u8>,
    pub block: Block,
}

impl<'a> Stage<'a> {
    pub fn for_threads(scratch: &'a Scratch, threads: usize) -> Vec<Self> {
        (0..threads).map(|_| Self { scratch, file: None, buffer: Vec::new(), block: Block::default() }).collect()
    }

    /// A file that is read in place holds a descriptor only if it `stays_open`.
    pub fn open(&mut self, cluster: &Cluster, path: &Path, stays_open: bool) -> Result<Opened> {
        let name = path.display().to_string();
        let Some((file, size)) = open_if_plain_binary(path).map_err(|error| Error::io("read", &name, &error))? else {
            let reader = ProofReader::new(Scanner::new(Input::open(path)?), Dialect::Partial)?;
            return self.copy(cluster, reader, |encoded, out| {
                writer::encoded_addition(out, encoded);
                Ok(())
            });
        };

        let origin = Origin { name, binary: true };
        let read_at = |bytes: &mut [u8], position| file.read_exact_at(bytes, position);
        let mut reader = BackwardReader::new(read_at, &origin, &mut self.block, size, 0);
        reader.drop_cut_step()?;
        let end = reader.position();
        let cut = (end < size).then(|| format!("{}: the file ends inside this step", origin.at(end)));
        let location = if stays_open {
            Location::Open(FilePart { file: Arc::new(file), start: 0 })
        } else {
            Location::Closed(path.to_owned())
        };
        Ok(Opened { local: LocalProof::new(origin, location, end), cut })
    }

    /// A copy of `local` in which `rename` has changed every ID.
    pub fn copy_renamed(
        &mut self,
        cluster: &Cluster,
        local: &LocalProof,
        rename: impl Fn(ClauseId) -> ClauseId,
    ) -> Result<LocalProof> {
        let mut step = Step::default();
        let mut copy = self.copy(cluster, local.forward(0)?, |encoded, out| {
            step.decode(encoded)?;
            for hint in &mut step.hints {
                *hint = hint.with_id(rename(hint.id()));
            }
            writer::Encoding::Binary.lrat_addition(out, rename(step.id), &step.lits, &step.hints);
            Ok(())
        })?;
        copy.local.solver_index = local.solver_index;
        Ok(copy.local)
    }

    /// Copies the additions, as `encode` writes them. Its error says why a step is malformed.
    fn copy(
        &mut self,
        cluster: &Cluster,
        mut reader: ProofReader,
        mut encode: impl FnMut(&EncodedStep, &mut Vec<u8>) -> std::result::Result<(), String>,
    ) -> Result<Opened> {
        let (staged, handle) = match &mut self.file {
            Some(file) => file,
            None => {
                let staged = self.scratch.file()?;
                let handle = Arc::new(staged.reader()?);
                self.file.insert((staged, handle))
            }
        };
        let start = staged.len();
        let origin = reader.origin().clone();
        self.buffer.clear();
        let cut = loop {
            match reader.next_encoded() {
                Ok(Some(encoded)) if encoded.kind == Kind::Add => {
                    encode(&encoded, &mut self.buffer)
                        .map_err(|why| origin.error(Cause::Malformed, encoded.position, why))?;
                }
                Ok(Some(_)) => {}
                Ok(None) => break None,
                Err(error) if error.cause() == Cause::Cut => break Some(error.to_string()),
                Err(error) => return Err(error),
            }
            if self.buffer.len() >= BUFFER_BYTES {
                cluster.check_cancelled()?;
                staged.append(&self.buffer)?;
                self.buffer.clear();
            }
        };
        staged.append(&self.buffer)?;

        let origin = Origin { name: format!("{} (its additions, in plain binary)", origin.name), binary: true };
        let location = Location::Open(FilePart { file: Arc::clone(handle), start });
        Ok(Opened { local: LocalProof::new(origin, location, staged.len() - start), cut })
    }
}

/// The file and its size, if it is a regular one that is empty or in plain binary.
fn open_if_plain_binary(path: &Path) -> io::Result<Option<(File, u64)>> {
    if is_standard_stream(path) || !path.metadata()?.is_file() {
        return Ok(None);
    }
    let file = File::open(path)?;
    let mut sample = Vec::with_capacity(SAMPLE_BYTES);
    (&file).take(SAMPLE_BYTES as u64).read_to_end(&mut sample)?;
    let size = file.metadata()?.len();
    let is_plain_binary = !is_packed(&sample) && is_binary(&sample);
    Ok((size == 0 || is_plain_binary).then_some((file, size)))
}
