//! Compiles a rank's own lines of the ledger: those lemmas of its parts that another part imports.
//!
//! Each rank asks for the lemmas that its parts import, and only on the ranks that may have them. It then looks up
//! the literals of those that it was asked for. The root gives the lines their places, in the order of the proof.
//! For that it learns how many lines each batch has, and sees none of them.

use std::collections::BTreeMap;
use std::ops::{Range, RangeInclusive};

use serde::{Deserialize, Serialize};

use super::survey::Part;
use crate::certify::store::BatchStore;
use crate::certify::verdict::Lines;
use crate::clause::{ClauseId, Modulus, Var, max_variable};
use crate::cluster::{Cluster, ROOT};
use crate::emit::{Batch, Key};
use crate::error::{Error, Result};
use crate::formats::decode_literals;
use crate::formats::writer::Encoding;
use crate::parallel;

pub(super) struct Compiled {
    /// Their places ascend.
    pub own: Lines,
    /// The ID that each of them has in the batches.
    pub ids: Vec<ClauseId>,
    /// By rank, the IDs that other ranks have asked for.
    pub requests: BTreeMap<usize, Vec<ClauseId>>,
    pub totals: Totals,
    /// Only on the root: for each rank, the bytes of the stored ledger that its own lines fill.
    pub extents: Vec<Vec<Range<u64>>>,
}

/// Of all ranks' lines together.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Totals {
    pub lines: u64,
    pub bytes: u64,
    pub largest_variable: Var,
}

/// The lines of one batch.
#[derive(Default)]
struct Exported {
    text: String,
    ids: Vec<ClauseId>,
    largest_variable: Var,
}

/// What the root learns of them. Batches with one key have no ID between another's, so this sorts as the proof does.
#[derive(PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Outline {
    key: Key,
    first_id: ClauseId,
    lines: u64,
    bytes: u64,
    largest_variable: Var,
}

/// One solver's IDs are `stride` apart.
///
/// Collective.
pub(super) fn compile(
    cluster: &Cluster,
    store: &BatchStore,
    parts: &[Part],
    stride: Modulus,
    threads: usize,
) -> Result<Compiled> {
    let own_last = store.entries().last().map(|entry| (entry.key, entry.last_id));
    let (_, empty_clause) = cluster.all_reduce(own_last, Ord::max)?.expect("a proof has a lemma");
    let imported = sorted_set(parts.iter().flat_map(|part| &part.imported));
    let mut asked = by_possible_holder(cluster, store, &imported, stride)?;
    let asked_here = asked.remove(&cluster.rank()).unwrap_or_default();
    let (requests, ()) = cluster.exchange(&asked, (), |(), ()| ())?;
    let wanted = sorted_set(requests.values().flatten().chain(&asked_here).chain([&empty_clause]));

    let batches: Vec<(usize, usize)> =
        parts.iter().flat_map(|part| part.batches.iter().map(|&index| (part.number, index))).collect();
    let mut by_batch = parallel::map(cluster, &mut vec![(); threads], batches.into_iter(), |(), (part, index)| {
        Ok((store.entries()[index].key, exported_by(part, &*store.load(index)?, &wanted)?))
    })?;
    by_batch.retain(|(_, exported)| !exported.ids.is_empty());
    by_batch.sort_unstable_by_key(|(key, exported)| (*key, exported.ids[0]));

    let outlines: Vec<Outline> = by_batch.iter().map(|(key, exported)| exported.outline(*key)).collect();
    let Placement { mut first_places, extents, totals } = cluster.gather(outlines)?.map(place).unwrap_or_default();
    let of_root = first_places.remove(&ROOT);
    let (mut received, ()) = cluster.exchange(&first_places, (), |(), ()| ())?;
    let first_places = of_root.or(received.remove(&ROOT)).unwrap_or_default();
    assert_eq!(first_places.len(), by_batch.len(), "the root places every batch");
    let totals = cluster.broadcast(Some(totals))?;

    let mut compiled = Compiled { own: Lines::default(), ids: Vec::new(), requests, totals, extents };
    for ((_, exported), first_place) in by_batch.into_iter().zip(first_places) {
        compiled.own.text += &exported.text;
        compiled.own.places.extend(first_place..first_place + exported.ids.len() as u64);
        compiled.ids.extend(exported.ids);
    }
    Ok(compiled)
}

/// For each rank, those of the `ids` that lie between its first and last lemma of the same solver.
///
/// Collective.
fn by_possible_holder(
    cluster: &Cluster,
    store: &BatchStore,
    ids: &[ClauseId],
    stride: Modulus,
) -> Result<BTreeMap<usize, Vec<ClauseId>>> {
    let mut own: BTreeMap<u64, (ClauseId, ClauseId)> = BTreeMap::new();
    for entry in store.entries() {
        assert_eq!(stride.residue(entry.first_id), stride.residue(entry.last_id), "a batch is of one solver");
        let (first, last) = own.entry(stride.residue(entry.first_id)).or_insert((entry.first_id, entry.last_id));
        (*first, *last) = (entry.first_id.min(*first), entry.last_id.max(*last));
    }
    let mut holders: BTreeMap<u64, Vec<(usize, RangeInclusive<ClauseId>)>> = BTreeMap::new();
    for (rank, of_rank) in cluster.all_gather(own)?.into_iter().enumerate() {
        for (solver, (first, last)) in of_rank {
            holders.entry(solver).or_default().push((rank, first..=last));
        }
    }
    let mut by_rank: BTreeMap<usize, Vec<ClauseId>> = BTreeMap::new();
    for &id in ids {
        for (rank, _) in holders.get(&stride.residue(id)).into_iter().flatten().filter(|(_, held)| held.contains(&id)) {
            by_rank.entry(*rank).or_default().push(id);
        }
    }
    Ok(by_rank)
}

#[derive(Default)]
struct Placement {
    /// By rank, the place of each batch's first line.
    first_places: BTreeMap<usize, Vec<u64>>,
    extents: Vec<Vec<Range<u64>>>,
    totals: Totals,
}

/// Each rank's outlines are in the order of the proof already.
fn place(by_rank: Vec<Vec<Outline>>) -> Placement {
    let mut placement = Placement { extents: vec![Vec::new(); by_rank.len()], ..Placement::default() };
    let mut all: Vec<(&Outline, usize)> =
        by_rank.iter().enumerate().flat_map(|(rank, outlines)| outlines.iter().map(move |one| (one, rank))).collect();
    all.sort();
    let Placement { first_places, extents, totals } = &mut placement;
    for (outline, rank) in all {
        first_places.entry(rank).or_default().push(totals.lines);
        match extents[rank].last_mut() {
            Some(last) if last.end == totals.bytes => last.end += outline.bytes,
            _ => extents[rank].push(totals.bytes..totals.bytes + outline.bytes),
        }
        totals.lines += outline.lines;
        totals.bytes += outline.bytes;
        totals.largest_variable = totals.largest_variable.max(outline.largest_variable);
    }
    placement
}

impl Exported {
    fn outline(&self, key: Key) -> Outline {
        let (lines, bytes) = (self.ids.len() as u64, self.text.len() as u64);
        Outline { key, first_id: self.ids[0], lines, bytes, largest_variable: self.largest_variable }
    }
}

fn sorted_set<'a>(ids: impl Iterator<Item = &'a ClauseId>) -> Vec<ClauseId> {
    let mut ids: Vec<ClauseId> = ids.copied().collect();
    ids.sort();
    ids.dedup();
    ids
}

/// The lines for those lemmas of a `part`'s batch that are in the ascending `wanted`.
fn exported_by(part: usize, batch: &Batch, wanted: &[ClauseId]) -> Result<Exported> {
    debug_assert!(batch.lemma_ids().is_sorted(), "the search needs ascending IDs");
    let last_id = batch.lemma_ids().last().expect("a stored batch has a lemma");
    let mut wanted = &wanted[..wanted.partition_point(|&id| id <= last_id)];
    let exporter = format!("{part} ");
    let mut lines = Exported::default();
    let mut text = Vec::new();
    let mut lits = Vec::new();
    for lemma in batch.lemmas() {
        if wanted.first().is_some_and(|&id| id < lemma.id) {
            wanted = &wanted[wanted.partition_point(|&id| id < lemma.id)..];
        }
        if wanted.first() != Some(&lemma.id) {
            continue;
        }
        wanted = &wanted[1..];
        decode_literals(&batch.lits()[lemma.lits], &mut lits)
            .map_err(|why| Error::malformed(format!("the proof's clause {} is corrupt: {why}", lemma.id)))?;
        lits.sort_unstable();
        lits.dedup();
        text.extend_from_slice(exporter.as_bytes());
        Encoding::Text.drat_addition(&mut text, &lits);
        lines.ids.push(lemma.id);
        lines.largest_variable = lines.largest_variable.max(max_variable(&lits));
    }
    lines.text = String::from_utf8(text).expect("numbers are text");
    Ok(lines)
}
