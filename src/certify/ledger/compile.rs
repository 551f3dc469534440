//! Finds the lemmas that pass between parts, and compiles the ledger from them.
//!
//! Each part is surveyed for the clauses that it names and does not derive. The ranks unite those IDs, look
//! their literals up in their own parts, and send them to the root, which orders them as the proof does.
//! Only these few lemmas travel.

use serde::{Deserialize, Serialize};

use super::survey::Part;
use crate::certify::store::BatchStore;
use crate::clause::{ClauseId, Var, max_variable};
use crate::cluster::Cluster;
use crate::emit::{Batch, Key};
use crate::error::{Error, Result};
use crate::formats::decode_literals;
use crate::formats::writer::Encoding;
use crate::parallel;

/// Some consecutive lines of the ledger, or all of it as every rank gets it.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Compiled {
    pub text: String,
    /// The ID that each line has in the batches.
    pub ids: Vec<ClauseId>,
    pub largest_variable: Var,
}

/// Collective.
pub(super) fn compile(cluster: &Cluster, store: &BatchStore, parts: &[Part], threads: usize) -> Result<Compiled> {
    let own_last = store.entries().last().map(|entry| (entry.key, entry.last_id));
    let (_, empty_clause) = cluster.all_reduce(own_last, Ord::max)?.expect("a proof has a lemma");
    let imported = parts.iter().flat_map(|part| &part.imported).copied().collect();
    let wanted = cluster.all_reduce(united(imported, vec![empty_clause]), united)?;

    let batches: Vec<(usize, usize)> =
        parts.iter().flat_map(|part| part.batches.iter().map(|&index| (part.number, index))).collect();
    let mut exported = parallel::map(cluster, &mut vec![(); threads], batches.into_iter(), |(), (part, index)| {
        Ok((store.entries()[index].key, exported_by(part, &*store.load(index)?, &wanted)?))
    })?;
    exported.retain(|(_, lines)| !lines.ids.is_empty());
    let gathered = cluster.gather(exported)?;
    cluster.broadcast(gathered.map(|by_rank| in_order_of_proof(by_rank.into_iter().flatten().collect())))
}

/// Joins the lines of all batches. Those with one key have no ID between another's.
fn in_order_of_proof(mut by_batch: Vec<(Key, Compiled)>) -> Compiled {
    by_batch.sort_unstable_by_key(|(key, lines)| (*key, lines.ids[0]));
    let mut ledger = Compiled::default();
    for (_, lines) in by_batch {
        ledger.text += &lines.text;
        ledger.ids.extend(lines.ids);
        ledger.largest_variable = ledger.largest_variable.max(lines.largest_variable);
    }
    ledger
}

fn united(mut ids: Vec<ClauseId>, more: Vec<ClauseId>) -> Vec<ClauseId> {
    ids.extend(more);
    ids.sort();
    ids.dedup();
    ids
}

/// The lines for those lemmas of a `part`'s batch that are in the ascending `wanted`.
fn exported_by(part: usize, batch: &Batch, wanted: &[ClauseId]) -> Result<Compiled> {
    debug_assert!(batch.lemma_ids().is_sorted(), "the search needs ascending IDs");
    let last_id = batch.lemma_ids().last().expect("a stored batch has a lemma");
    let mut wanted = &wanted[..wanted.partition_point(|&id| id <= last_id)];
    let exporter = format!("{part} ");
    let mut lines = Compiled::default();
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
