//! Gives ascending IDs to the lemmas of a proof whose own are out of order, or are used again.

use rustc_hash::FxHashMap;

use crate::certify::store::BatchStore;
use crate::clause::{ClauseId, Hint};
use crate::emit::{Antecedent, BATCH_BYTES, Batch, BatchBuilder, HintTarget, LastUse, PackedLemma};
use crate::error::Result;

/// Stands for every hint to a lemma that is not there. No lemma gets this ID.
const ABSENT: ClauseId = ClauseId::MAX;

/// Copies the `lemmas`, which are in the order of the proof, into the empty store `renumbered`.
pub(super) fn with_ascending_ids(
    lemmas: &BatchStore,
    input_count: u64,
    mut renumbered: BatchStore,
) -> Result<BatchStore> {
    let mut live: FxHashMap<ClauseId, ClauseId> = FxHashMap::default();
    let mut last_id = ClauseId::new(input_count);
    let mut builder = BatchBuilder::new(BATCH_BYTES);
    for index in 0..lemmas.entries().len() {
        let batch = lemmas.load(index)?;
        let mut new_hints: Vec<Hint> = batch.antecedent_hints().collect();
        let mut last_uses = FxHashMap::default();
        let mut new_lemmas = Vec::new();
        for lemma in batch.lemmas() {
            // A clause is surely live at its last use in the batch, which is the lemma that introduces it.
            for at in lemma.introduced.clone() {
                let id = new_hints[at].id();
                if !id.is_input(input_count) {
                    new_hints[at] = new_hints[at].with_id(live.get(&id).copied().unwrap_or(ABSENT));
                }
            }
            for id in batch.last_used_by(&lemma) {
                if let Some(new_id) = live.remove(&id) {
                    last_uses.insert(new_id, LastUse::Yes);
                }
            }
            last_id = last_id + 1;
            live.insert(lemma.id, last_id);
            new_lemmas.push(PackedLemma { id: last_id, ..lemma });
        }
        for lemma in new_lemmas.iter().rev() {
            let hints = hints_of(&batch, lemma, &new_hints);
            builder.push(lemma.id, &batch.lits()[lemma.lits.clone()], &hints, |hint| {
                Ok(Antecedent { hint, last_use: last_uses.remove(&hint.id()).unwrap_or(LastUse::No) })
            })?;
        }
        renumbered.push(builder.take(batch.key()).expect("a stored batch has a lemma"))?;
    }
    Ok(renumbered)
}

fn hints_of(batch: &Batch, lemma: &PackedLemma, new_hints: &[Hint]) -> Vec<Hint> {
    let new_hint = |at| match batch.hints().get(at) {
        HintTarget::Antecedent(index) => new_hints[index],
        HintTarget::DirectInput(index) => Hint::of(ClauseId::from_index(index)),
    };
    lemma.hints.clone().map(new_hint).collect()
}
