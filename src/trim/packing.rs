//! Packs the needed lemmas of a refutation into batches.

use super::elaboration::{elaborate, elaborate_merging};
use crate::backward::{Lemma, TrimContext};
use crate::clause::{CompactHint, Modulus, Rule, Var, max_variable};
use crate::emit::{Batch, Inputs, Key, LemmaStack, OutputFormat, Packer};
use crate::error::Result;
use crate::formats::writer::Encoding;
use crate::formats::{Dialect, ProofReader};
use crate::options::ProofOutput;
use crate::storage::Output;

/// What a checked refutation needs.
pub(crate) struct Needed {
    pub lemma_count: u64,
    /// The strongest that a lemma needs.
    pub rule: Rule,
    /// Whether the pivot of a RAT step is a variable of the formula.
    #[cfg_attr(not(feature = "solver"), allow(dead_code, reason = "only `conquer` asks"))]
    pub has_rat_on_inputs: bool,
    /// For each clause of the formula, whether it is in the core.
    pub used_inputs: Vec<bool>,
    variables: LargestVariables,
}

/// lsr-check and dsr-trim refuse a witness with a variable above those of all clauses so far. Trimming can bring that
/// about, since it drops lemmas.
#[derive(Default)]
struct LargestVariables {
    of_all: Var,
    /// Of the witnesses for which no lemma so far, going backwards, has as large a variable.
    of_early_witnesses: Var,
}

impl LargestVariables {
    #[inline]
    fn note(&mut self, lemma: &Lemma) {
        let of_witness = lemma.witness.iter().map(|mapping| mapping.from.var().max(mapping.to.var())).max();
        self.of_early_witnesses = self.of_early_witnesses.max(of_witness.unwrap_or_default());
        let of_lemma = max_variable(lemma.lits);
        self.of_all = self.of_all.max(of_lemma).max(self.of_early_witnesses);
        if of_lemma >= self.of_early_witnesses {
            self.of_early_witnesses = Var::default();
        }
    }

    /// If a witness needs it, a unit on a variable above all others. That is RAT, and no witness touches it.
    fn opening_unit(&self, formula_variables: Var) -> Option<Batch> {
        if self.of_early_witnesses <= formula_variables || self.of_all == Var::MAX {
            return None;
        }
        let mut unit = Vec::new();
        Encoding::Binary.number(&mut unit, Var::new(self.of_all.get() + 1).positive());
        Some(Batch::of_clauses(Key::LONE, [(CompactHint::LARGEST_ID + 1, &unit[..])].into_iter()))
    }
}

impl Needed {
    /// Writes the needed `lemmas` to `output`, in the `wanted` way.
    pub fn write(
        &self,
        trimming: &TrimContext,
        lemmas: &mut LemmaStack,
        wanted: &ProofOutput,
        output: &mut Output,
    ) -> Result<()> {
        let mut format = OutputFormat::new(wanted, trimming.formula.len() as u64).with_unique_ids(Modulus::new(1));
        if self.rule.has_candidates() {
            format = format.with_rat_steps(Some(Inputs { used: &self.used_inputs, clauses: trimming.formula }));
        }
        if let Some(unit) = self.variables.opening_unit(trimming.variables) {
            lemmas.push(unit)?;
        }
        format.write(trimming.cluster, trimming.threads, lemmas, |bytes| output.write(bytes)).map(drop)
    }
}

/// Checks an LRAT or DRAT refutation, and gives `sink` its needed lemmas as batches, last to first.
pub(crate) fn needed_lemmas(
    trimming: &TrimContext,
    reader: &mut ProofReader,
    merges_duplicates: bool,
    sink: impl FnMut(Batch) -> Result<()> + Send,
) -> Result<Needed> {
    let input_count = trimming.formula.len();
    let mut packer = Packer::new(input_count, Key::LONE, sink);
    // Finding the hints of DRAT takes so long that this would not show.
    if reader.dialect() == Dialect::Lrat {
        packer = packer.with_direct_inputs();
    }
    let mut lemma_count = 0;
    let mut rule = Rule::Rup;
    let mut has_rat_on_inputs = false;
    let mut variables = LargestVariables::default();
    let mut pack = |lemma: Lemma| {
        lemma_count += 1;
        variables.note(&lemma);
        rule = rule.max(lemma.rule);
        has_rat_on_inputs |= lemma.rule.has_candidates() && lemma.lits[0].var() <= trimming.variables;
        if lemma.rule.has_candidates() {
            packer.list_inputs()?;
        }
        packer.push_with_witness(lemma.id, lemma.lits, lemma.witness, lemma.hints, |id| id)
    };
    if merges_duplicates {
        elaborate_merging(trimming, reader, &mut pack)?;
    } else {
        elaborate(trimming, reader, &mut pack)?;
    }
    let used_inputs = packer.finish()?;
    Ok(Needed { lemma_count, rule, has_rat_on_inputs, used_inputs, variables })
}
