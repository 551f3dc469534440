//! Writes batches as DRAT, which deletes a clause by its literals.

use rustc_hash::FxHashMap;

use super::format::{OutputFormat, corrupt_literals, unknown_clause};
use crate::clause::{ClauseId, Lit};
use crate::cluster::Cluster;
use crate::emit::batch::Source;
use crate::error::Result;
use crate::formats::varint;
use crate::parallel::Cancel;

pub(super) fn write(
    style: &OutputFormat,
    cluster: &Cluster,
    source: &mut impl Source,
    mut sink: impl FnMut(&[u8]) -> Result<()>,
) -> Result<u64> {
    let (mut out, mut lemmas) = (Vec::new(), 0);
    let input = |id: ClauseId| style.inputs.as_ref().map(|inputs| inputs.clauses.get(id.index()));
    style.unused_inputs().filter_map(input).for_each(|lits| style.encoding.drat_deletion(&mut out, lits));
    // A lemma that the source dropped has no literals to delete.
    let mut live: FxHashMap<ClauseId, Option<Vec<Lit>>> = FxHashMap::default();
    while let Some(batch) = source.next()? {
        cluster.check_cancelled()?;
        for lemma in batch.lemmas() {
            let mut lits = Vec::new();
            varint::decode(&batch.lits()[lemma.lits.clone()], &mut lits).ok_or_else(|| corrupt_literals(lemma.id))?;
            let is_kept = source.adjust(&mut lits);
            if is_kept {
                lemmas += 1;
                style.encoding.drat_addition(&mut out, &lits);
                if lits.is_empty() {
                    return sink(&out).map(|()| lemmas);
                }
            }
            live.insert(lemma.id, is_kept.then_some(lits));
            for id in batch.last_used_by(&lemma) {
                let is_lemma = !id.is_input(style.input_count);
                let derived = if is_lemma { live.remove(&id).ok_or_else(|| unknown_clause(id))? } else { None };
                if style.shows_deletion_of(id)
                    && let Some(lits) = if is_lemma { derived.as_deref() } else { input(id) }
                {
                    style.encoding.drat_deletion(&mut out, lits);
                }
            }
        }
        sink(&out)?;
        out.clear();
    }
    Ok(lemmas)
}
