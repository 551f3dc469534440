//! Checks one cube's proof, lifts it out of its cube, and packs the result for the root.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::lifting::{Lifting, Trace};
use crate::clause::{ClauseId, Clauses, Hint, Lit};
use crate::emit::Packer;
use crate::error::{Cause, Result};
use crate::formats::{Kind, ProofReader, Step};
use crate::options::StitchTrim;
use crate::trim::{Trimming, trim_derivation};

/// A cube's part of the whole proof.
#[derive(Serialize, Deserialize)]
pub(super) struct LiftedProof {
    /// Its lemmas, last to first, as batches.
    pub batches: Vec<u8>,
    /// The last lemma's literals.
    pub clause: Vec<Lit>,
    /// How many variables past the input's it uses.
    pub fresh_variables: u32,

    pub has_rat: bool,
    /// In DRAT, every lemma of every cube must then carry its whole cube.
    pub needs_whole_cubes: bool,
}

/// What is the same for all cubes.
pub(super) struct Lifter<'a> {
    /// Its `variables` are those of the formula and of all cubes.
    pub trimming: Trimming<'a>,
    pub cubes: &'a Clauses,
    pub trim: StitchTrim,
}

impl Lifter<'_> {
    /// In the batches, the cubes' last lemmas have the IDs after the formula's, and lemmas come
    /// after those. All cubes use the same lemma IDs, since each deletes its lemmas.
    pub fn lift(&self, index: usize, proof: &Path) -> Result<LiftedProof> {
        let cube = self.cubes.get(index);
        let mut keeps_all = match self.trim {
            StitchTrim::Always => false,
            StitchTrim::Never => true,
            StitchTrim::LongerThan(length) => average_length(proof)? + cube.len() as f64 <= length,
        };
        let trace = match Trace::of(&Trimming { cube, keeps_all, ..self.trimming }, proof) {
            // A refutation may hold unneeded lemmas that do not follow, but the output must not.
            Err(error) if keeps_all && error.cause() == Cause::Rejected => {
                keeps_all = false;
                Trace::of(&Trimming { cube, ..self.trimming }, proof)?
            }
            trace => trace?,
        };
        let has_rat = !trace.pivots.is_empty();
        let Lifting { lifted, copies, definitions, .. } = Lifting::run(&self.trimming, cube, trace, keeps_all)?;

        let (input_count, goal) = (self.trimming.formula.len() as u64, lifted.last_id());
        let rename = |id: ClauseId| match id {
            _ if id.is_input(input_count) => id,
            _ if id == goal => ClauseId::from_index(input_count as usize + index),
            _ => id + self.cubes.len() as u64,
        };
        let mut batches = Vec::new();
        let mut packer = Packer::new(0, |batch| {
            batches.extend_from_slice(batch.bytes());
            Ok(())
        });
        trim_derivation(&Trimming { keeps_all, ..self.trimming }, &lifted, &mut |lemma| {
            // DRAT has no hints: here they only say where a lemma is deleted.
            let deleted_here: Vec<Hint> = match (keeps_all, has_rat) {
                (false, _) => return packer.push(lemma.id, lemma.lits, lemma.hints, rename),
                (true, true) => lemma
                    .hints
                    .iter()
                    .copied()
                    .chain((lemma.id != goal && !packer.is_used(lemma.id)).then_some(Hint::of(lemma.id)))
                    .collect(),
                (true, false) if lemma.id == goal => {
                    ClauseId::new(input_count + 1).through(goal - 1).map(Hint::of).collect()
                }
                (true, false) => Vec::new(),
            };
            packer.push(lemma.id, lemma.lits, &deleted_here, rename)
        })?;
        packer.finish()?;
        let mut clause = lifted.lits(lifted.last_id()).to_vec();
        clause.sort_unstable();
        clause.dedup();
        Ok(LiftedProof {
            batches,
            clause,
            fresh_variables: copies.len() as u32,
            has_rat,
            needs_whole_cubes: keeps_all || !definitions.is_empty(),
        })
    }
}

fn average_length(proof: &Path) -> Result<f64> {
    let (mut reader, mut step) = (ProofReader::open(proof, None)?, Step::default());
    let (mut lemmas, mut lits) = (0u64, 0);
    // The check that follows reports what cannot be read, if it matters.
    while reader.read(&mut step).unwrap_or(false) {
        if step.kind == Kind::Add {
            (lemmas, lits) = (lemmas + 1, lits + step.lits.len());
        }
    }
    Ok(lits as f64 / lemmas.max(1) as f64)
}
