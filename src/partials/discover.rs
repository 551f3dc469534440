//! Finds a run's files on every rank, and agrees on one reader for each.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::cluster::{Cluster, ROOT};
use crate::error::{Error, Result};
use crate::storage::{is_standard_stream, without_compression_suffix};

/// From this many ranks on, a root that has the merge to do reads only what no other rank sees.
const RANKS_TO_SPARE_THE_ROOT: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Role {
    Proof { solver: Option<u64>, palrup: bool },
    Table { process: u64 },
    Winner,
}

/// What is equal when two ranks see the same file, under whatever path.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Identity {
    role: Role,
    size: u64,
    /// For a file whose name has no number: its first bytes.
    start: Vec<u8>,
    /// Counts the files of one rank that agree in all of the above.
    twin: usize,
}

pub(super) struct Found {
    pub path: PathBuf,
    pub role: Role,
}

#[derive(Default)]
pub(crate) struct Listing {
    /// All that this rank sees.
    seen: Vec<PathBuf>,
    /// What this rank reads.
    pub(super) mine: Vec<Found>,
}

impl Listing {
    pub fn agree(cluster: &Cluster, paths: &[PathBuf], root_merges: bool) -> Result<Self> {
        let mut search = Search::default();
        for path in paths.iter().filter(|path| cluster.is_root() || !is_standard_stream(path)) {
            search.argument(path)?;
        }
        let offers = cluster.gather(Offer { files: search.identities(), jobs: search.jobs, absent: search.absent })?;
        let assigned = cluster.broadcast(offers.map(|offers| assign(&offers, paths, root_merges)).transpose()?)?;
        let seen = search.found.iter().map(|found| found.path.clone()).collect();
        let is_mine = |index: &usize| assigned[cluster.rank()].contains(index);
        let mine =
            search.found.into_iter().enumerate().filter(|(index, _)| is_mine(index)).map(|(_, found)| found).collect();
        Ok(Self { seen, mine })
    }

    pub fn seen(&self) -> impl Iterator<Item = &Path> {
        self.seen.iter().map(PathBuf::as_path)
    }
}

/// A file of a run in `folder`, if there is one.
pub(crate) fn holds_a_run(folder: &Path) -> Result<Option<PathBuf>> {
    let mut search = Search::default();
    search.argument(folder)?;
    Ok(search.found.into_iter().next().map(|found| found.path))
}

/// What a rank has found.
#[derive(Serialize, Deserialize)]
struct Offer {
    files: Vec<Identity>,
    /// The paths of Mallob's `proof#N` folders, by name.
    jobs: BTreeMap<String, String>,
    /// The arguments that it cannot find.
    absent: BTreeSet<String>,
}

/// For each rank, the indices of the files that it reads.
fn assign(offers: &[Offer], paths: &[PathBuf], root_merges: bool) -> Result<Vec<BTreeSet<usize>>> {
    let jobs: BTreeMap<_, _> = offers.iter().flat_map(|offer| &offer.jobs).collect();
    if jobs.len() > 1 {
        let listed: Vec<&str> = jobs.values().map(|path| path.as_str()).collect();
        return Err(Error::malformed(format!("there are {} jobs, name one: {}", jobs.len(), listed.join(", "))));
    }
    let is_absent = |path: &&String| offers.iter().all(|offer| offer.absent.contains(*path));
    if let Some(path) = offers[ROOT].absent.iter().find(is_absent) {
        return Err(Error::system(format!("cannot read {path}: no such file or folder")));
    }
    let mut viewers: BTreeMap<&Identity, Vec<(usize, usize)>> = BTreeMap::new();
    for (rank, Offer { files, .. }) in offers.iter().enumerate() {
        files.iter().enumerate().for_each(|(index, file)| viewers.entry(file).or_default().push((rank, index)));
    }
    if !viewers.keys().any(|file| matches!(file.role, Role::Proof { .. })) {
        let listed: Vec<_> = paths.iter().map(|path| path.display().to_string()).collect();
        return Err(Error::malformed(format!(
            "no partial proof (proof.N.lrat or N/M/out.palrup) is in {}",
            listed.join(", ")
        )));
    }
    let mut files: Vec<_> = viewers.into_iter().collect();
    files.sort_by_key(|(file, viewers)| (viewers.len(), std::cmp::Reverse(file.size)));
    let mut assigned = vec![BTreeSet::new(); offers.len()];
    let spares_root = root_merges && offers.len() >= RANKS_TO_SPARE_THE_ROOT;
    let mut loads = vec![0; offers.len()];
    for (file, viewers) in files {
        let burden = |rank: usize| (rank == ROOT && spares_root, loads[rank], rank == ROOT);
        if let Some((rank, index)) = viewers.into_iter().min_by_key(|(rank, _)| burden(*rank)) {
            loads[rank] += file.size + 1;
            assigned[rank].insert(index);
        }
    }
    Ok(assigned)
}

#[derive(Default)]
struct Search {
    found: Vec<Found>,
    files: BTreeSet<(u64, u64)>,
    searched_for_tables: BTreeSet<PathBuf>,
    /// The paths of Mallob's `proof#N` folders, by name.
    jobs: BTreeMap<String, String>,
    absent: BTreeSet<String>,
}

impl Search {
    fn argument(&mut self, path: &Path) -> Result<()> {
        let unnamed = Role::Proof { solver: None, palrup: false };
        if is_standard_stream(path) {
            self.found.push(Found { path: path.to_owned(), role: unnamed });
            return Ok(());
        }
        match path.try_exists().map_err(|error| Error::io("read", path.display(), &error))? {
            false => _ = self.absent.insert(path.display().to_string()),
            true if path.is_dir() => self.folder(path, 0)?,
            // A shell's `run/*` names these too. The filtered files are those of Mallob's own assembler.
            true if matches!(name(path), "final-epoch.txt" | "global-start-of-success-epoch.txt")
                || name(path).ends_with(".cnf")
                || name(path).ends_with(".filtered.lrat") => {}
            true => {
                self.file(path, role(path)?.unwrap_or(unnamed))?;
                // Without their tables, a run's files would be misread.
                let folder = path.parent().unwrap_or(path);
                if role(path)?.is_some() && self.searched_for_tables.insert(folder.to_owned()) {
                    for sibling in entries(folder)? {
                        if let Some(role @ (Role::Table { .. } | Role::Winner)) = role(&sibling)? {
                            self.file(&sibling, role)?;
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn folder(&mut self, folder: &Path, depth: usize) -> Result<()> {
        let (entries, before) = (entries(folder)?, self.found.len());
        for path in &entries {
            if path.is_dir() {
                // A job's folder, then PalRUP's two levels.
                if depth < 3 && (name(path).starts_with("proof#") || name(path).parse::<u64>().is_ok()) {
                    self.folder(path, depth + 1)?;
                }
            } else if let Some(role) = role(path)?
                && !(name(path).ends_with('~') && entries.iter().any(|other| name(other) == "out.palrup"))
            {
                self.file(path, role)?;
            }
        }
        if name(folder).starts_with("proof#") && self.found.len() > before {
            self.jobs.insert(name(folder).to_owned(), folder.display().to_string());
        }
        Ok(())
    }

    fn file(&mut self, path: &Path, role: Role) -> Result<()> {
        let found = fs::metadata(path).map_err(|error| Error::io("read", path.display(), &error))?;
        if self.files.insert((found.dev(), found.ino())) {
            self.found.push(Found { path: path.to_owned(), role });
        }
        Ok(())
    }

    fn identities(&self) -> Vec<Identity> {
        let mut twins = BTreeMap::new();
        let identify = |Found { path, role }: &Found| {
            let size = fs::metadata(path)
                .ok()
                .filter(|found| found.is_file() && !is_standard_stream(path))
                .map_or(0, |found| found.len());
            let mut start = Vec::new();
            if size > 0 && matches!(role, Role::Proof { solver: None, .. }) {
                // The reader reports a file that cannot be read.
                let _ = File::open(path).and_then(|file| file.take(64).read_to_end(&mut start));
            }
            let identity = Identity { role: *role, size, start, twin: 0 };
            Identity { twin: *twins.entry(identity.clone()).and_modify(|count| *count += 1).or_default(), ..identity }
        };
        self.found.iter().map(identify).collect()
    }
}

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = fs::read_dir(if folder.as_os_str().is_empty() { Path::new(".") } else { folder });
    let paths = listed.and_then(|entries| entries.map(|entry| Ok(folder.join(entry?.file_name()))).collect());
    let mut paths: Vec<PathBuf> = paths.map_err(|error| Error::io("read", folder.display(), &error))?;
    paths.sort();
    Ok(paths)
}

fn name(path: &Path) -> &str {
    without_compression_suffix(path.file_name().and_then(|name| name.to_str()).unwrap_or_default())
}

fn role(path: &Path) -> Result<Option<Role>> {
    let number = |text: Option<&str>| text?.parse::<u32>().ok().map(u64::from);
    Ok(match name(path) {
        "winning-id.txt" => Some(Role::Winner),
        "out.palrup" | "out.palrup~" => Some(Role::Proof { solver: number(path.parent().map(name)), palrup: true }),
        "out.padrup" | "out.padrup~" => {
            return Err(Error::malformed(format!(
                "{}: PaDRUP, which is PalRUP without hints, is not supported",
                path.display()
            )));
        }
        name => {
            let solver = number(name.strip_prefix("proof.").and_then(|rest| rest.strip_suffix(".lrat")));
            let table = number(name.strip_prefix("clauseepochs.")).map(|process| Role::Table { process });
            table.or(solver.map(|_| Role::Proof { solver, palrup: false }))
        }
    })
}
