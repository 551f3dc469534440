//! Finds a run's files by their names, among the paths that one rank is given.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::storage::{Entries, View, is_standard_stream, without_compression_suffix};

/// `solve` leaves this, with each rank's number after it, beside partial proofs that refute nothing.
pub(crate) const UNFINISHED: &str = "unfinished.";

/// Mallob's folder for a job is this and a number.
const JOB_PREFIX: &str = "proof#";

/// A job's folder, and then PalRUP's two levels.
const DEEPEST_FOLDER: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(in crate::partials) enum FileKind {
    Proof { solver: Option<u64>, is_palrup: bool },
    Table { process: u64 },
    Winner,
}

/// What an argument is taken for if its name tells nothing.
const UNNAMED_PROOF: FileKind = FileKind::Proof { solver: None, is_palrup: false };

pub(in crate::partials) struct Found {
    pub path: PathBuf,
    pub kind: FileKind,
}

/// The files of a run in `folder`.
pub(crate) fn files_of_run(folder: &Path) -> Result<Vec<PathBuf>> {
    Ok(Search::of([folder])?.found.into_iter().map(|found| found.path).collect())
}

#[derive(Default)]
pub(super) struct Search {
    /// A file may be here twice, under different paths.
    pub found: Vec<Found>,
    /// The paths of Mallob's job folders, by name.
    pub jobs: BTreeMap<String, String>,
    /// The arguments that do not exist.
    pub absent: BTreeSet<String>,
    /// Whether a folder has files that are named like the proofs of cubes.
    pub has_cubes: bool,
    pub view: View,
    /// By folder, what is beside the files that were given one by one.
    siblings: BTreeMap<PathBuf, Entries>,
    padrup_files: Vec<PathBuf>,
}

impl Search {
    pub fn of<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Result<Self> {
        let mut search = Self::default();
        for path in paths {
            search.add_argument(path)?;
        }
        search.pass_over_superseded()?;
        Ok(search)
    }

    /// A whole `out.palrup` stands for the unfinished copy beside it, and for the PaDRUP that it was made from.
    fn pass_over_superseded(&mut self) -> Result<()> {
        let folder_of = |path: &Path| std::path::absolute(path).ok()?.parent().map(Path::to_owned);
        let whole = self.found.iter().filter(|found| name(&found.path) == "out.palrup");
        let folders: BTreeSet<PathBuf> = whole.filter_map(|found| folder_of(&found.path)).collect();
        let is_superseded = |path: &Path| folder_of(path).is_some_and(|folder| folders.contains(&folder));
        self.found.retain(|found| name(&found.path) != "out.palrup~" || !is_superseded(&found.path));
        if let Some(path) = self.padrup_files.iter().find(|path| !is_superseded(path)) {
            let why = "PaDRUP, which is PalRUP without hints, is not supported";
            return Err(Error::malformed(format!("{}: {why}", path.display())));
        }
        Ok(())
    }

    fn add_argument(&mut self, path: &Path) -> Result<()> {
        if is_standard_stream(path) {
            self.view.note(path, None);
            self.found.push(Found { path: path.to_owned(), kind: UNNAMED_PROOF });
            return Ok(());
        }
        if self.is_listed_file(path) {
            self.view.note(path, None);
            return self.add_file(path);
        }
        let metadata = match path.metadata() {
            Ok(metadata) => Some(metadata),
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            Err(error) => return Err(Error::io("read", path.display(), &error)),
        };
        self.view.note(path, metadata.as_ref());
        match metadata {
            Some(metadata) if metadata.is_dir() => self.add_folder(path, 0),
            Some(_) => self.add_file(path),
            None => {
                self.absent.insert(path.display().to_string());
                Ok(())
            }
        }
    }

    /// A shell's `run/*` names thousands of files. One listing knows them all, and saves a system call for each.
    fn is_listed_file(&self, path: &Path) -> bool {
        let Some(entries) = self.siblings.get(parent(path)) else { return false };
        let file_type = path.file_name().and_then(|name| entries.get(name));
        file_type.is_some_and(|file_type| file_type.is_file())
    }

    /// Adds a file that was given by name.
    fn add_file(&mut self, path: &Path) -> Result<()> {
        if is_bystander(name(path)) {
            return Ok(());
        }
        if is_padrup(name(path)) {
            self.padrup_files.push(path.to_owned());
            return Ok(());
        }
        let kind = kind_by_name(path);
        self.found.push(Found { path: path.to_owned(), kind: kind.unwrap_or(UNNAMED_PROOF) });
        if kind.is_some() && !self.siblings.contains_key(parent(path)) {
            self.add_tables_in(parent(path))?;
        }
        Ok(())
    }

    /// A run's files would be misread without their tables, so those count even if they were not given.
    fn add_tables_in(&mut self, folder: &Path) -> Result<()> {
        let entries = self.list(folder)?;
        for name in entries.keys() {
            let path = folder.join(name);
            if let Some(kind @ (FileKind::Table { .. } | FileKind::Winner)) = kind_by_name(&path) {
                self.found.push(Found { path, kind });
            }
        }
        self.siblings.insert(folder.to_owned(), entries);
        Ok(())
    }

    fn add_folder(&mut self, folder: &Path, depth: usize) -> Result<()> {
        let found_before = self.found.len();
        for (entry, file_type) in &self.list(folder)? {
            let path = folder.join(entry);
            let own_name = name(&path);
            if own_name.starts_with(JOB_PREFIX) || own_name.parse::<u64>().is_ok() {
                if depth < DEEPEST_FOLDER && (file_type.is_dir() || (file_type.is_symlink() && path.is_dir())) {
                    self.add_folder(&path, depth + 1)?;
                }
            } else if is_padrup(own_name) {
                self.padrup_files.push(path);
            } else if let Some(kind) = kind_by_name(&path)
                && !file_type.is_dir()
            {
                self.found.push(Found { path, kind });
            } else if suggests_cubes(own_name) {
                self.has_cubes = true;
            }
        }
        if name(folder).starts_with(JOB_PREFIX) && self.found.len() > found_before {
            self.jobs.insert(name(folder).to_owned(), folder.display().to_string());
        }
        Ok(())
    }

    fn list(&mut self, folder: &Path) -> Result<Entries> {
        self.view.list(folder).map_err(|error| Error::io("read", folder.display(), &error))
    }
}

/// A shell's `run/*` names these files too. The filtered ones are those of Mallob's own assembler.
fn is_bystander(name: &str) -> bool {
    matches!(name, "final-epoch.txt" | "global-start-of-success-epoch.txt")
        || name.starts_with(UNFINISHED)
        || name.ends_with(".cnf")
        || name.ends_with(".filtered.lrat")
}

fn is_padrup(name: &str) -> bool {
    matches!(name, "out.padrup" | "out.padrup~")
}

fn suggests_cubes(name: &str) -> bool {
    name == "conquer.json" || [".proof", ".drat", ".lrat"].iter().any(|suffix| name.ends_with(suffix))
}

fn parent(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

/// The file's name without a compressor's suffix. It is empty if it is not UTF-8.
fn name(path: &Path) -> &str {
    without_compression_suffix(path.file_name().and_then(|name| name.to_str()).unwrap_or_default())
}

fn kind_by_name(path: &Path) -> Option<FileKind> {
    let number = |text: &str| text.parse::<u32>().ok().map(u64::from);
    match name(path) {
        "winning-id.txt" => Some(FileKind::Winner),
        "out.palrup" | "out.palrup~" => Some(FileKind::Proof { solver: number(name(parent(path))), is_palrup: true }),
        name => {
            if let Some(process) = name.strip_prefix("clauseepochs.") {
                return Some(FileKind::Table { process: number(process)? });
            }
            let solver = number(name.strip_prefix("proof.")?.strip_suffix(".lrat")?)?;
            Some(FileKind::Proof { solver: Some(solver), is_palrup: false })
        }
    }
}
