//! The end of a stitched proof: from the cubes' last lemmas to the empty clause.

use super::cover_proof::CoverProof;
use super::cube_proof::{CubeSummary, Lifter, Summaries};
use super::lifting::too_many_variables;
use crate::clause::{Clauses, Var};
use crate::cubes::cover::{self, Cover};
use crate::cubes::cube::negation;
use crate::emit::{Batch, Packer};
use crate::error::{Error, Result};
use crate::trim::trim_derivation;

pub(super) struct Conclusion<'a> {
    /// The cubes that the refutation rests on, in ascending order, each with its index.
    pub needed: Vec<(usize, &'a CubeSummary)>,
    /// The derivation of the cover, last to first. There is none if a cube's own clause is empty.
    pub cover: Vec<Batch>,
    /// The proof that this derivation follows, unless the cubes leave no gap by themselves.
    cover_proof: Option<&'a CoverProof>,
}

impl<'a> Conclusion<'a> {
    /// Each cube that is not contradictory must have its summary, and so must a cover that is needed. With
    /// `has_whole_cubes`, each cube's last lemma will be its whole negation, whatever the summary says.
    pub fn new(lifter: &Lifter, summaries: &'a Summaries, has_whole_cubes: bool) -> Result<Self> {
        let mut clauses = Clauses::default();
        for (cube, summary) in lifter.folder.cubes.iter().zip(&summaries.by_cube) {
            match summary {
                Some(summary) if !has_whole_cubes => clauses.push(&summary.clause),
                _ => clauses.push(&negation(cube)),
            }
        }
        let mut cover = Vec::new();
        let needed_indices = match clauses.iter().position(<[_]>::is_empty) {
            Some(index) => vec![index],
            None => derive_cover(lifter, summaries.cover.as_ref(), &clauses, &mut cover)?,
        };
        let mut needed = Vec::new();
        for index in needed_indices {
            let Some(summary) = &summaries.by_cube[index] else {
                return Err(Error::system(format!("internal error: the cover uses cube {index}, which has no proof")));
            };
            needed.push((index, summary));
        }
        let cover_proof = summaries.cover.as_ref().filter(|_| !cover.is_empty());
        Ok(Self { needed, cover, cover_proof })
    }

    pub fn has_rat(&self) -> bool {
        self.needed.iter().any(|(_, summary)| summary.has_rat) || self.cover_proof.is_some_and(|proof| proof.has_rat)
    }

    /// In DRAT, each cube's fresh variables follow the input's `variables` and those of the cubes before it.
    pub fn require_fit_for_drat(&self, variables: Var) -> Result<()> {
        let mut fresh_variables: u64 = self.needed.iter().map(|(_, summary)| u64::from(summary.fresh_variables)).sum();
        if let Some(proof) = self.cover_proof {
            // DRAT checkers would ignore the deletion of a copy's definition, once a unit makes it a reason.
            if proof.copies_input_variables {
                return Err(Error::malformed("the cover has RAT steps on the formula's variables: stitch it to LRAT"));
            }
            fresh_variables += u64::from(proof.fresh_variables);
        }
        if fresh_variables + u64::from(variables.get()) > Var::MAX.get().into() {
            return Err(too_many_variables());
        }
        Ok(())
    }
}

/// Refutes the cubes' `clauses`, into `batches`. Returns the cubes whose clauses that uses.
fn derive_cover(
    lifter: &Lifter,
    proof: Option<&CoverProof>,
    clauses: &Clauses,
    batches: &mut Vec<Batch>,
) -> Result<Vec<usize>> {
    let Lifter { trimming, folder, numbering, .. } = lifter;
    let cubes = &folder.cubes;
    let derivation = match proof {
        Some(proof) => proof.derive(trimming, folder, clauses)?,
        None => match cover::prove(trimming, cubes, clauses)? {
            Cover::Proven(derivation) => derivation,
            Cover::Gaps(_) => {
                return Err(Error::system("internal error: the cubes' clauses no longer cover everything"));
            }
        },
    };
    let goal = derivation.last_id();
    assert!(derivation.lits(goal).is_empty(), "the cover ends with the empty clause");
    let mut packer = Packer::new(goal.get() as usize, numbering.key(cubes.len()), |batch| {
        batches.push(batch);
        Ok(())
    });
    trim_derivation(trimming, &derivation, &mut |lemma| {
        packer.push(lemma.id, lemma.lits, lemma.hints, |id| numbering.in_cover(goal, id))
    })?;
    let is_used = packer.finish()?;
    Ok((0..cubes.len()).filter(|index| is_used[trimming.formula.len() + index]).collect())
}
