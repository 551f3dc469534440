//! Writes batches as DRAT, which deletes a clause by its literals.

use rustc_hash::FxHashMap;

use super::batch::Fate;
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
    let (mut out, mut codes, mut lines) = (Vec::new(), Vec::new(), 0);
    let input = |id: u64| style.inputs.as_ref().map(|inputs| inputs.clauses.get(id as usize - 1));
    style.unused_inputs().filter_map(input).for_each(|lits| style.encoding.drat_deletion(&mut out, lits));
    // A lemma that the source dropped has no literals to delete.
    let mut live: FxHashMap<u64, Option<Vec<Lit>>> = FxHashMap::default();
    while let Some(batch) = source.next()? {
        cluster.proceed()?;
        for line in batch.lines() {
            varint::decode(&batch.lits()[line.lits], &mut codes).ok_or_else(|| corrupt_literals(line.id))?;
            let lemma: std::result::Result<Vec<Lit>, _> = codes.iter().map(|&code| code.try_into()).collect();
            let mut lemma = lemma.map_err(|_| corrupt_literals(line.id))?;
            let is_kept = source.adjust(&mut lemma);
            if is_kept {
                lines += 1;
                style.encoding.drat_addition(&mut out, &lemma);
                if lemma.is_empty() {
                    return sink(&out).map(|()| lines);
                }
            }
            live.insert(line.id, is_kept.then_some(lemma));
            for (code, _) in line.introduced.map(|name| batch.name(name)).filter(|(_, fate)| *fate == Fate::Delete) {
                let id = code >> 1;
                let derived =
                    if id > style.originals { live.remove(&id).ok_or_else(|| unknown_clause(id))? } else { None };
                if style.shows_deletion_of(id)
                    && lines <= style.drat_deletions_end
                    && let Some(lits) = if id > style.originals { derived.as_deref() } else { input(id) }
                {
                    style.encoding.drat_deletion(&mut out, lits);
                }
            }
        }
        sink(&out)?;
        out.clear();
    }
    Ok(lines)
}
