//! Decides which cubes a folder is about, and which file is the proof of each.

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::cube_name::CubeName;
use super::file_names::{decisions, is_cover, number, spells_a_cube};
use super::layout::ProofName;
use super::listing::{Detail, Listing, Sizes};
use super::manifest::Manifest;
use crate::clause::{Clauses, Lit};
use crate::cluster::{Cluster, Surveys};
use crate::cubes::cube::{cube_over, negations, show};
use crate::error::{Error, Result};
use crate::formats::Problem;

/// The cubes, and their proofs. The *cover*, which proves that they leave nothing open, has the index after the last cube.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Folder {
    /// The cubes that need a proof. In place of one that was split again, they have its pieces.
    pub cubes: Clauses,
    /// By index, the cubes' names. It is empty where files are named by literals.
    pub(in crate::cubes) names: Vec<CubeName>,
    /// The cubes before any was split again, unless none was.
    given: Option<Clauses>,
    /// The files that are taken as proofs, on any rank's disk.
    pub(in crate::cubes) files: Vec<ProofFile>,
    /// The paths of the temporary files, within the folder.
    pub(in crate::cubes) temporaries: Vec<String>,
    /// Those proofs that this rank sees, each with its index, the largest first.
    #[serde(skip)]
    pub proofs: Vec<(usize, PathBuf)>,
}

#[derive(Serialize, Deserialize)]
pub(in crate::cubes) struct ProofFile {
    pub index: usize,
    /// Its path within the folder.
    pub name: String,
    pub size: u64,
}

type HasReceipt<'a> = &'a dyn Fn(&CubeName, &[Lit]) -> bool;

impl Folder {
    /// Decides from what all ranks see together. Only the root's `known` counts.
    ///
    /// Collective.
    pub(in crate::cubes) fn agree(cluster: &Cluster, path: &Path, known: Known, detail: Detail) -> Result<Self> {
        Self::of_listings(cluster, path, known, &Listing::of_each_rank(cluster, path, detail)?, &|_, _| false)
    }

    /// As [`Self::agree`], but a cube that `has_receipt` needs no pieces. Only the root asks that.
    ///
    /// Collective.
    pub(in crate::cubes) fn of_listings(
        cluster: &Cluster,
        path: &Path,
        known: Known,
        listings: &Surveys<Listing>,
        has_receipt: HasReceipt,
    ) -> Result<Self> {
        let united = || listings.distinct.iter().fold(Listing::default(), Listing::unite).without_needless_witnesses();
        let mut folder = cluster.on_root(|| choose(path, &united(), known, has_receipt))?;
        folder.assert_consistent();
        folder.files.sort_by_key(|file| std::cmp::Reverse(file.size));
        for file in &folder.files {
            if listings.of(cluster.rank()).sizes.get(&file.name) == Some(&file.size) {
                folder.proofs.push((file.index, path.join(&file.name)));
            }
        }
        Ok(folder)
    }

    pub fn cover_index(&self) -> usize {
        self.cubes.len()
    }

    /// For a folder whose cubes are numbered.
    #[cfg(feature = "solver")]
    pub(in crate::cubes) fn name(&self, index: usize) -> CubeName {
        if index == self.cover_index() { CubeName::COVER } else { self.names[index].clone() }
    }

    /// The cover has none.
    pub fn literals(&self, index: usize) -> &[Lit] {
        if index == self.cover_index() { &[] } else { self.cubes.get(index) }
    }

    pub fn given(&self) -> &Clauses {
        self.given.as_ref().unwrap_or(&self.cubes)
    }

    /// The indices of the cubes that stand for the given cube with this `number`.
    pub fn pieces_of(&self, number: usize) -> Range<usize> {
        if self.given.is_none() {
            return number..number + 1;
        }
        let start_of = |number: usize| self.names.partition_point(|name| name.given_number() < Some(number));
        start_of(number)..start_of(number + 1)
    }

    /// What the cover refutes: the `formula`, and then the negation of each given cube.
    pub fn cover_formula(&self, formula: &Clauses) -> Clauses {
        let mut clauses = formula.clone();
        clauses.append(&negations(self.given()));
        clauses
    }

    /// A cube, for a message.
    pub fn describe(&self, index: usize) -> String {
        match self.names.get(index) {
            _ if index == self.cover_index() => "the cover".into(),
            Some(name) => format!("cube {name} {}", show(self.cubes.get(index))),
            None => format!("cube {}", show(self.cubes.get(index))),
        }
    }

    fn assert_consistent(&self) {
        assert!(self.names.is_empty() || self.names.len() == self.cubes.len(), "all cubes have names, or none");
        assert!(self.names.is_sorted_by(|one, next| one < next), "`pieces_of` searches the names");
        let is_ascending = self.files.is_sorted_by(|one, next| one.index < next.index);
        assert!(
            is_ascending && self.files.last().is_none_or(|last| last.index <= self.cover_index()),
            "a cube has one proof"
        );
    }

    fn take_file(&mut self, index: usize, name: &str, sizes: &Sizes) {
        self.files.push(ProofFile { index, name: name.into(), size: sizes[name] });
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
    /// From the file `cubes`, or else the manifest in `folder`, or else `in_formula`. Only the root's result counts.
    ///
    /// Collective.
    pub fn agree(cluster: &Cluster, cubes: Option<&Path>, folder: &Path, in_formula: Clauses) -> Result<Self> {
        if let Some(path) = cubes {
            return Ok(if cluster.is_root() {
                Self::Listed(Problem::read_cubes(path)?)
            } else {
                Self::InFormula(in_formula)
            });
        }
        match Manifest::agree(cluster, folder)? {
            Some(manifest) => Ok(Self::Listed(manifest.cubes())),
            None => Ok(Self::InFormula(in_formula)),
        }
    }
}

fn choose(path: &Path, listing: &Listing, known: Known, has_receipt: HasReceipt) -> Result<Folder> {
    if !listing.has_folder {
        return Err(Error::system(format!("cannot read {}: no such folder", path.display())));
    }
    // Other tools' proofs lie in the folder itself.
    let (covers, names): (Vec<&str>, Vec<&str>) =
        listing.sizes.keys().map(String::as_str).filter(|name| !name.contains('/')).partition(|name| is_cover(name));
    let cubes = match known {
        Known::Listed(cubes) => Some(cubes),
        Known::InFormula(cubes) => Some(cubes).filter(|cubes| cubes.len() > 0 && are_numbered(&names)),
    };
    let mut folder = match cubes {
        Some(cubes) if listing.has_manifest => return Ok(of_conquer(cubes, listing, has_receipt)),
        Some(cubes) => by_numbers(path, cubes, &names, &listing.sizes)?,
        None => by_literals(path, &names, !covers.is_empty(), &listing.sizes)?,
    };
    for name in by_cube(path, &covers, |_| Some(()))?.into_values() {
        folder.take_file(folder.cover_index(), name, &listing.sizes);
    }
    Ok(folder)
}

/// Here the files that `conquer` has written for a cube hide all others, and strays do no harm.
fn of_conquer(given: Clauses, listing: &Listing, has_receipt: HasReceipt) -> Folder {
    let mut best: BTreeMap<CubeName, (ProofName, &str)> = BTreeMap::new();
    for name in listing.sizes.keys() {
        if let Some(found) = ProofName::of(name)
            && best.get(&found.cube).is_none_or(|(other, _)| found.source < other.source)
        {
            best.insert(found.cube.clone(), (found, name));
        }
    }
    let mut folder = Folder::default();
    for (number, cube) in given.iter().enumerate() {
        let mut pending = vec![(CubeName::given(number), cube.to_vec())];
        while let Some((name, cube)) = pending.pop() {
            let proof = best.get(&name);
            // One job may have refuted a cube that another has split.
            if let Some(variables) = listing.splits.get(&name)
                && !proof.is_some_and(|(found, _)| found.is_own())
                && !has_receipt(&name, &cube)
            {
                for piece in (0..1 << variables.len()).rev() {
                    pending.push((name.piece(piece as usize), [&cube[..], &cube_over(variables, piece)].concat()));
                }
                continue;
            }
            if let Some((_, file)) = proof {
                folder.take_file(folder.cubes.len(), file, &listing.sizes);
            }
            folder.cubes.push(&cube);
            folder.names.push(name);
        }
    }
    if let Some((_, file)) = best.get(&CubeName::COVER) {
        folder.take_file(folder.cover_index(), file, &listing.sizes);
    }
    folder.temporaries = listing.temporaries.iter().cloned().collect();
    folder.given = Some(given).filter(|given| given.len() < folder.cubes.len());
    folder
}

/// The numbers start from 0, unless only a start from 1 fits them.
fn by_numbers(path: &Path, cubes: Clauses, names: &[&str], sizes: &Sizes) -> Result<Folder> {
    let numbered = by_cube(path, names, number)?;
    let first = usize::from(!numbered.contains_key(&0) && numbered.contains_key(&cubes.len()));
    let end = first + cubes.len();
    if let Some((_, name)) = numbered.range(end..).next_back() {
        return Err(Error::malformed(format!(
            "{} is the proof of no cube: there are {}, numbered from {first}",
            path.join(name).display(),
            cubes.len()
        )));
    }
    let mut folder = Folder { cubes, names: (first..end).map(CubeName::given).collect(), ..Folder::default() };
    for (number, name) in numbered {
        folder.take_file(number - first, name, sizes);
    }
    Ok(folder)
}

fn by_literals(path: &Path, names: &[&str], has_cover: bool, sizes: &Sizes) -> Result<Folder> {
    // Numbers that were taken for literals would get good proofs rejected, for cubes that they are not about. But with
    // a cover, the cubes may well be single positive literals.
    let numbered: Vec<&str> = names.iter().copied().filter(|name| number(name).is_some()).collect();
    let may_be_literals = has_cover && !has_number_0(names) || names.iter().any(|name| spells_a_cube(name));
    if let ([first, second, ..], false) = (&numbered[..], may_be_literals) {
        return Err(Error::malformed(format!(
            "the proofs in {} are numbered ({first}, {second}), and numbered ones need `options.cubes` \
             to say what their cubes are",
            path.display()
        )));
    }
    let mut folder = Folder::default();
    for (cube, name) in by_cube(path, names, decisions)? {
        folder.take_file(folder.cubes.len(), name, sizes);
        folder.cubes.push(&cube);
    }
    if folder.files.is_empty() {
        return Err(Error::malformed(format!(
            "{} holds no proof that is named like 63_n85_74.proof; numbered ones need `options.cubes`",
            path.display()
        )));
    }
    Ok(folder)
}

/// The name `3.proof` can be a number or a literal. But cubes that leave no gap have a negative
/// literal, and no literal is 0.
fn are_numbered(names: &[&str]) -> bool {
    has_number_0(names) || !names.iter().any(|name| spells_a_cube(name))
}

fn has_number_0(names: &[&str]) -> bool {
    names.iter().any(|name| number(name) == Some(0))
}

/// The names of the files, by the cube that `cube_of` reads from each. Two for one cube are an error.
fn by_cube<'a, K: Ord>(
    folder: &Path,
    names: &[&'a str],
    cube_of: impl Fn(&str) -> Option<K>,
) -> Result<BTreeMap<K, &'a str>> {
    let mut found = BTreeMap::new();
    let mut strays = Vec::new();
    for &name in names {
        let Some(cube) = cube_of(name) else {
            strays.push(name);
            continue;
        };
        if let Some(other) = found.insert(cube, name) {
            let path = folder.join(name);
            return Err(Error::malformed(format!("{} and {other} are proofs of the same cube", path.display())));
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
