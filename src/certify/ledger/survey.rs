//! Finds the clauses that a part names and does not derive, and estimates what it costs.

use crate::certify::store::BatchStore;
use crate::clause::{ClauseId, Hint, Modulus};
use crate::cluster::Cluster;
use crate::collections::Subset;
use crate::emit::{LastUse, Numbering};
use crate::error::Result;
use crate::parallel::Cancel;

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
