//! Makes sure that all ranks were given one job, since each of them ends with rank 0's outcome.
//!
//! The command, its options and its input files must agree. Folders and resources may differ from node
//! to node, and so may the path of a file. A rank need not see an input at all.

use std::fmt::Debug;
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::cluster::{Cluster, ROOT, Reservation};
use crate::error::{Error, Result};
use crate::options::{Assembly, ProofOutput};
use crate::storage::{Input, is_standard_stream};

/// What one rank was asked to do.
pub(super) struct JobDescription {
    /// Each setting's name, as a message has it, and its value.
    settings: Vec<(String, String)>,
    inputs: Vec<(&'static str, PathBuf)>,
}

/// What a rank finds under an input's name.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
enum FileKind {
    /// Nothing, or a device such as `/dev/null`.
    Nothing,
    Folder,
    /// A pipe on standard input, which the launcher has made.
    LauncherPipe,
    Pipe {
        inode: u64,
    },
    /// Equal stamps show one file. With others, it may be a copy.
    File {
        stamp: [u64; 4],
    },
}

impl JobDescription {
    pub fn new(command: &str) -> Self {
        Self { settings: vec![("the command".into(), command.into())], inputs: Vec::new() }
    }

    pub fn option(mut self, name: &str, value: impl Debug) -> Self {
        self.settings.push((format!("the option `{name}`"), format!("{value:?}")));
        self
    }

    /// Only an output's last name counts, since its folder may differ.
    pub fn output(self, name: &str, path: Option<&Path>) -> Self {
        self.option(name, path.and_then(Path::file_name))
    }

    pub fn proof_output(self, output: Option<&ProofOutput>) -> Self {
        self.output("output", output.map(|output| output.path.as_path()))
            .option("text", output.map(|output| output.text))
            .option("to", output.map(|output| output.format))
            .option("deletions", output.map(|output| output.deletions))
    }

    pub fn assembly(self, assembly: Option<&Assembly>) -> Self {
        self.proof_output(assembly.map(|assembly| &assembly.output))
            .option("keep-ids", assembly.map(|assembly| assembly.keep_ids))
            .option("dedup", assembly.map(|assembly| assembly.dedup))
            .option("check", assembly.map(|assembly| assembly.check))
            .option("fan-in", assembly.map(|assembly| assembly.fan_in))
            .output("stats", assembly.and_then(|assembly| assembly.stats.as_deref()))
    }

    /// Another program and its arguments. Any of these words may be a path, of which only the last name counts.
    pub fn program(self, name: &str, words: Option<&[String]>) -> Self {
        let last_names: Option<Vec<_>> = words.map(|words| words.iter().map(|word| word.rsplit('/').next()).collect());
        self.option(name, last_names)
    }

    pub fn input(mut self, role: &'static str, path: &Path) -> Self {
        self.inputs.push((role, path.to_owned()));
        self
    }

    pub fn cubes(self, path: Option<&Path>) -> Self {
        let described = self.option("cubes", path.is_some());
        match path {
            Some(path) => described.input("file of cubes", path),
            None => described,
        }
    }

    /// Fails on all ranks unless all have this job. It must be the first thing that they do together, and the
    /// command keeps the reservation until it returns.
    ///
    /// Collective.
    pub fn require_on_all_ranks(self, cluster: &Cluster) -> Result<Reservation<'_>> {
        let reservation = cluster.reserve();
        if cluster.size() > 1 {
            cluster.collective(|| {
                self.compare_settings(cluster)?;
                self.inputs.iter().try_for_each(|(role, path)| compare_input(cluster, role, path))
            })?;
        }
        Ok(reservation)
    }

    /// Collective.
    fn compare_settings(&self, cluster: &Cluster) -> Result<()> {
        let of_root: Vec<(String, String)> = cluster.broadcast(cluster.is_root().then(|| self.settings.clone()))?;
        if let Some(((name, _), _)) = self.settings.iter().zip(&of_root).find(|(own, of_root)| own != of_root) {
            return Err(other_job(cluster, format_args!("{name} differs")));
        }
        // No rank may go on to compare inputs that another does not have.
        cluster.barrier()
    }
}

/// Collective.
fn compare_input(cluster: &Cluster, role: &str, path: &Path) -> Result<()> {
    // Standard input may be a file that a shell has opened.
    let readable = if is_standard_stream(path) { Path::new("/dev/stdin") } else { path };
    let kinds = cluster.all_gather(file_kind(readable, is_standard_stream(path)))?;
    let own = kinds[cluster.rank()];
    let shown = path.display();
    match (own, kinds[ROOT]) {
        // Where rank 0 sees nothing, it says so itself, unless the others' folders serve.
        (FileKind::Nothing, _) | (_, FileKind::Nothing) | (FileKind::File { .. }, FileKind::File { .. }) => {}
        (own, of_root) if own == of_root => {}
        (FileKind::Pipe { .. }, _) => {
            return Err(other_job(cluster, format_args!("its {role} {shown} is a pipe, which cannot be compared")));
        }
        _ => return Err(other_job(cluster, format_args!("its {role} {shown} is not rank 0's"))),
    }
    let is_copy = |seen: FileKind| matches!(seen, FileKind::File { .. }) && seen != kinds[ROOT];
    if !matches!(kinds[ROOT], FileKind::File { .. }) || !kinds.iter().copied().any(is_copy) {
        return Ok(());
    }
    // Each copy is read once, by the first rank that sees it.
    let reads = cluster.is_root() || is_copy(own) && !kinds[..cluster.rank()].contains(&own);
    let hash = if reads { Some(content_hash(readable)?) } else { None };
    let of_root = cluster.broadcast(hash)?;
    if hash.is_some_and(|hash| hash != of_root) {
        return Err(other_job(cluster, format_args!("its {role} {shown} is not the one that rank 0 sees")));
    }
    Ok(())
}

fn file_kind(path: &Path, is_standard_input: bool) -> FileKind {
    let Ok(found) = path.metadata() else { return FileKind::Nothing };
    let kind = found.file_type();
    if kind.is_dir() {
        FileKind::Folder
    } else if kind.is_file() {
        FileKind::File { stamp: [found.ino(), found.len(), found.ctime() as u64, found.ctime_nsec() as u64] }
    } else if !kind.is_fifo() && !kind.is_socket() {
        FileKind::Nothing
    } else if is_standard_input || path == Path::new("/dev/stdin") {
        FileKind::LauncherPipe
    } else {
        FileKind::Pipe { inode: found.ino() }
    }
}

/// The hash is of the unpacked bytes, so that one node may hold a compressed copy.
fn content_hash(path: &Path) -> Result<[u8; 32]> {
    let Input { name, stream, .. } = Input::open(path)?;
    let mut hash = Sha256::new();
    io::copy(&mut io::BufReader::with_capacity(1 << 16, stream), &mut hash)
        .map_err(|error| Error::io("read", name, &error))?;
    Ok(hash.finalize().into())
}

fn other_job(cluster: &Cluster, why: impl std::fmt::Display) -> Error {
    Error::malformed(format!(
        "rank {} was given another job than rank 0: {why}. The processes of one launch work together on one job; \
         give `Mpi::Off` to have each do its own",
        cluster.rank()
    ))
}
