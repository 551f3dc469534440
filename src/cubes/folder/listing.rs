//! What one rank, or several, see of a folder.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::cube_name::CubeName;
use super::file_names::{names_witnesses, spells_a_cube, stem};
use super::layout::{Split, cube_of_folder};
use super::manifest::Manifest;
use crate::clause::Var;
use crate::cluster::{Cluster, Surveys};
use crate::error::{Error, Result};
use crate::storage::{Temporary, View, file_size};

/// The sizes of proof files, by their paths within the folder.
pub(super) type Sizes = BTreeMap<String, u64>;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Detail {
    /// Every size is given as 0. A parallel file system would take minutes for those of a large campaign.
    Names,
    Sizes,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Listing {
    pub has_folder: bool,
    pub has_manifest: bool,
    pub sizes: Sizes,
    /// The variables of each cube that was split again.
    pub splits: BTreeMap<CubeName, Vec<Var>>,
    /// The paths of temporary files and folders, of jobs that are running or were killed.
    pub temporaries: BTreeSet<String>,
}

impl Listing {
    /// Collective.
    pub fn of_each_rank(cluster: &Cluster, folder: &Path, detail: Detail) -> Result<Surveys<Self>> {
        let mut view = View::default();
        let (mut listing, subfolders) = Self::list(folder, &mut view)?;
        cluster.survey_once(&view, || {
            for (cube, subfolder) in subfolders {
                if let Some(variables) = Split::variables_in(&folder.join(subfolder))? {
                    listing.splits.insert(cube, variables);
                }
            }
            if detail == Detail::Sizes {
                for (name, size) in &mut listing.sizes {
                    *size = file_size(&folder.join(name));
                }
            }
            Ok(listing)
        })
    }

    /// Finds the names of the proofs, and returns the subfolders of split cubes too.
    fn list(folder: &Path, view: &mut View) -> Result<(Self, Vec<(CubeName, String)>)> {
        let mut listing = Self { has_manifest: Manifest::path(folder).exists(), ..Self::default() };
        let mut of_split_cubes = Vec::new();
        let mut prefixes = vec![String::new()];
        while let Some(prefix) = prefixes.pop() {
            let entries = match view.list(&folder.join(&prefix)) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                Err(error) if error.kind() == io::ErrorKind::NotADirectory && !prefix.is_empty() => continue,
                entries => entries.map_err(|error| Error::io("read", folder.join(&prefix).display(), &error))?,
            };
            listing.has_folder = true;
            for name in entries.keys().filter_map(|name| name.to_str()) {
                let path = format!("{prefix}{name}");
                if Temporary::has_such_a_name(name) {
                    listing.temporaries.insert(path);
                } else if stem(name).is_some() {
                    listing.sizes.insert(path, 0);
                } else if let Some(cube) = cube_of_folder(&path) {
                    prefixes.push(format!("{path}/"));
                    if cube.given_number().is_some() {
                        of_split_cubes.push((cube, path));
                    }
                }
            }
        }
        Ok((listing, of_split_cubes))
    }

    /// A proof with witnesses may well lie beside the DRAT or LRAT that was made of it, and is then left alone.
    pub(super) fn without_needless_witnesses(mut self) -> Self {
        let others = self.sizes.keys().filter(|name| !names_witnesses(name));
        if self.sizes.keys().any(|name| names_witnesses(name)) {
            let stems: BTreeSet<String> = others.filter_map(|name| stem(name)).map(Into::into).collect();
            self.sizes.retain(|name, _| !names_witnesses(name) || stem(name).is_none_or(|stem| !stems.contains(stem)));
        }
        self
    }

    /// Where two disks hold a file of one name, the smaller is taken for an unfinished copy.
    pub fn unite(mut self, other: &Self) -> Self {
        for (name, &size) in &other.sizes {
            let largest = self.sizes.entry(name.clone()).or_default();
            *largest = size.max(*largest);
        }
        self.splits.extend(other.splits.clone());
        self.temporaries.extend(other.temporaries.clone());
        self.has_folder |= other.has_folder;
        self.has_manifest |= other.has_manifest;
        self
    }
}

/// Whether this rank sees a manifest in `folder`, or a proof that is named by a cube's literals.
pub(crate) fn holds_cubes(folder: &Path) -> bool {
    let names_a_cube = |entry: fs::DirEntry| entry.file_name().to_str().is_some_and(spells_a_cube);
    Manifest::path(folder).exists() || fs::read_dir(folder).is_ok_and(|entries| entries.flatten().any(names_a_cube))
}

/// Whether this rank sees a proof in `folder` that is named by a number.
#[cfg(feature = "solver")]
pub(crate) fn has_numbered_proofs(folder: &Path) -> Result<bool> {
    let (listing, _) = Listing::list(folder, &mut View::default())?;
    Ok(listing.sizes.keys().any(|name| super::layout::ProofName::of(name).is_some()))
}
