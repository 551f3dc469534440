//! Packs the needed lemmas of a refutation into batches.

use super::elaboration::{elaborate, elaborate_merging};
use crate::backward::{Lemma, TrimContext};
use crate::clause::{Modulus, Rule};
use crate::emit::{Batch, Inputs, Key, LemmaStack, OutputFormat, Packer};
use crate::error::Result;
use crate::formats::ProofReader;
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
    let mut lemma_count = 0;
    let mut rule = Rule::Rup;
    let mut has_rat_on_inputs = false;
    let mut pack = |lemma: Lemma| {
        lemma_count += 1;
        rule = rule.max(lemma.rule);
        has_rat_on_inputs |= lemma.rule.has_candidates() && lemma.lits[0].var() <= trimming.variables;
        packer.push_with_witness(lemma.id, lemma.lits, lemma.witness, lemma.hints, |id| id)
    };
    if merges_duplicates {
        elaborate_merging(trimming, reader, &mut pack)?;
    } else {
        elaborate(trimming, reader, &mut pack)?;
    }
    let used_inputs = packer.finish()?;
    Ok(Needed { lemma_count, rule, has_rat_on_inputs, used_inputs })
}
