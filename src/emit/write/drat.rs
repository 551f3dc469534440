//! Writes batches as DRAT, which deletes a clause by its literals.

use rustc_hash::FxHashSet;

use super::format::{OutputFormat, corrupt_literals, unknown_clause};
use crate::clause::{ClauseId, LiveLemmas};
use crate::emit::batch::Source;
use crate::error::Result;
use crate::formats::varint;
use crate::parallel::Cancel;

/// Returns the number of additions.
pub(super) fn write(
    format: &OutputFormat,
    cancel: &dyn Cancel,
    source: &mut impl Source,
    mut sink: impl FnMut(&[u8]) -> Result<()>,
) -> Result<u64> {
    let mut writer = Writer { format, live: LiveLemmas::default(), dropped: FxHashSet::default(), out: Vec::new() };
    for id in format.unused_inputs() {
        writer.delete(id)?;
    }
    let mut addition_count = 0;
    while let Some(batch) = source.next()? {
        cancel.check_cancelled()?;
        for (lemma, witness) in batch.lemmas().zip(batch.witnesses()) {
            let mut lits = Vec::new();
            varint::decode(&batch.lits()[lemma.lits.clone()], &mut lits).ok_or_else(|| corrupt_literals(lemma.id))?;
            if source.adjust(&mut lits) {
                addition_count += 1;
                let clause_len = lits.len();
                if !witness.is_empty() {
                    let mut fields = Vec::new();
                    varint::decode(witness, &mut fields).ok_or_else(|| corrupt_literals(lemma.id))?;
                    lits.append(&mut fields);
                }
                format.encoding.drat_addition(&mut writer.out, &lits);
                lits.truncate(clause_len);
                if lits.is_empty() {
                    sink(&writer.out)?;
                    return Ok(addition_count);
                }
                writer.live.insert(lemma.id, lits);
            } else {
                writer.dropped.insert(lemma.id);
            }
            for id in batch.last_used_by(&lemma) {
                writer.delete(id)?;
            }
        }
        sink(&writer.out)?;
        writer.out.clear();
    }
    Ok(addition_count)
}

struct Writer<'a> {
    format: &'a OutputFormat<'a>,
    live: LiveLemmas,
    /// The lemmas that the source has dropped, until their last use. They need no deletion.
    dropped: FxHashSet<ClauseId>,
    out: Vec<u8>,
}

impl Writer<'_> {
    /// Forgets a clause that is past its last use, and writes its deletion if the format shows that.
    fn delete(&mut self, id: ClauseId) -> Result<()> {
        let format = self.format;
        if id.is_input(format.input_count) {
            if let Some(inputs) = &format.inputs
                && format.shows_deletion_of(id)
            {
                format.encoding.drat_deletion(&mut self.out, inputs.clauses.get(id.index()));
            }
        } else if let Some(lits) = self.live.remove(id) {
            if format.shows_deletion_of(id) {
                format.encoding.drat_deletion(&mut self.out, &lits);
            }
        } else if !self.dropped.remove(&id) {
            return Err(unknown_clause(id));
        }
        Ok(())
    }
}
