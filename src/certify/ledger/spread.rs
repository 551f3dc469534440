//! Decides how many parts each rank checks. Lemmas stay on the rank that has them, unless it has far more
//! than its share: then stretches of its largest solver go to the ranks that have less than theirs.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::certify::files::MAX_PARTS;
use crate::certify::store::BatchStore;
use crate::cluster::{Cluster, receive_blocks, send_blocks};
use crate::emit::{Batch, BatchKind};
use crate::error::Result;

/// Costs are in hints. A part below this takes lrat_isa about 10 ms, which starting it would outweigh.
const MIN_PART_COST: u64 = 400_000;
/// About 250 MB of LRAT. That bounds the scratch space and the memory for one part.
const MAX_PART_COST: u64 = 80_000_000;
/// A rank gives lemmas away once it has this much of its share.
const OVERLOAD: f64 = 1.25;
/// A part has at least about this number of batches, so that it can end close to where it should.
const BATCHES_PER_PART: u64 = 8;

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Load {
    cost: u64,
    lemmas: u64,
    threads: usize,
}

#[derive(Debug, PartialEq)]
struct Transfer {
    from: usize,
    to: usize,
    /// `u64::MAX` for all that is left.
    cost: u64,
}

/// Moves batches between the ranks' stores, and returns the number of parts of each rank.
///
/// Collective.
pub(super) fn spread(
    cluster: &Cluster,
    store: &mut BatchStore,
    threads: usize,
    asked: Option<usize>,
) -> Result<Vec<usize>> {
    let all_loads =
        |store: &BatchStore| cluster.all_gather(Load { cost: store.cost(), lemmas: store.lemma_count(), threads });
    let loads = all_loads(store)?;
    let checkers = checkers_by_rank(&loads, asked);
    let total: u64 = loads.iter().map(|load| load.cost).sum();
    let parts = asked.unwrap_or(checkers.iter().sum());
    store.refine(if parts > 1 { total / parts as u64 / BATCHES_PER_PART } else { u64::MAX })?;
    exchange(cluster, store, &transfers(&loads, &checkers))?;
    let batches = cluster.all_gather(store.entries().len())?;
    Ok(parts_by_rank(&all_loads(store)?, &batches, asked))
}

/// How many checkers will run at once on each rank.
fn checkers_by_rank(loads: &[Load], asked: Option<usize>) -> Vec<usize> {
    let total: u64 = loads.iter().map(|load| load.cost).sum();
    let lemmas: u64 = loads.iter().map(|load| load.lemmas).sum();
    let loaded = loads.iter().filter(|load| load.cost > 0).count();
    let wanted = asked.unwrap_or(((total / MIN_PART_COST) as usize).max(loaded)).min(lemmas as usize);
    let mut checkers = vec![0; loads.len()];
    for _ in 0..wanted {
        // The ranks with lemmas come first, and then those with the most idle threads.
        let is_free = |&rank: &usize| checkers[rank] < loads[rank].threads;
        let priority = |&rank: &usize| {
            let is_waiting = checkers[rank] == 0 && loads[rank].cost > 0;
            (is_waiting, Reverse(checkers[rank] * 1024 / loads[rank].threads), loads[rank].cost, Reverse(rank))
        };
        let Some(rank) = (0..loads.len()).filter(is_free).max_by_key(priority) else { break };
        checkers[rank] += 1;
    }
    checkers
}

/// No rank both sends and receives.
fn transfers(loads: &[Load], checkers: &[usize]) -> Vec<Transfer> {
    let total: u64 = loads.iter().map(|load| load.cost).sum();
    let per_checker = total.div_ceil(checkers.iter().sum::<usize>().max(1) as u64);
    let share = |rank: usize| per_checker * checkers[rank] as u64;
    let mut rooms: Vec<(u64, usize)> =
        (0..loads.len()).map(|rank| (share(rank).saturating_sub(loads[rank].cost), rank)).collect();
    rooms.retain(|&(room, _)| room > 0);
    rooms.sort_unstable();
    let mut transfers = Vec::new();
    for (from, load) in loads.iter().enumerate() {
        if load.cost as f64 <= OVERLOAD * share(from) as f64 {
            continue;
        }
        let mut excess = load.cost - share(from);
        while excess > 0 {
            let (room, to) = rooms.pop().expect("the shares add up to the total");
            let cost = room.min(excess);
            excess -= cost;
            if cost < room {
                rooms.push((room - cost, to));
            }
            let takes_the_rest = excess == 0 && checkers[from] == 0;
            transfers.push(Transfer { from, to, cost: if takes_the_rest { u64::MAX } else { cost } });
        }
    }
    transfers
}

/// All ranks go through the `transfers` in one order, so none waits for another in a circle.
///
/// Collective.
fn exchange(cluster: &Cluster, store: &mut BatchStore, transfers: &[Transfer]) -> Result<()> {
    let mut leaving = largest_solver_last(store);
    let mut is_sent = vec![false; store.entries().len()];
    let mut owed: i128 = 0;
    for &Transfer { from, to, cost } in transfers {
        if to == cluster.rank() {
            receive_blocks(cluster, from, |bytes| {
                Batch::split_all(bytes).into_iter().try_for_each(|batch| store.push(batch))
            })?;
        } else if from == cluster.rank() {
            owed += i128::from(cost);
            send_blocks(cluster, to, || {
                let Some(&index) = leaving.last() else { return Ok(Vec::new()) };
                let cost = i128::from(store.entries()[index].cost);
                if owed < cost / 2 {
                    return Ok(Vec::new());
                }
                leaving.pop();
                owed -= cost;
                is_sent[index] = true;
                Ok(store.load(index)?.into_owned().into_bytes())
            })?;
        }
    }
    store.retain(|index, _| is_sent.get(index) != Some(&true));
    store.sort();
    Ok(())
}

/// The indices of the batches, solver by solver, and for each solver in the order of the proof.
fn largest_solver_last(store: &BatchStore) -> Vec<usize> {
    let entries = store.entries();
    let mut costs: BTreeMap<BatchKind, u64> = BTreeMap::new();
    for entry in entries {
        *costs.entry(entry.key.kind).or_default() += entry.cost;
    }
    let mut indices: Vec<usize> = (0..entries.len()).collect();
    indices.sort_by_cached_key(|&index| (costs[&entries[index].key.kind], entries[index].key.kind));
    indices
}

/// No rank gets more parts than it has `batches`.
fn parts_by_rank(loads: &[Load], batches: &[usize], asked: Option<usize>) -> Vec<usize> {
    let Some(asked) = asked else {
        let most = MAX_PARTS / loads.len();
        let by_default = |(load, &batches): (&Load, &usize)| {
            let at_once = ((load.cost / MIN_PART_COST) as usize).clamp(1, load.threads);
            (load.cost.div_ceil(MAX_PART_COST) as usize).next_multiple_of(at_once).min(most).min(batches)
        };
        return loads.iter().zip(batches).map(by_default).collect();
    };
    let mut parts: Vec<usize> = batches.iter().map(|&batches| batches.min(1)).collect();
    for _ in parts.iter().sum()..asked {
        let divisible = (0..loads.len()).filter(|&rank| parts[rank] < batches[rank]);
        let Some(rank) = divisible.max_by_key(|&rank| loads[rank].cost / parts[rank] as u64) else { break };
        parts[rank] += 1;
    }
    parts
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The transfers between ranks of two threads with these costs, all in millions.
    fn planned(costs: &[u64], asked: Option<usize>) -> Vec<(usize, usize, u64)> {
        let loads: Vec<Load> =
            costs.iter().map(|cost| Load { cost: cost << 20, lemmas: cost << 10, threads: 2 }).collect();
        let planned = transfers(&loads, &checkers_by_rank(&loads, asked));
        planned.into_iter().map(|Transfer { from, to, cost }| (from, to, (cost >> 20).min(999))).collect()
    }

    #[test]
    fn only_a_rank_with_far_more_than_its_share_sends_lemmas() {
        assert_eq!(planned(&[110, 90, 120, 80], None), []);
        assert_eq!(planned(&[280, 20, 0, 100], None), [(0, 2, 100), (0, 1, 80)]);
        assert_eq!(planned(&[90, 0, 0], None), [(0, 2, 30), (0, 1, 30)]);
        assert_eq!(planned(&[10, 30, 20], Some(1)), [(0, 1, 999), (2, 1, 999)]);
    }

    #[test]
    fn the_parts_follow_the_cost_and_the_threads() {
        let loads = [0, 1000, 10_000_000, 400_000_000].map(|cost| Load { cost, lemmas: cost / 50, threads: 4 });
        assert_eq!(parts_by_rank(&loads, &[0, 9, 99, 9999], None), [0, 1, 4, 8]);
        assert_eq!(parts_by_rank(&loads, &[0, 9, 99, 5], Some(8)), [0, 1, 2, 5]);
    }
}
