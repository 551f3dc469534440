//! Finds the lemmas that pass between parts, and compiles the ledger from them.
//!
//! Each part is surveyed for the clauses that it names and does not derive. The ranks unite those IDs, look
//! their literals up in their own parts, and send them to the root, which orders them as the proof does.
//! Only these few lemmas travel.

use serde::{Deserialize, Serialize};

use crate::certify::store::BatchStore;
use crate::clause::{ClauseId, Hint, Modulus, Var, max_variable};
use crate::cluster::Cluster;
use crate::collections::Subset;
use crate::emit::{Batch, Key, LastUse, Numbering};
use crate::error::{Error, Result};
use crate::formats::decode_literals;
use crate::formats::writer::Encoding;
use crate::parallel::{self, Cancel};

/// One of this rank's parts.
pub(super) struct Part {
    /// Its number among the parts of all ranks.
    pub number: usize,
    /// Its batches in the store, in the order of the proof.
    pub batches: Vec<usize>,
    /// The input clauses that it imports.
    pub inputs: Subset,
    /// The lemmas that it imports, ascending.
    pub imported: Vec<ClauseId>,
    pub lemma_count: u64,
    /// About how long a checker takes for it, in hints.
    pub cost: u64,
    /// About how many literals and clauses its own lemmas have when most are live.
    pub peak_size: u64,
}

/// Some consecutive lines of the ledger, or all of it as every rank gets it.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Compiled {
    pub text: String,
    /// The ID that each line has in the batches.
    pub ids: Vec<ClauseId>,
    pub largest_variable: Var,
}

/// Follows the live lemmas of a part through its `batches`. Whatever else they name, the part imports.
pub(super) fn survey(
    cluster: &Cluster,
    store: &BatchStore,
    number: usize,
    batches: Vec<usize>,
    input_count: u64,
    stride: Modulus,
) -> Result<Part> {
    let mut inputs = Subset::empty(input_count as usize);
    let mut imported = Vec::new();
    let mut numbering = Numbering::new(input_count, stride);
    let mut lemmas: Vec<Hint> = Vec::new();
    let mut retired = Vec::new();
    let mut lemma_count = 0;
    let mut literal_bytes = 0;
    let mut live: u64 = 0;
    let mut peak_live = 0;
    for &index in &batches {
        cluster.check_cancelled()?;
        let batch = store.load(index)?;
        batch.note_inputs(&mut inputs, input_count as usize);
        lemmas.clear();
        lemmas.extend(batch.antecedent_hints().filter(|hint| !hint.id().is_input(input_count)));
        numbering.enter(&batch);
        let mut missing = Vec::new();
        numbering.try_rename(&mut lemmas, |at| missing.push(at));
        let mut newly_imported: Vec<ClauseId> = missing.into_iter().map(|at| lemmas[at].id()).collect();
        newly_imported.sort_unstable();
        numbering.enter_ids(&newly_imported);
        imported.append(&mut newly_imported);

        let mut last_uses = Vec::new();
        batch.select(LastUse::Yes, &mut last_uses);
        retired.clear();
        retired.extend(batch.ids_at(&last_uses).filter(|id| !id.is_input(input_count)));
        numbering.retire(&retired);

        lemma_count += batch.lemma_count() as u64;
        literal_bytes += batch.lits().len() as u64;
        live = (live + batch.lemma_count() as u64).saturating_sub(retired.len() as u64);
        peak_live = peak_live.max(live);
    }
    imported.sort_unstable();
    imported.dedup();
    inputs.remove(input_count as usize);
    // A literal takes about two bytes.
    let peak_size = peak_live * (1 + literal_bytes / lemma_count / 2);
    let cost = batches.iter().map(|&index| store.entries()[index].cost).sum();
    Ok(Part { number, batches, inputs, imported, lemma_count, cost, peak_size })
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
