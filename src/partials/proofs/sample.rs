//! Learns what it can of a partial proof from the two ends of its file.

use std::collections::BTreeMap;

use super::local::LocalProof;
use super::partial::{Import, PartialProof};
use crate::clause::{ClauseId, Hint, Modulus, gcd};
use crate::cluster::Cluster;
use crate::error::Result;
use crate::formats::{Block, Kind, varint};
use crate::parallel::Cancel;

/// How many additions at each end of a file tell the distance between its IDs.
const SAMPLED_LEMMAS: usize = 64;

/// How many imports are sampled, from at most how many steps and bytes at the end of a file.
const SAMPLED_IMPORTS: usize = 48;
const IMPORT_STEPS: usize = 1024;
const IMPORT_BYTES: u64 = 1 << 17;

/// Where to look for an empty clause.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::partials) enum EmptyClauseSearch {
    LastLemmas,
    WholeFile,
}

struct SampledLemma {
    id: ClauseId,
    position: u64,
}

/// Fills in the first and last ID of `partial`, its stride, its length and its empty clause.
pub(in crate::partials) fn sample_ends(
    cluster: &Cluster,
    local: &LocalProof,
    partial: &mut PartialProof,
    block: &mut Block,
    search: EmptyClauseSearch,
) -> Result<()> {
    let mut first = Vec::new();
    let mut reader = local.forward(0)?;
    while first.len() < SAMPLED_LEMMAS
        && let Some(encoded) = reader.next_encoded()?
    {
        if encoded.kind == Kind::Add {
            first.push(SampledLemma { id: encoded.id, position: encoded.position });
        }
    }

    let mut last = Vec::new();
    let mut reader = local.backward(block, 0)?;
    while (search == EmptyClauseSearch::WholeFile || last.len() < SAMPLED_LEMMAS)
        && let Some(encoded) = reader.previous()?
    {
        cluster.check_cancelled()?;
        if encoded.kind != Kind::Add {
            continue;
        }
        if last.len() < SAMPLED_LEMMAS {
            last.push(SampledLemma { id: encoded.id, position: encoded.position });
        }
        // Of several empty clauses, the first in the file stays.
        if encoded.lits.is_empty() {
            partial.empty_clause = Some(encoded.id);
        }
    }
    last.reverse();

    for pair in first.windows(2).chain(last.windows(2)) {
        if pair[0].id >= pair[1].id {
            return Err(local.descending(pair[0].id, pair[1].id, pair[0].position));
        }
    }
    partial.first_id = first.first().map_or(ClauseId::NONE, |lemma| lemma.id);
    partial.last_id = last.last().map_or(ClauseId::NONE, |lemma| lemma.id);
    partial.stride = 0;
    for lemma in first.iter().chain(&last) {
        refine_stride(partial, lemma.id);
    }
    partial.bytes = local.end;
    Ok(())
}

/// Makes the stride of the sampled `partial` rest on all of its IDs.
pub(in crate::partials) fn find_exact_stride(
    cluster: &Cluster,
    local: &LocalProof,
    partial: &mut PartialProof,
) -> Result<()> {
    let mut reader = local.forward(0)?;
    while let Some(encoded) = reader.next_encoded()? {
        cluster.check_cancelled()?;
        if encoded.kind == Kind::Add {
            refine_stride(partial, encoded.id);
        }
    }
    Ok(())
}

fn refine_stride(partial: &mut PartialProof, id: ClauseId) {
    partial.stride = gcd(partial.stride, id.get().abs_diff(partial.first_id.get()));
}

/// The largest foreign hints near the end of the sampled `partial`. Alignment shifts those the most.
pub(in crate::partials) fn sample_imports(
    local: &LocalProof,
    partial: &PartialProof,
    block: &mut Block,
) -> Result<Vec<Import>> {
    let stride = Modulus::new(partial.stride.max(1));
    let own_residue = stride.residue(partial.first_id);
    let mut user_by_hint = BTreeMap::new();
    // No hint up to this one can be among the largest.
    let mut too_small = partial.first_id;
    let mut hints: Vec<Hint> = Vec::new();
    let mut reader = local.backward(block, 0)?;
    for _ in 0..IMPORT_STEPS {
        let Some(encoded) = reader.previous()? else { break };
        if local.end - encoded.position >= IMPORT_BYTES {
            break;
        }
        if encoded.kind != Kind::Add || partial.stride == 0 || varint::decode(encoded.hints, &mut hints).is_none() {
            continue;
        }
        for id in hints.iter().map(|hint| hint.id()) {
            if id > too_small && stride.residue(id) != own_residue {
                user_by_hint.insert(id, encoded.id);
            }
            if user_by_hint.len() > SAMPLED_IMPORTS
                && let Some((smallest, _)) = user_by_hint.pop_first()
            {
                too_small = smallest;
            }
        }
    }
    Ok(user_by_hint.into_iter().map(|(hint, user)| Import { hint, user }).collect())
}
