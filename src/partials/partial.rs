//! One solver's partial proof: made readable in both directions, and surveyed at its ends.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::clause::{ClauseId, Hint, Modulus, gcd};
use crate::cluster::Cluster;
use crate::error::{Cause, Error, Result};
use crate::formats::{
    BackwardReader, Block, Dialect, EncodedStep, Kind, Origin, ProofReader, ReadAt, SAMPLE_BYTES, Scanner, Step,
    is_binary, varint, writer,
};
use crate::parallel::Cancel;
use crate::storage::{Input, ReadAhead, Scratch, ScratchFile, is_packed, is_standard_stream};

/// How many additions at each end of a file tell the distance between its IDs.
const SAMPLED_LEMMAS: usize = 64;
/// How many imports are sampled, from at most how many bytes at the end of a file.
const SAMPLED_IMPORTS: usize = 48;
const IMPORT_BYTES: u64 = 1 << 17;
const STAGING_BYTES: usize = 1 << 18;

/// What every rank knows of a partial proof.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct PartialProof {
    pub name: String,
    pub solver: Option<u64>,
    pub is_palrup: bool,
    pub reader: usize,
    /// Its length as plain binary.
    pub bytes: u64,
    /// Where and how the file is unfinished.
    pub cut: Option<String>,
    /// `NONE` without additions.
    pub first_id: ClauseId,
    pub last_id: ClauseId,
    /// The greatest common divisor of the sampled differences between IDs.
    pub stride: u64,
    pub empty_clause: Option<ClauseId>,
    /// Some of the last ones, where the run has tables to hold them against.
    pub(super) imports: Vec<Import>,
}

/// A hint that names another solver's clause, in the lemma with the ID `user`.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Import {
    pub hint: ClauseId,
    pub user: ClauseId,
}

enum Location {
    /// Opened for each visit, since there may be more files than descriptors.
    Closed(PathBuf),
    Open {
        file: Arc<File>,
        start: u64,
    },
}

/// A partial proof in plain binary, on the rank that reads it.
pub(crate) struct LocalProof {
    /// Its index among the run's partial proofs.
    pub solver_index: usize,
    pub origin: Origin,
    /// Where its last whole step ends.
    pub end: u64,
    location: Location,
}

/// A partial proof that is ready to be read.
pub(super) struct Opened {
    pub local: LocalProof,
    /// Where and how the file is unfinished.
    pub cut: Option<String>,
}

/// A scratch file in which one thread puts partial proofs that cannot be read in place.
pub(super) struct Stage<'a> {
    scratch: &'a Scratch,
    file: Option<(ScratchFile, Arc<File>)>,
    buffer: Vec<u8>,
    pub block: Block,
}

impl<'a> Stage<'a> {
    pub fn for_threads(scratch: &'a Scratch, threads: usize) -> Vec<Self> {
        (0..threads).map(|_| Self { scratch, file: None, buffer: Vec::new(), block: Block::default() }).collect()
    }

    /// Copies the additions that `write` encodes.
    fn copy(
        &mut self,
        cluster: &Cluster,
        mut reader: ProofReader,
        mut write: impl FnMut(&EncodedStep, &mut Vec<u8>) -> std::result::Result<(), String>,
    ) -> Result<Opened> {
        let (staged, file) = match &mut self.file {
            Some(made) => made,
            none => {
                let staged = self.scratch.file()?;
                let file = Arc::new(staged.reader()?);
                none.insert((staged, file))
            }
        };
        let (start, origin) = (staged.len(), reader.origin().clone());
        self.buffer.clear();
        let cut = loop {
            match reader.next_encoded() {
                Ok(Some(encoded)) if encoded.kind == Kind::Add => {
                    write(&encoded, &mut self.buffer)
                        .map_err(|why| origin.error(Cause::Malformed, encoded.position, why))?;
                }
                Ok(Some(_)) => {}
                Ok(None) => break None,
                Err(error) if error.cause() == Cause::Cut => break Some(error.to_string()),
                Err(error) => return Err(error),
            }
            if self.buffer.len() >= STAGING_BYTES {
                cluster.check_cancelled()?;
                staged.append(&self.buffer)?;
                self.buffer.clear();
            }
        };
        staged.append(&self.buffer)?;
        let origin = Origin { name: format!("{} (its additions, in plain binary)", origin.name), binary: true };
        let location = Location::Open { file: Arc::clone(file), start };
        Ok(Opened { local: LocalProof { solver_index: 0, origin, end: staged.len() - start, location }, cut })
    }
}

impl LocalProof {
    pub(super) fn open(cluster: &Cluster, path: &Path, stays_open: bool, stage: &mut Stage) -> Result<Opened> {
        let name = path.display().to_string();
        let Some((file, size)) = open_in_place(path).map_err(|error| Error::io("read", &name, &error))? else {
            let reader = ProofReader::new(Scanner::new(Input::open(path)?), Dialect::Partial)?;
            return stage.copy(cluster, reader, |encoded, out| {
                writer::encoded_addition(out, encoded);
                Ok(())
            });
        };
        let origin = Origin { name, binary: true };
        let mut reader = BackwardReader::new(
            |bytes: &mut [u8], at| file.read_exact_at(bytes, at),
            &origin,
            &mut stage.block,
            size,
            0,
        );
        reader.drop_cut_step()?;
        let end = reader.position();
        let cut = (end < size).then(|| format!("{}: the file ends inside this step", origin.at(end)));
        let location = if stays_open {
            Location::Open { file: Arc::new(file), start: 0 }
        } else {
            Location::Closed(path.to_owned())
        };
        Ok(Opened { local: Self { solver_index: 0, origin, end, location }, cut })
    }

    /// A copy in which `rename` has changed every ID.
    pub(super) fn renamed(
        &self,
        cluster: &Cluster,
        stage: &mut Stage,
        rename: impl Fn(ClauseId) -> ClauseId,
    ) -> Result<Self> {
        let mut step = Step::default();
        let copy = stage.copy(cluster, self.forward(0)?, |encoded, out| {
            step.decode(encoded)?;
            step.hints.iter_mut().for_each(|hint| *hint = hint.with_id(rename(hint.id())));
            writer::Encoding::Binary.lrat_addition(out, rename(step.id), &step.lits, &step.hints);
            Ok(())
        })?;
        Ok(Self { solver_index: self.solver_index, ..copy.local })
    }

    fn file(&self) -> Result<(Arc<File>, u64)> {
        match &self.location {
            Location::Open { file, start } => Ok((Arc::clone(file), *start)),
            Location::Closed(path) => {
                Ok((Arc::new(File::open(path).map_err(|error| Error::io("read", path.display(), &error))?), 0))
            }
        }
    }

    /// Reads on from the step that starts at `offset`.
    pub(super) fn forward(&self, offset: u64) -> Result<ProofReader> {
        let (file, start) = self.file()?;
        let input = Input::plain(&self.origin.name, Span { file, at: start + offset, end: start + self.end });
        Ok(ProofReader::with_encoding(Scanner::resuming(input, offset), Dialect::Partial, true))
    }

    /// Fills buffers from the file. A caller that goes on backwards for long has a read-`ahead`.
    pub fn read_at<'a>(&self, ahead: Option<&'a ReadAhead>) -> Result<impl ReadAt + use<'a>> {
        let (file, start) = self.file()?;
        Ok(move |bytes: &mut [u8], at| {
            file.read_exact_at(bytes, start + at)
                .map(|()| ahead.iter().for_each(|ahead| ahead.before(&file, start + at)))
        })
    }

    /// Reads back from the last step.
    pub fn backward<'a>(
        &'a self,
        block: &'a mut Block,
        expected_bytes: u64,
    ) -> Result<BackwardReader<'a, impl ReadAt + use<'a>>> {
        Ok(BackwardReader::new(self.read_at(None)?, &self.origin, block, self.end, expected_bytes))
    }

    /// Fills in what the file's ends tell. With `thorough`, all of it is searched for an empty clause.
    pub(super) fn survey(
        &self,
        cluster: &Cluster,
        partial: &mut PartialProof,
        block: &mut Block,
        thorough: bool,
    ) -> Result<()> {
        struct Sampled {
            id: ClauseId,
            position: u64,
        }
        let sampled = |encoded: &EncodedStep| Sampled { id: encoded.id, position: encoded.position };
        let (mut first, mut last) = (Vec::new(), Vec::new());
        let mut reader = self.forward(0)?;
        while first.len() < SAMPLED_LEMMAS
            && let Some(encoded) = reader.next_encoded()?
        {
            first.extend((encoded.kind == Kind::Add).then(|| sampled(&encoded)));
        }
        let mut reader = self.backward(block, 0)?;
        while (thorough || last.len() < SAMPLED_LEMMAS)
            && let Some(encoded) = reader.previous()?
        {
            cluster.check_cancelled()?;
            if encoded.kind == Kind::Add {
                last.extend((last.len() < SAMPLED_LEMMAS).then(|| sampled(&encoded)));
                partial.empty_clause = encoded.lits.is_empty().then_some(encoded.id).or(partial.empty_clause);
            }
        }
        last.reverse();
        if let Some(pair) = first.windows(2).chain(last.windows(2)).find(|pair| pair[0].id >= pair[1].id) {
            return Err(self.descending(pair[0].id, pair[1].id, pair[0].position));
        }
        [partial.first_id, partial.last_id] =
            [first.first(), last.last()].map(|line| line.map_or(ClauseId::NONE, |lemma| lemma.id));
        partial.stride = first
            .iter()
            .chain(&last)
            .fold(0, |stride, lemma| gcd(stride, lemma.id.get().abs_diff(partial.first_id.get())));
        partial.bytes = self.end;
        Ok(())
    }

    /// The stride of the surveyed `partial` by all of its IDs, and not by a sample.
    pub(super) fn exact_stride(&self, cluster: &Cluster, partial: &PartialProof) -> Result<u64> {
        let mut stride = partial.stride;
        let mut reader = self.forward(0)?;
        while let Some(encoded) = reader.next_encoded()? {
            cluster.check_cancelled()?;
            if encoded.kind == Kind::Add {
                stride = gcd(stride, encoded.id.get().abs_diff(partial.first_id.get()));
            }
        }
        Ok(stride)
    }

    /// The largest foreign hints near the end of the surveyed `partial`. Tables shift those the most.
    pub(super) fn sample_imports(&self, partial: &PartialProof, block: &mut Block) -> Result<Vec<Import>> {
        let (mut users, mut hints) = (BTreeMap::new(), Vec::new());
        let mut reader = self.backward(block, 0)?;
        let (mut smallest, stride) = (partial.first_id, Modulus::new(partial.stride.max(1)));
        let own_residue = stride.residue(partial.first_id);
        for _ in 0..16 * SAMPLED_LEMMAS {
            let Some(encoded) = reader.previous()?.filter(|encoded| self.end - encoded.position < IMPORT_BYTES) else {
                break;
            };
            if encoded.kind != Kind::Add || partial.stride == 0 || varint::decode(encoded.hints, &mut hints).is_none() {
                continue;
            }
            for hint in hints.iter().copied().map(Hint::id) {
                if hint > smallest && stride.residue(hint) != own_residue {
                    users.insert(hint, encoded.id);
                    if users.len() > SAMPLED_IMPORTS {
                        smallest = users.pop_first().map_or(smallest, |(hint, _)| hint);
                    }
                }
            }
        }
        Ok(users.into_iter().map(|(hint, user)| Import { hint, user }).collect())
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

    pub fn descending(&self, id: ClauseId, next: ClauseId, position: u64) -> Error {
        self.origin.error(
            Cause::Malformed,
            position,
            format!("clause {id} comes before clause {next}, but a solver's IDs ascend"),
        )
    }
}

/// The file and its size, if it is a regular one in plain binary.
fn open_in_place(path: &Path) -> io::Result<Option<(File, u64)>> {
    if is_standard_stream(path) || !path.metadata()?.is_file() {
        return Ok(None);
    }
    let (file, mut sample) = (File::open(path)?, Vec::with_capacity(SAMPLE_BYTES));
    (&file).take(SAMPLE_BYTES as u64).read_to_end(&mut sample)?;
    let size = file.metadata()?.len();
    Ok((size == 0 || !is_packed(&sample) && is_binary(&sample)).then_some((file, size)))
}

/// Part of a file that other threads read too.
struct Span {
    file: Arc<File>,
    at: u64,
    end: u64,
}

impl Read for Span {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let wanted = (bytes.len() as u64).min(self.end - self.at) as usize;
        let len = self.file.read_at(&mut bytes[..wanted], self.at)?;
        self.at += len as u64;
        Ok(len)
    }
}
