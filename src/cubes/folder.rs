//! Finds the cubes' proofs in a folder, of which each rank may see all, some or none.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use serde::{Deserialize, Serialize};

use super::manifest::Manifest;
use crate::clause::{Clauses, Lit};
use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::Problem;
use crate::storage::{View, without_compression_suffix};

/// The cubes, and the proofs that this rank sees.
pub(crate) struct Folder {
    pub cubes: Clauses,
    /// With their cubes' indices, the largest file first.
    pub proofs: Vec<(usize, PathBuf)>,
    /// Whether files are named by number, and not by literals.
    pub is_numbered: bool,
}

/// The sizes of proof files, by name.
type Sizes = BTreeMap<String, u64>;

/// The names of the proof files that this rank sees in `folder`. `None` if there is no such folder.
pub(super) fn list(folder: &Path, view: &mut View) -> Result<Option<Vec<String>>> {
    let entries = match view.list(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        entries => entries.map_err(|error| Error::io("read", folder.display(), &error))?,
    };
    Ok(Some(
        entries.into_keys().filter_map(|name| name.into_string().ok()).filter(|name| stem(name).is_some()).collect(),
    ))
}

/// The name that `conquer` gives the proof of a cube.
pub(super) fn own_name(index: usize) -> String {
    format!("{index}.lrat")
}

fn stem(name: &str) -> Option<&str> {
    let (stem, suffix) = without_compression_suffix(name).rsplit_once('.')?;
    matches!(suffix, "proof" | "drat" | "drup" | "lrat").then_some(stem)
}

/// The number in `7.lrat` or `cube-007.drat`.
pub(super) fn number(name: &str) -> Option<usize> {
    stem(name)?.trim_start_matches(|letter: char| !letter.is_ascii_digit()).parse().ok()
}

/// The cube in `63_n85_74.proof`.
fn decisions(name: &str) -> Option<Vec<Lit>> {
    let literal = |word: &str| {
        let digits = word.strip_prefix(['n', '-']).unwrap_or(word);
        let lit = Lit::from_dimacs(digits.parse::<u32>().ok()?.into())?;
        Some(if digits == word { lit } else { !lit })
    };
    stem(name)?.split('_').map(literal).collect()
}

impl Folder {
    /// Decides from what all ranks see together. Only the root's `known` counts.
    pub fn agree(cluster: &Cluster, folder: &Path, known: Known) -> Result<Self> {
        let mut view = View::default();
        let names = list(folder, &mut view)?;
        let sized = |name: String| (name.clone(), fs::metadata(folder.join(name)).map_or(0, |found| found.len()));
        let surveys = cluster.survey_once(&view, || {
            let sizes = names.map(|names| names.into_iter().map(sized).collect());
            Ok(Survey { sizes, has_manifest: Manifest::path(folder).exists() })
        })?;
        let all = || surveys.distinct.iter().cloned().fold(Survey::default(), Survey::unite);
        let Choice { cubes, is_numbered, mut files } = cluster.on_root(|| choose(folder, all(), known))?;
        let mine = &surveys.of(cluster.rank()).sizes;
        files.retain(|file| mine.as_ref().and_then(|sizes| sizes.get(&file.name)) == Some(&file.size));
        files.sort_by_key(|file| std::cmp::Reverse(file.size));
        let proofs = files.into_iter().map(|file| (file.cube, folder.join(file.name))).collect();
        Ok(Self { proofs, is_numbered, cubes })
    }

    /// A cube, for a message.
    pub fn describe(&self, index: usize) -> String {
        let number = if self.is_numbered { format!("{index} ") } else { String::new() };
        format!("cube {number}{}", super::cube::show(self.cubes.get(index)))
    }
}

/// The cubes that are known apart from the proofs' names.
pub(crate) enum Known {
    /// The proofs are named by their numbers in this list.
    Listed(Clauses),
    /// Those of an iCNF, if any. They count unless the names spell out cubes.
    InFormula(Clauses),
}

impl Known {
    /// From the file `cubes`, or else the manifest in `folder`, or else the root's `in_formula`.
    pub fn agree(cluster: &Cluster, cubes: Option<&Path>, folder: &Path, in_formula: Clauses) -> Result<Self> {
        let listed = match cubes {
            Some(path) => cluster.is_root().then(|| Problem::read_cubes(path)).transpose()?,
            None => Manifest::agree(cluster, folder)?.map(|manifest| manifest.cubes()),
        };
        Ok(listed.map_or(Self::InFormula(in_formula), Self::Listed))
    }
}

/// What one rank, or several, see of the folder.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Survey {
    sizes: Option<Sizes>,
    has_manifest: bool,
}

impl Survey {
    /// Where two disks hold a file of one name, the smaller is taken for an unfinished copy.
    fn unite(mut self, other: Self) -> Self {
        if let Some(more) = other.sizes {
            let sizes = self.sizes.get_or_insert_default();
            for (name, size) in more {
                sizes.entry(name).and_modify(|known| *known = size.max(*known)).or_insert(size);
            }
        }
        Self { has_manifest: self.has_manifest | other.has_manifest, ..self }
    }
}

/// The cubes, and the one file for each that is taken as its proof.
#[derive(Serialize, Deserialize)]
struct Choice {
    cubes: Clauses,
    is_numbered: bool,
    files: Vec<ProofFile>,
}

#[derive(Serialize, Deserialize)]
struct ProofFile {
    cube: usize,
    name: String,
    size: u64,
}

fn choose(folder: &Path, view: Survey, known: Known) -> Result<Choice> {
    let shown = folder.display();
    let sizes = view.sizes.ok_or_else(|| Error::system(format!("cannot read {shown}: no such folder")))?;
    let file = |cube: usize, name: &String| ProofFile { cube, name: name.clone(), size: sizes[name] };
    let cubes = match known {
        Known::Listed(cubes) => cubes,
        Known::InFormula(cubes) if cubes.len() > 0 && are_numbered(&sizes) => cubes,
        Known::InFormula(_) => {
            refuse_numbered(folder, &sizes)?;
            let named = by_cube(folder, &sizes, decisions)?;
            if named.is_empty() {
                return Err(Error::malformed(format!(
                    "{shown} holds no proof that is named like 63_n85_74.proof; numbered ones need --cubes"
                )));
            }
            let files = named.values().enumerate().map(|(cube, name)| file(cube, name)).collect();
            return Ok(Choice { cubes: named.keys().collect(), is_numbered: false, files });
        }
    };
    let numbered = if view.has_manifest {
        sizes.keys().filter_map(|name| Some((conquered_cube(name, &sizes, cubes.len())?, name))).collect()
    } else {
        by_cube(folder, &sizes, number)?
    };
    if let Some((_, name)) = numbered.last_key_value().filter(|(last, _)| **last >= cubes.len()) {
        return Err(Error::malformed(format!(
            "{} is the proof of no cube: there are {}, numbered from 0",
            folder.join(name).display(),
            cubes.len()
        )));
    }
    let files = numbered.into_iter().map(|(cube, name)| file(cube, name)).collect();
    Ok(Choice { cubes, is_numbered: true, files })
}

/// `3.proof` can be either. But cubes that cover everything have a negative literal, and no literal is 0.
fn are_numbered(sizes: &Sizes) -> bool {
    sizes.keys().any(|name| number(name) == Some(0)) || !sizes.keys().any(|name| spells_a_cube(name))
}

fn spells_a_cube(name: &str) -> bool {
    decisions(name).is_some_and(|cube| cube.len() > 1 || cube[0].is_negative())
}

/// Numbers that were taken for literals would get good proofs rejected, for cubes that they are not about.
fn refuse_numbered(folder: &Path, sizes: &Sizes) -> Result<()> {
    let numbered: Vec<&String> = sizes.keys().filter(|name| number(name).is_some()).collect();
    match numbered[..] {
        [first, second, ..] if !sizes.keys().any(|name| spells_a_cube(name)) => Err(Error::malformed(format!(
            "the proofs in {} are numbered ({first}, {second}), and numbered ones need --cubes to say what their cubes are",
            folder.display()
        ))),
        _ => Ok(()),
    }
}

/// In a folder of `conquer`, its own file for a cube hides all others, and strays do no harm.
fn conquered_cube(name: &str, sizes: &Sizes, cubes: usize) -> Option<usize> {
    number(name).filter(|&cube| cube < cubes && (name == own_name(cube) || !sizes.contains_key(&own_name(cube))))
}

fn by_cube<'a, K: Ord>(
    folder: &Path,
    sizes: &'a Sizes,
    cube: impl Fn(&str) -> Option<K>,
) -> Result<BTreeMap<K, &'a String>> {
    let (mut found, mut strays) = (BTreeMap::new(), Vec::new());
    for name in sizes.keys() {
        match cube(name).map(|cube| found.insert(cube, name)) {
            None => strays.push(name),
            Some(Some(other)) => {
                return Err(Error::malformed(format!(
                    "{} and {other} are proofs of the same cube",
                    folder.join(name).display()
                )));
            }
            Some(None) => {}
        }
    }
    if let Some(first) = strays.first() {
        tracing::warn!(
            "ignoring {}, whose name is no cube's ({} such files)",
            folder.join(first).display(),
            strays.len()
        );
    }
    Ok(found)
}
