//! Writes batches as DRAT, which deletes a clause by its literals.

use rustc_hash::FxHashMap;

use super::batch::LastUse;
use super::source::Source;
use super::style::{Style, corrupt_literals, unknown_clause};
use crate::clause::Lit;
use crate::cluster::Cluster;
use crate::error::Result;
use crate::formats::varint;

pub(super) fn write(
    style: &Style,
    cluster: &Cluster,
    source: &mut impl Source,
    mut sink: impl FnMut(&[u8]) -> Result<()>,
) -> Result<u64> {
    let (mut out, mut codes, mut lemmas) = (Vec::new(), Vec::new(), 0);
    let input = |id: u64| style.inputs.as_ref().map(|inputs| inputs.clauses.get(id as usize - 1));
    style.unused_inputs().filter_map(input).for_each(|lits| style.encoding.drat_deletion(&mut out, lits));
    // A lemma that the source dropped has no literals to delete.
    let mut live: FxHashMap<u64, Option<Vec<Lit>>> = FxHashMap::default();
    while let Some(batch) = source.next()? {
        cluster.proceed()?;
        for lemma in batch.lemmas() {
            varint::decode(&batch.lits()[lemma.lits], &mut codes).ok_or_else(|| corrupt_literals(lemma.id))?;
            let lits: std::result::Result<Vec<Lit>, _> = codes.iter().map(|&code| code.try_into()).collect();
            let mut lits = lits.map_err(|_| corrupt_literals(lemma.id))?;
            let is_kept = source.adjust(&mut lits);
            if is_kept {
                lemmas += 1;
                style.encoding.drat_addition(&mut out, &lits);
                if lits.is_empty() {
                    return sink(&out).map(|()| lemmas);
                }
            }
            live.insert(lemma.id, is_kept.then_some(lits));
            for (code, _) in lemma
                .introduced
                .map(|antecedent| batch.antecedent(antecedent))
                .filter(|(_, last_use)| *last_use == LastUse::Yes)
            {
                let id = code >> 1;
                let derived =
                    if id > style.input_count { live.remove(&id).ok_or_else(|| unknown_clause(id))? } else { None };
                if style.shows_deletion_of(id)
                    && lemmas <= style.drat_deletions_end
                    && let Some(lits) = if id > style.input_count { derived.as_deref() } else { input(id) }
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
