//! Has all ranks agree on a run's files, and on one reader for each.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::Read;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::search::{FileKind, Found, Search};
use crate::cluster::{Cluster, ROOT, Surveys};
use crate::error::{Error, Result};
use crate::storage::is_standard_stream;

/// From this many ranks on, a root that has the merge to do reads only what no other rank sees.
const RANKS_TO_SPARE_THE_ROOT: usize = 4;

/// What is equal when two ranks see the same file, under whatever path.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Identity {
    kind: FileKind,
    size: u64,
    /// For a file whose name has no number: its first bytes.
    start: Vec<u8>,
    /// Counts the files of one rank that agree in all of the above.
    twin: usize,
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
        let readable = paths.iter().map(PathBuf::as_path).filter(|path| cluster.is_root() || !is_standard_stream(path));
        let Search { found, jobs, absent, has_cubes, view, .. } = Search::of(readable)?;
        let offers =
            cluster.survey_once(&view, || Ok(Offer { files: identities(&found)?, jobs, absent, has_cubes }))?;
        let assigned =
            cluster.on_root(|| refuse_unfit(&offers.distinct, paths).map(|()| assign(&offers, root_merges)))?;
        let seen = found.iter().map(|found| found.path.clone()).collect();
        let is_mine = |index: &usize| assigned[cluster.rank()].contains(index);
        let mine = found.into_iter().enumerate().filter(|(index, _)| is_mine(index)).map(|(_, found)| found).collect();
        Ok(Self { seen, mine })
    }

    pub fn seen(&self) -> impl Iterator<Item = &Path> {
        self.seen.iter().map(PathBuf::as_path)
    }
}

/// What the ranks with one view have found. The fields are those of `Search`.
#[derive(Serialize, Deserialize)]
struct Offer {
    /// By its index among those found, each file once.
    files: BTreeMap<usize, Identity>,
    jobs: BTreeMap<String, String>,
    absent: BTreeSet<String>,
    has_cubes: bool,
}

fn identities(found: &[Found]) -> Result<BTreeMap<usize, Identity>> {
    let (mut inodes, mut twins, mut files) = (BTreeSet::new(), BTreeMap::new(), BTreeMap::new());
    for (index, Found { path, kind }) in found.iter().enumerate() {
        let mut identity = Identity { kind: *kind, size: 0, start: Vec::new(), twin: 0 };
        if !is_standard_stream(path) {
            let file = path.metadata().map_err(|error| Error::io("read", path.display(), &error))?;
            if !inodes.insert((file.dev(), file.ino())) {
                continue;
            }
            identity.size = if file.is_file() { file.len() } else { 0 };
        }
        if identity.size > 0 && matches!(kind, FileKind::Proof { solver: None, .. }) {
            // The reader reports a file that cannot be read.
            let _ = File::open(path).and_then(|file| file.take(64).read_to_end(&mut identity.start));
        }
        identity.twin = *twins.entry(identity.clone()).and_modify(|count| *count += 1).or_default();
        files.insert(index, identity);
    }
    Ok(files)
}

fn refuse_unfit(offers: &[Offer], paths: &[PathBuf]) -> Result<()> {
    let jobs: BTreeMap<_, _> = offers.iter().flat_map(|offer| &offer.jobs).collect();
    if jobs.len() > 1 {
        let listed: Vec<&str> = jobs.values().map(|path| path.as_str()).collect();
        return Err(Error::malformed(format!("there are {} jobs, name one: {}", jobs.len(), listed.join(", "))));
    }
    let is_absent = |path: &&String| offers.iter().all(|offer| offer.absent.contains(*path));
    if let Some(path) = offers[ROOT].absent.iter().find(is_absent) {
        return Err(Error::system(format!("cannot read {path}: no such file or folder")));
    }
    if offers.iter().flat_map(|offer| offer.files.values()).any(|file| matches!(file.kind, FileKind::Proof { .. })) {
        return Ok(());
    }
    let listed: Vec<_> = paths.iter().map(|path| path.display().to_string()).collect();
    let error =
        Error::malformed(format!("no partial proof (proof.N.lrat or N/M/out.palrup) is in {}", listed.join(", ")));
    Err(if offers.iter().any(|offer| offer.has_cubes) {
        error.remark("it seems to hold the proofs of cubes, which `stitch`, `check` and `certify` take")
    } else {
        error
    })
}

/// For each rank, the indices of the files that it reads.
fn assign(offers: &Surveys<Offer>, root_merges: bool) -> Vec<BTreeSet<usize>> {
    let size = offers.indices.len();
    let mut ranks_with = vec![Vec::new(); offers.distinct.len()];
    offers.indices.iter().enumerate().for_each(|(rank, &offer)| ranks_with[offer].push(rank));
    let mut viewers: BTreeMap<&Identity, Vec<(&[usize], usize)>> = BTreeMap::new();
    for (Offer { files, .. }, ranks) in offers.distinct.iter().zip(&ranks_with) {
        files.iter().for_each(|(&index, file)| viewers.entry(file).or_default().push((ranks, index)));
    }
    let mut files: Vec<_> = viewers.into_iter().collect();
    let count = |viewers: &[(&[usize], usize)]| viewers.iter().map(|(ranks, _)| ranks.len()).sum::<usize>();
    files.sort_by_key(|(file, viewers)| (count(viewers), std::cmp::Reverse(file.size)));
    let (mut assigned, mut loads) = (vec![BTreeSet::new(); size], vec![0; size]);
    let spares_root = root_merges && size >= RANKS_TO_SPARE_THE_ROOT;
    for (file, viewers) in files {
        let burden = |rank: usize| (rank == ROOT && spares_root, loads[rank], rank == ROOT, rank);
        let readers = viewers.into_iter().flat_map(|(ranks, index)| ranks.iter().map(move |&rank| (rank, index)));
        if let Some((rank, index)) = readers.min_by_key(|(rank, _)| burden(*rank)) {
            loads[rank] += file.size + 1;
            assigned[rank].insert(index);
        }
    }
    assigned
}
