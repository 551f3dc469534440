//! Notices a run that had epoch tables, and has lost them.
//!
//! Its hints to other solvers' clauses are aligned, and its own IDs are not. So its last hints
//! overshoot: they lie past the ends of their owners' files. A cut file has that effect too, but
//! only on the hints that name its own clauses.

use std::collections::BTreeSet;

use super::owners::Owners;
use super::partial::{LocalProof, PartialProof, Stage};
use crate::clause::Hint;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::formats::{Block, Kind, varint};
use crate::parallel;

/// The hints are sampled from the last 64th of a file, but within these bounds.
const FEWEST_BYTES: u64 = 1 << 14;
const MOST_BYTES: u64 = 1 << 20;

/// So many short files are enough for one file to report.
const MOST_OWNERS: usize = 48;

/// Why sampled hints lie past the end of a file.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Overshoot {
    /// Cuts cannot explain it, or hardly.
    Aligned,
    /// The file in this solver index may as well have lost its last steps.
    AlignedOrCut(usize),
}

/// For a run without tables. PalRUP never has any.
pub(super) fn overshoot(
    cluster: &Cluster,
    stages: &mut [Stage],
    local: &[LocalProof],
    partials: &[PartialProof],
    owners: &Owners,
) -> Result<Option<Overshoot>> {
    if partials.len() < 2 || partials.iter().any(|partial| partial.is_palrup) {
        return Ok(None);
    }
    let own = parallel::map(cluster, stages, local.iter(), |stage, local| {
        let short = overshot_owners(local, partials, owners, &mut stage.block)?;
        Ok(short.into_iter().map(|owner| (local.solver_index, owner)).collect::<Vec<_>>())
    })?;
    let past_the_end = cluster.all_concat(own.concat())?.into_iter().collect();
    Ok(explain(&past_the_end, partials))
}

/// The solver indices of the other files that end before one of the last hints in `local`.
fn overshot_owners(
    local: &LocalProof,
    partials: &[PartialProof],
    owners: &Owners,
    block: &mut Block,
) -> Result<BTreeSet<usize>> {
    let start = local.end.saturating_sub((local.end / 64).clamp(FEWEST_BYTES, MOST_BYTES));
    let mut reader = local.backward(block, 0)?;
    let mut short = BTreeSet::new();
    let mut hints = Vec::new();
    // A damaged step is for the pruning to report.
    while let Ok(Some(encoded)) = reader.previous() {
        if encoded.kind == Kind::Add && varint::decode(encoded.hints, &mut hints).is_some() {
            for hint in hints.iter().copied().map(Hint::id) {
                if let Some(owner) = owners.solver_index(owners.residue(hint))
                    && owner != local.solver_index
                    && hint > partials[owner].last_id
                {
                    short.insert(owner);
                }
            }
        }
        if encoded.position < start || short.len() >= MOST_OWNERS {
            break;
        }
    }
    Ok(short)
}

/// `past_the_end` has pairs of solver indices: the file with the hint, and the file that should derive its clause.
/// A file that is known to be cut explains the hints past its end.
fn explain(past_the_end: &BTreeSet<(usize, usize)>, partials: &[PartialProof]) -> Option<Overshoot> {
    // Two files cannot each use a clause that the other derived after its end.
    let is_mutual = past_the_end.iter().any(|&(user, owner)| past_the_end.contains(&(owner, user)));
    let short: BTreeSet<usize> =
        past_the_end.iter().map(|&(_, owner)| owner).filter(|&owner| partials[owner].cut.is_none()).collect();
    // A solver derives nothing after its empty clause.
    let has_whole_file = short.iter().any(|&owner| partials[owner].empty_clause == Some(partials[owner].last_id));
    let are_most_short = short.len() > 1 && 2 * short.len() >= partials.len();
    if is_mutual || has_whole_file || are_most_short {
        return Some(Overshoot::Aligned);
    }
    short.first().map(|&owner| Overshoot::AlignedOrCut(owner))
}
