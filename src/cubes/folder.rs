//! Finds the cubes' proofs in a folder, of which each rank may see all, some or none.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use rustc_hash::FxHashMap;

use crate::cluster::Cluster;
use crate::error::{Error, Result};
use crate::formats::{Clauses, Lit, MAX_VARIABLE, positive};
use crate::storage::without_compression_suffix;

/// The cubes, and the proofs that this rank sees.
pub(super) struct Folder {
    pub cubes: Clauses,
    /// With their cubes' indices, the largest file first.
    pub proofs: Vec<(usize, PathBuf)>,
    /// Whether files are named by number, and not by literals.
    pub is_numbered: bool,
}

/// The names of the proof files in `folder`, the largest first. `None` if there is no such folder.
pub(super) fn list(folder: &Path) -> Result<Option<Vec<String>>> {
    let entries = match fs::read_dir(folder) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        entries => entries
            .and_then(Iterator::collect::<io::Result<Vec<_>>>)
            .map_err(|error| Error::io("read", folder.display(), &error))?,
    };
    let sized = |entry: fs::DirEntry| {
        Some((entry.metadata().map_or(0, |found| found.len()), entry.file_name().into_string().ok()?))
    };
    let mut files: Vec<_> = entries.into_iter().filter_map(sized).filter(|(_, name)| stem(name).is_some()).collect();
    files.sort_unstable_by(|one, other| other.cmp(one));
    Ok(Some(files.into_iter().map(|(_, name)| name).collect()))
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
        let variable = digits.parse().ok().filter(|variable| (1..=MAX_VARIABLE).contains(variable))?;
        Some(positive(variable) | Lit::from(digits != word))
    };
    stem(name)?.split('_').map(literal).collect()
}

impl Folder {
    /// The root may know the `cubes`. If not, the files' names tell them.
    pub fn agree(cluster: &Cluster, folder: &Path, cubes: Option<Clauses>) -> Result<Self> {
        let names = list(folder)?;
        let known = cluster.reduce(names.clone(), |one, other| {
            let mut names: Vec<_> = one.into_iter().chain(other).reduce(|one, other| [one, other].concat())?;
            names.sort_unstable();
            names.dedup();
            Some(names)
        })?;
        let (cubes, is_numbered) = cluster.broadcast(known.map(|names| settle(folder, names, cubes)).transpose()?)?;
        let indices: FxHashMap<&[Lit], usize> = cubes.iter().zip(0..).filter(|_| !is_numbered).collect();
        let index = |name: &str| if is_numbered { number(name) } else { indices.get(&decisions(name)?[..]).copied() };
        let proofs = names.into_iter().flatten().filter_map(|name| Some((index(&name)?, folder.join(name)))).collect();
        Ok(Self { proofs, is_numbered, cubes })
    }

    /// A cube, for a message.
    pub fn describe(&self, index: usize) -> String {
        let number = if self.is_numbered { format!("{index} ") } else { String::new() };
        format!("cube {number}{}", super::show(self.cubes.get(index)))
    }
}

/// The cubes, and whether they are numbered, from the `names` that any rank sees.
fn settle(folder: &Path, names: Option<Vec<String>>, cubes: Option<Clauses>) -> Result<(Clauses, bool)> {
    let shown = folder.display();
    let names = names.ok_or_else(|| Error::system(format!("cannot read {shown}: no such folder")))?;
    let Some(cubes) = cubes else {
        let named = by_cube(folder, &names, decisions)?;
        if named.is_empty() {
            return Err(Error::malformed(format!(
                "{shown} holds no proof that is named like 63_n85_74.proof; numbered ones need --cubes"
            )));
        }
        return Ok((named.keys().collect(), false));
    };
    match by_cube(folder, &names, number)?.last_key_value() {
        Some((&last, name)) if last >= cubes.len() => Err(Error::malformed(format!(
            "{} is the proof of no cube: there are {}, numbered from 0",
            folder.join(name).display(),
            cubes.len()
        ))),
        _ => Ok((cubes, true)),
    }
}

fn by_cube<'a, K: Ord>(
    folder: &Path,
    names: &'a [String],
    cube: impl Fn(&str) -> Option<K>,
) -> Result<BTreeMap<K, &'a String>> {
    let (mut found, mut strays) = (BTreeMap::new(), Vec::new());
    for name in names {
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
