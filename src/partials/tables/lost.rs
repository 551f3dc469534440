//! Notices a run that had epoch tables, and has lost them.
//!
//! Its hints to other solvers' clauses are aligned, and its own IDs are not. So its last hints
//! overshoot: they lie past the ends of their owners' files. A cut file has that effect too, but
//! only on the hints that name its own clauses.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::clause::Hint;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::formats::{Block, Kind, varint};
use crate::parallel;
use crate::partials::proofs::local::LocalProof;
use crate::partials::proofs::owners::Owners;
use crate::partials::proofs::partial::PartialProof;
use crate::partials::proofs::stage::Stage;

/// The hints are sampled from this fraction of a file, at its end, but within the two bounds.
const SAMPLED_FRACTION: u64 = 64;
const MIN_BYTES: u64 = 1 << 14;
const MAX_BYTES: u64 = 1 << 20;

/// The sampling of a file stops once its hints overshoot this many others.
const MAX_OWNERS: usize = 48;

/// Why sampled hints lie past the end of a file.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Overshoot {
    /// Cuts cannot explain it, or hardly.
    Aligned,
    /// The file with this solver index may as well have lost its last steps.
    AlignedOrCut(usize),
}

/// One file has a hint past the end of another. Both are solver indices.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct PastTheEnd {
    user: usize,
    owner: usize,
}

/// Samples the last hints of a run without tables.
///
/// Collective.
pub(in crate::partials) fn overshoot(
    cluster: &Cluster,
    stages: &mut [Stage],
    local: &[LocalProof],
    partials: &[PartialProof],
    owners: &Owners,
) -> Result<Option<Overshoot>> {
    // PalRUP never has tables.
    if partials.len() < 2 || partials.iter().any(|partial| partial.is_palrup) {
        return Ok(None);
    }
    let by_file = parallel::map(cluster, stages, local.iter(), |stage, local| {
        sample_last_hints(local, partials, owners, &mut stage.block)
    })?;
    let all = cluster.all_concat(by_file.into_iter().flatten().collect())?;
    Ok(explain(&all.into_iter().collect(), partials))
}

/// Finds the other files that end before one of the last hints in `local`.
fn sample_last_hints(
    local: &LocalProof,
    partials: &[PartialProof],
    owners: &Owners,
    block: &mut Block,
) -> Result<BTreeSet<PastTheEnd>> {
    let sampled_bytes = (local.end / SAMPLED_FRACTION).clamp(MIN_BYTES, MAX_BYTES);
    let start = local.end.saturating_sub(sampled_bytes);
    let mut reader = local.backward(block, 0)?;
    let mut found = BTreeSet::new();
    let mut hints: Vec<Hint> = Vec::new();
    // A damaged step is for the pruning to report.
    while let Ok(Some(encoded)) = reader.previous() {
        if encoded.kind == Kind::Add && varint::decode(encoded.hints, &mut hints).is_some() {
            for hint in &hints {
                if let Some(owner) = owners.owner_of(hint.id())
                    && owner != local.solver_index
                    && hint.id() > partials[owner].last_id
                {
                    found.insert(PastTheEnd { user: local.solver_index, owner });
                }
            }
        }
        if encoded.position < start || found.len() >= MAX_OWNERS {
            break;
        }
    }
    Ok(found)
}

fn explain(found: &BTreeSet<PastTheEnd>, partials: &[PartialProof]) -> Option<Overshoot> {
    // Two files cannot each use a clause that the other derived after its end.
    let is_mutual = found.iter().any(|pair| found.contains(&PastTheEnd { user: pair.owner, owner: pair.user }));
    // A file that is known to be cut explains the hints past its end.
    let short: BTreeSet<usize> =
        found.iter().map(|pair| pair.owner).filter(|&owner| partials[owner].cut.is_none()).collect();
    // A solver derives nothing after its empty clause.
    let has_whole_file = short.iter().any(|&owner| partials[owner].empty_clause == Some(partials[owner].last_id));
    let are_most_short = short.len() > 1 && 2 * short.len() >= partials.len();
    if is_mutual || has_whole_file || are_most_short {
        return Some(Overshoot::Aligned);
    }
    short.first().map(|&owner| Overshoot::AlignedOrCut(owner))
}
