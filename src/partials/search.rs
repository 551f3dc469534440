//! Finds a run's files by their names, among the paths that one rank is given.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::storage::{Entries, View, is_standard_stream, without_compression_suffix};

/// `solve` leaves this, with each rank's number after it, beside partial proofs that refute nothing.
pub(crate) const UNFINISHED: &str = "unfinished.";

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum FileKind {
    Proof { solver: Option<u64>, palrup: bool },
    Table { process: u64 },
    Winner,
}

pub(super) struct Found {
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
    /// The paths of Mallob's `proof#N` folders, by name.
    pub jobs: BTreeMap<String, String>,
    /// The arguments that do not exist.
    pub absent: BTreeSet<String>,
    /// Whether a folder has files that are named like the proofs of cubes.
    pub has_cubes: bool,
    pub view: View,
    /// What is beside the files that were given one by one, by folder.
    siblings: BTreeMap<PathBuf, Entries>,
    /// The PaDRUP files that were met.
    without_hints: Vec<PathBuf>,
}

impl Search {
    pub fn of<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Result<Self> {
        let mut search = Self::default();
        for path in paths {
            search.argument(path)?;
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
        match self.without_hints.iter().find(|path| !is_superseded(path)) {
            Some(path) => Err(Error::malformed(format!(
                "{}: PaDRUP, which is PalRUP without hints, is not supported",
                path.display()
            ))),
            None => Ok(()),
        }
    }

    fn argument(&mut self, path: &Path) -> Result<()> {
        let unnamed = FileKind::Proof { solver: None, palrup: false };
        if is_standard_stream(path) {
            self.view.note(path, None);
            self.found.push(Found { path: path.to_owned(), kind: unnamed });
            return Ok(());
        }
        let folder = path.parent().unwrap_or(path);
        // A shell's `run/*` names thousands of files, and one listing knows them all.
        let listed = self.siblings.get(folder).and_then(|entries| entries.get(path.file_name()?));
        if listed.is_some_and(|file_type| file_type.is_file()) {
            self.view.note(path, None);
        } else {
            let found = match path.metadata() {
                Err(error) if error.kind() == io::ErrorKind::NotFound => None,
                found => Some(found.map_err(|error| Error::io("read", path.display(), &error))?),
            };
            self.view.note(path, found.as_ref());
            match found {
                None => {
                    self.absent.insert(path.display().to_string());
                    return Ok(());
                }
                Some(found) if found.is_dir() => return self.folder(path, 0),
                Some(_) => {}
            }
        }
        if is_bystander(name(path)) {
            return Ok(());
        }
        if is_padrup(name(path)) {
            self.without_hints.push(path.to_owned());
            return Ok(());
        }
        let named_kind = kind_by_name(path);
        self.found.push(Found { path: path.to_owned(), kind: named_kind.unwrap_or(unnamed) });
        // Without their tables, a run's files would be misread.
        if named_kind.is_some() && !self.siblings.contains_key(folder) {
            let entries = self.list(folder)?;
            for path in entries.keys().map(|name| folder.join(name)) {
                if let Some(kind @ (FileKind::Table { .. } | FileKind::Winner)) = kind_by_name(&path) {
                    self.found.push(Found { path, kind });
                }
            }
            self.siblings.insert(folder.to_owned(), entries);
        }
        Ok(())
    }

    fn folder(&mut self, folder: &Path, depth: usize) -> Result<()> {
        let (entries, before) = (self.list(folder)?, self.found.len());
        for (path, file_type) in entries.iter().map(|(name, file_type)| (folder.join(name), file_type)) {
            let own = name(&path);
            // A job's folder, then PalRUP's two levels.
            if own.starts_with("proof#") || own.parse::<u64>().is_ok() {
                if depth < 3 && (file_type.is_dir() || file_type.is_symlink() && path.is_dir()) {
                    self.folder(&path, depth + 1)?;
                }
            } else if is_padrup(own) {
                self.without_hints.push(path);
            } else if let Some(kind) = kind_by_name(&path).filter(|_| !file_type.is_dir()) {
                self.found.push(Found { path, kind });
            } else {
                self.has_cubes |=
                    own == "conquer.json" || [".proof", ".drat", ".lrat"].iter().any(|end| own.ends_with(end));
            }
        }
        if name(folder).starts_with("proof#") && self.found.len() > before {
            self.jobs.insert(name(folder).to_owned(), folder.display().to_string());
        }
        Ok(())
    }

    fn list(&mut self, folder: &Path) -> Result<Entries> {
        self.view.list(folder).map_err(|error| Error::io("read", folder.display(), &error))
    }
}

/// A shell's `run/*` names these too. The filtered files are those of Mallob's own assembler.
fn is_bystander(name: &str) -> bool {
    matches!(name, "final-epoch.txt" | "global-start-of-success-epoch.txt")
        || name.starts_with(UNFINISHED)
        || name.ends_with(".cnf")
        || name.ends_with(".filtered.lrat")
}

fn is_padrup(name: &str) -> bool {
    matches!(name, "out.padrup" | "out.padrup~")
}

fn name(path: &Path) -> &str {
    without_compression_suffix(path.file_name().and_then(|name| name.to_str()).unwrap_or_default())
}

fn kind_by_name(path: &Path) -> Option<FileKind> {
    let number = |text: Option<&str>| text?.parse::<u32>().ok().map(u64::from);
    match name(path) {
        "winning-id.txt" => Some(FileKind::Winner),
        "out.palrup" | "out.palrup~" => Some(FileKind::Proof { solver: number(path.parent().map(name)), palrup: true }),
        name => {
            let solver = number(name.strip_prefix("proof.").and_then(|rest| rest.strip_suffix(".lrat")));
            let table = number(name.strip_prefix("clauseepochs.")).map(|process| FileKind::Table { process });
            table.or(solver.map(|_| FileKind::Proof { solver, palrup: false }))
        }
    }
}
