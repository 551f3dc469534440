//! Has all ranks agree on a run's files, and on one reader for each.

use std::cmp::Reverse;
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

/// How many bytes tell apart the files whose names have no number.
const IDENTIFYING_BYTES: u64 = 64;

/// The files of a run, as one rank sees them.
#[derive(Default)]
pub(crate) struct Listing {
    /// All files that this rank sees.
    seen: Vec<PathBuf>,
    /// The files that this rank reads.
    pub(in crate::partials) mine: Vec<Found>,
}

impl Listing {
    /// Each rank searches the `paths` on its own disks.
    ///
    /// Collective.
    pub fn agree(cluster: &Cluster, paths: &[PathBuf], root_merges: bool) -> Result<Self> {
        // Only the root has a standard input.
        let readable = paths.iter().map(PathBuf::as_path).filter(|path| cluster.is_root() || !is_standard_stream(path));
        let Search { found, jobs, absent, has_cubes, view, .. } = Search::of(readable)?;
        let make_offer = || Ok(Offer { files: identities(&found)?, jobs, absent, has_cubes });
        let offers = cluster.survey_once(&view, make_offer)?;
        let assigned = cluster.on_root(|| {
            require_one_run(&offers.distinct, paths)?;
            Ok(assign_readers(&offers, root_merges))
        })?;

        let mut listing = Self::default();
        for (index, file) in found.into_iter().enumerate() {
            listing.seen.push(file.path.clone());
            if assigned[cluster.rank()].contains(&index) {
                listing.mine.push(file);
            }
        }
        Ok(listing)
    }

    pub fn seen(&self) -> impl Iterator<Item = &Path> {
        self.seen.iter().map(PathBuf::as_path)
    }
}

/// What is equal when two ranks see the same file, under whatever path.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Identity {
    kind: FileKind,
    size: u64,
    /// The first bytes of a file whose name has no number.
    start: Vec<u8>,
    /// How many files before this one agree with it in all of the above, on the same rank.
    lookalikes: usize,
}

/// What the ranks with one view of the file system have found. The fields are those of [`Search`].
#[derive(Serialize, Deserialize)]
struct Offer {
    /// Each file once, by its index among those found.
    files: BTreeMap<usize, Identity>,
    jobs: BTreeMap<String, String>,
    absent: BTreeSet<String>,
    has_cubes: bool,
}

fn identities(found: &[Found]) -> Result<BTreeMap<usize, Identity>> {
    let mut inodes = BTreeSet::new();
    let mut counts: BTreeMap<Identity, usize> = BTreeMap::new();
    let mut files = BTreeMap::new();
    for (index, Found { path, kind }) in found.iter().enumerate() {
        let mut identity = Identity { kind: *kind, size: 0, start: Vec::new(), lookalikes: 0 };
        if !is_standard_stream(path) {
            let metadata = path.metadata().map_err(|error| Error::io("read", path.display(), &error))?;
            let is_new = inodes.insert((metadata.dev(), metadata.ino()));
            if !is_new {
                continue;
            }
            identity.size = if metadata.is_file() { metadata.len() } else { 0 };
        }
        if identity.size > 0 && matches!(kind, FileKind::Proof { solver: None, .. }) {
            // The reader reports a file that cannot be read.
            let _ = File::open(path).and_then(|file| file.take(IDENTIFYING_BYTES).read_to_end(&mut identity.start));
        }
        let count = counts.entry(identity.clone()).or_default();
        identity.lookalikes = *count;
        *count += 1;
        files.insert(index, identity);
    }
    Ok(files)
}

/// Refuses `paths` that hold several runs or none, and a path that no rank has.
fn require_one_run(offers: &[Offer], paths: &[PathBuf]) -> Result<()> {
    let jobs: BTreeMap<_, _> = offers.iter().flat_map(|offer| &offer.jobs).collect();
    if jobs.len() > 1 {
        let listed: Vec<&str> = jobs.values().map(|path| path.as_str()).collect();
        return Err(Error::malformed(format!("there are {} jobs, name one: {}", jobs.len(), listed.join(", "))));
    }
    for path in &offers[ROOT].absent {
        if offers.iter().all(|offer| offer.absent.contains(path)) {
            return Err(Error::system(format!("cannot read {path}: no such file or folder")));
        }
    }
    let mut files = offers.iter().flat_map(|offer| offer.files.values());
    if files.any(|file| matches!(file.kind, FileKind::Proof { .. })) {
        return Ok(());
    }
    let listed: Vec<_> = paths.iter().map(|path| path.display().to_string()).collect();
    let error =
        Error::malformed(format!("no partial proof (proof.N.lrat or N/M/out.palrup) is in {}", listed.join(", ")));
    if offers.iter().any(|offer| offer.has_cubes) {
        return Err(error.remark("it seems to hold the proofs of cubes, which `stitch`, `check` and `certify` take"));
    }
    Err(error)
}

/// The ranks that see a file through one view, and the file's index there.
struct Viewers<'a> {
    ranks: &'a [usize],
    index: usize,
}

/// For each rank, the indices of the files that it reads. The assignment is greedy: the files that fewest ranks see
/// come first, and of those the largest. Each goes to the rank with the least bytes so far.
fn assign_readers(offers: &Surveys<Offer>, root_merges: bool) -> Vec<BTreeSet<usize>> {
    let rank_count = offers.indices.len();
    let mut ranks_by_offer = vec![Vec::new(); offers.distinct.len()];
    for (rank, &offer) in offers.indices.iter().enumerate() {
        ranks_by_offer[offer].push(rank);
    }
    let mut viewers_by_file: BTreeMap<&Identity, Vec<Viewers>> = BTreeMap::new();
    for (offer, ranks) in offers.distinct.iter().zip(&ranks_by_offer) {
        for (&index, file) in &offer.files {
            viewers_by_file.entry(file).or_default().push(Viewers { ranks, index });
        }
    }
    let mut files: Vec<_> = viewers_by_file.into_iter().collect();
    files.sort_by_key(|(file, views)| {
        let viewer_count: usize = views.iter().map(|viewers| viewers.ranks.len()).sum();
        (viewer_count, Reverse(file.size))
    });

    let spares_root = root_merges && rank_count >= RANKS_TO_SPARE_THE_ROOT;
    let mut assigned = vec![BTreeSet::new(); rank_count];
    let mut loads = vec![0; rank_count];
    for (file, views) in files {
        let burden = |rank: usize| (rank == ROOT && spares_root, loads[rank], rank == ROOT, rank);
        let candidates = views.iter().flat_map(|viewers| viewers.ranks.iter().map(|&rank| (rank, viewers.index)));
        let (rank, index) = candidates.min_by_key(|&(rank, _)| burden(rank)).expect("some rank has found the file");
        // Empty files are spread too.
        loads[rank] += file.size + 1;
        assigned[rank].insert(index);
    }
    assigned
}
