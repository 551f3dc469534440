//! Where a folder of `conquer` keeps the files of a cube.
//!
//! The proof of cube 1017 is `1017.lrat`. If that cube was split, `1017.split` is a folder with the proofs of its
//! pieces, and with a file that names the variables. In a large campaign, both lie in the group `1000-1999`.

use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::cube_name::CubeName;
use super::file_names::{is_cover, number};
use crate::clause::{Lit, Var};
use crate::error::{Error, Result};
use crate::storage::Versioned;

pub(crate) const LRAT: &str = "lrat";
pub(crate) const PACKED_LRAT: &str = "lrat.zst";
pub(crate) const PACKED_DRAT: &str = "drat.zst";
/// The suffixes that `conquer` gives proofs. A file with one hides those with later ones, an unchecked proof,
/// and all others.
const OWN_SUFFIXES: [&str; 3] = [LRAT, PACKED_LRAT, PACKED_DRAT];

/// A solver's proof waits in the folder as `unchecked-17.proof` while it is checked, so that a killed job loses no solve.
const UNCHECKED_PREFIX: &str = "unchecked-";
const UNCHECKED_SUFFIX: &str = "proof";

const SPLIT_SUFFIX: &str = "split";
const SPLIT_FILE: &str = "split.json";

/// The most variables of one split. The limit keeps its folder modest.
pub(crate) const MAX_SPLIT_DEPTH: u32 = 10;

/// What the path of a proof, within the folder, says of it.
pub(crate) struct ProofName {
    pub cube: CubeName,
    /// Of two files for one cube, the one with the lower value counts.
    pub source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Source {
    /// `conquer` has kept it, with this one of its suffixes.
    Kept(usize),
    /// A job is checking it, or was killed while it did.
    Unchecked,
    OtherTool,
}

impl ProofName {
    pub fn of(path: &str) -> Option<Self> {
        let (folders, file) = path.rsplit_once('/').unwrap_or(("", path));
        let unchecked = file.strip_prefix(UNCHECKED_PREFIX);
        let file = unchecked.unwrap_or(file);
        let (cube, stem) = match number(file) {
            Some(number) => (cube_of_folder(folders)?.piece(number), number.to_string()),
            None if folders.is_empty() && is_cover(file) => (CubeName::COVER, CubeName::COVER.to_string()),
            None => return None,
        };
        let suffix = file.strip_prefix(&stem).and_then(|rest| rest.strip_prefix('.'));
        let source = match OWN_SUFFIXES.iter().position(|&own| Some(own) == suffix) {
            Some(position) if unchecked.is_none() => Source::Kept(position),
            _ if unchecked.is_some() && suffix == Some(UNCHECKED_SUFFIX) => Source::Unchecked,
            _ => Source::OtherTool,
        };
        Some(Self { cube, source })
    }

    /// Whether `conquer` gives such names.
    pub fn is_own(&self) -> bool {
        self.source != Source::OtherTool
    }
}

/// The cube whose pieces lie in the subfolder at `path`. For the folder itself and for a group, the name is empty.
pub(super) fn cube_of_folder(path: &str) -> Option<CubeName> {
    let is_number = |word: &str| word.parse::<usize>().is_ok();
    let is_group = |name: &&str| name.split_once('-').is_some_and(|(first, last)| is_number(first) && is_number(last));
    let mut names = path.split_terminator('/').peekable();
    names.next_if(is_group);
    names
        .map(|name| name.strip_suffix(SPLIT_SUFFIX)?.strip_suffix('.')?.parse().ok())
        .collect::<Option<_>>()
        .map(CubeName)
}

/// The variables on which a cube was split again.
#[derive(Serialize, Deserialize)]
pub(super) struct Split {
    version: u32,
    variables: Vec<u32>,
}

impl Versioned for Split {
    const VERSION: u32 = 1;
    const CONTENT: &str = "split of a cube";

    fn version(&self) -> u32 {
        self.version
    }
}

impl Split {
    /// `None` if the subfolder has no such file, as on the disk of a rank that has only solved some pieces.
    pub fn variables_in(subfolder: &Path) -> Result<Option<Vec<Var>>> {
        let path: PathBuf = subfolder.join(SPLIT_FILE);
        if !exists(&path)? {
            return Ok(None);
        }
        let variable = |number: u32| Some(Lit::from_dimacs(number.into())?.var());
        match Self::read(&path)?.variables.into_iter().map(variable).collect::<Option<Vec<Var>>>() {
            Some(variables) if (1..=MAX_SPLIT_DEPTH as usize).contains(&variables.len()) => Ok(Some(variables)),
            _ => Err(Error::malformed(format!("{}: a split needs 1 to {MAX_SPLIT_DEPTH} variables", path.display()))),
        }
    }
}

/// Where a job puts new files.
#[cfg(feature = "solver")]
#[derive(Clone, Copy)]
pub(crate) struct Layout<'a> {
    pub folder: &'a Path,
    pub has_groups: bool,
}

#[cfg(feature = "solver")]
impl Layout<'_> {
    const CUBES_PER_GROUP: usize = 1000;

    /// The path of a cube's file with this `suffix`. Its folder is made.
    pub fn path_of(self, cube: &CubeName, suffix: &str) -> Result<PathBuf> {
        let mut folder = self.folder.to_owned();
        let Some((number, parents)) = cube.0.split_last() else { return Ok(folder.join(format!("{cube}.{suffix}"))) };
        if self.has_groups {
            let first = cube.0[0] - cube.0[0] % Self::CUBES_PER_GROUP;
            folder.push(format!("{first}-{}", first + Self::CUBES_PER_GROUP - 1));
        }
        folder.extend(parents.iter().map(|parent| format!("{parent}.{SPLIT_SUFFIX}")));
        create_folder(&folder)?;
        Ok(folder.join(format!("{number}.{suffix}")))
    }

    /// Where a proof of the `cube` waits for its check. Its folder is made.
    pub fn unchecked_path_of(self, cube: &CubeName) -> Result<PathBuf> {
        let path = self.path_of(cube, UNCHECKED_SUFFIX)?;
        let name = path.file_name().expect("a proof has a name").display();
        Ok(path.with_file_name(format!("{UNCHECKED_PREFIX}{name}")))
    }

    /// If another job has split the cube meanwhile, its variables stay, and so do its proofs.
    pub fn record_split(self, cube: &CubeName, variables: &[Var]) -> Result<()> {
        assert!((1..=MAX_SPLIT_DEPTH as usize).contains(&variables.len()), "every later job must read the split");
        let subfolder = self.path_of(cube, SPLIT_SUFFIX)?;
        create_folder(&subfolder)?;
        let split =
            Split { version: Split::VERSION, variables: variables.iter().map(|variable| variable.get()).collect() };
        crate::storage::write_once(&subfolder.join(SPLIT_FILE), &split.to_json()?).map(drop)
    }
}

#[cfg(feature = "solver")]
pub(super) fn create_folder(path: &Path) -> Result<()> {
    std::fs::create_dir_all(path).map_err(|error| Error::io("create", path.display(), &error))
}

/// Brings the names in a folder to the disk.
#[cfg(feature = "solver")]
pub(crate) fn sync_folder(path: &Path) -> Result<()> {
    match std::fs::File::open(path).and_then(|folder| folder.sync_all()) {
        // Some file systems cannot do that, and need not.
        Err(error) if matches!(error.kind(), io::ErrorKind::InvalidInput | io::ErrorKind::Unsupported) => Ok(()),
        synced => synced.map_err(|error| Error::io("write", path.display(), &error)),
    }
}

/// The files with this `suffix` in a folder that need not exist, by their names.
pub(super) fn files_in(folder: &Path, suffix: &str) -> Result<Vec<PathBuf>> {
    let listed = std::fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = match listed {
        Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => Vec::new(),
        listed => listed.map_err(|error| Error::io("read", folder.display(), &error))?,
    };
    paths.retain(|path| path.as_os_str().as_encoded_bytes().ends_with(suffix.as_bytes()));
    paths.sort();
    Ok(paths)
}

/// A file that cannot be looked at is an error, and not absent.
pub(super) fn exists(path: &Path) -> Result<bool> {
    match path.try_exists() {
        Err(error) if error.kind() == io::ErrorKind::NotADirectory => Ok(false),
        found => found.map_err(|error| Error::io("read", path.display(), &error)),
    }
}

/// Frees the name for a new file. The file may be someone else's, so it is kept under another.
#[cfg(feature = "solver")]
pub(crate) fn set_aside(path: &Path) -> Result<()> {
    let mut names = (1..).map(|count| [path.as_os_str(), format!(".rejected-{count}").as_ref()].join("".as_ref()));
    let aside = names.find(|name| std::fs::symlink_metadata(name).is_err()).expect("the names never end");
    if unless_gone(std::fs::rename(path, &aside)).map_err(|error| Error::io("rename", path.display(), &error))? {
        tracing::warn!("{} is kept as {}", path.display(), aside.display());
    }
    Ok(())
}

/// Answers false where another rank or job was first.
#[cfg(feature = "solver")]
pub(crate) fn unless_gone(change: io::Result<()>) -> io::Result<bool> {
    match change {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(false),
        change => change.map(|()| true),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_tells_the_cube_and_who_wrote_the_proof() {
        let cases = [
            ("1000-1999/1017.split/2.drat.zst", Some(("1017/2", Source::Kept(2)))),
            ("3.split/unchecked-0.proof", Some(("3/0", Source::Unchecked))),
            ("unchecked-cover.proof", Some(("cover", Source::Unchecked))),
            ("unchecked-3.lrat", Some(("3", Source::OtherTool))),
            ("03.lrat", Some(("3", Source::OtherTool))),
            ("3.split/cover.lrat", None),
            ("unchecked-3.proof.rejected-1", None),
        ];
        for (path, expected) in cases {
            let found = ProofName::of(path).map(|name| (name.cube.to_string(), name.source));
            assert_eq!(found, expected.map(|(cube, source)| (cube.into(), source)), "{path}");
        }
    }
}
