//! Sends each rank the lines that its parts import from other ranks.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::compile::Compiled;
use crate::certify::verdict::{Lines, Shard};
use crate::clause::ClauseId;
use crate::cluster::Cluster;
use crate::error::Result;

/// The place of each line that a rank holds, ascending, with the ID that the line has in the batches.
pub(super) type Held = Vec<(u64, ClauseId)>;

/// Packs parcels from the `shard` of the `compiled` lines, and returns those for this rank.
///
/// Collective.
pub(super) fn exchange(cluster: &Cluster, compiled: &Compiled, shard: &mut Shard) -> Result<(Vec<Lines>, Held)> {
    let mut held: Held = compiled.own.places.iter().copied().zip(compiled.ids.iter().copied()).collect();
    let mut outgoing = BTreeMap::new();
    if !compiled.requests.is_empty() {
        let place_of: FxHashMap<ClauseId, u64> = held.iter().map(|&(place, id)| (id, place)).collect();
        for (&rank, asked) in &compiled.requests {
            let (ids, places): (Vec<ClauseId>, Vec<u64>) =
                asked.iter().filter_map(|id| Some((*id, *place_of.get(id)?))).unzip();
            outgoing.insert(rank, (ids, shard.pack(&places)));
        }
    }
    let (incoming, ()) = cluster.exchange(&outgoing, (), |(), ()| ())?;
    let mut parcels = Vec::new();
    for (ids, parcel) in incoming.into_values() {
        assert_eq!(ids.len(), parcel.places.len(), "a parcel has all of its lines");
        held.extend(parcel.places.iter().copied().zip(ids));
        parcels.push(parcel);
    }
    held.sort_unstable();
    Ok((parcels, held))
}
