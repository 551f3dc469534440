//! The pruner leaves a lemma's literals as the file has them: encoded, and with the witness among them.

use crate::clause::{Lit, Mapping, Var, max_variable};
use crate::formats::{PivotRepeats, decode_literals, split_witness};

pub(super) struct LemmaDecoder {
    reads_witnesses: bool,
    pub lits: Vec<Lit>,
    pub witness: Vec<Mapping>,
    /// That of all lemmas so far, and of their witnesses.
    pub largest_variable: Var,
    /// Whether a lemma so far would mean something else in the other reading.
    pub has_repeated_pivot: bool,
}

impl LemmaDecoder {
    pub fn new(reads_witnesses: bool) -> Self {
        let (lits, witness) = Default::default();
        Self { reads_witnesses, lits, witness, largest_variable: Var::default(), has_repeated_pivot: false }
    }

    /// Fills `lits` and `witness`, or says why the `bytes` are malformed.
    #[inline]
    pub fn decode(&mut self, bytes: &[u8]) -> Result<(), String> {
        decode_literals(bytes, &mut self.lits)?;
        self.largest_variable = self.largest_variable.max(max_variable(&self.lits));
        self.witness.clear();
        if PivotRepeats::default().note(&self.lits, 0) {
            self.has_repeated_pivot = true;
            if self.reads_witnesses {
                split_witness(&mut self.lits, &mut self.witness)?;
            }
        }
        Ok(())
    }
}
