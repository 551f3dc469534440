//! A cover from a file: it refutes what the cubes leave open, from the formula and the negations of the given cubes.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::lifting::lift;
use crate::clause::{ClauseId, Clauses, Hint};
use crate::cubes::cover::{CoverLemmas, Tree, along_the_tree, with_premises};
use crate::cubes::folder::Folder;
use crate::cubes::unit_order::UnitOrder;
use crate::error::{Error, Result};
use crate::formats::ProofReader;
use crate::trim::{Derivation, TrimContext, elaborate_to_list};

/// Checked lemmas, whose IDs follow those of [`Folder::cover_formula`]. As in a cube, their RAT steps work on fresh
/// variables.
#[derive(Serialize, Deserialize)]
pub(super) struct CoverProof {
    lemmas: CoverLemmas,
    pub fresh_variables: u32,
    pub copies_input_variables: bool,
    pub has_rat: bool,
}

impl CoverProof {
    pub fn read(trimming: &TrimContext, folder: &Folder, proof: &Path) -> Result<Self> {
        let trimming = TrimContext { formula: &folder.cover_formula(trimming.formula), ..*trimming };
        let refutation = elaborate_to_list(&trimming, &mut ProofReader::open(proof, None)?)?;
        let has_rat = refutation.has_rat();
        let lifted = lift(&trimming, &[], UnitOrder::Last, refutation, false)?;
        let mut lemmas = CoverLemmas::after(lifted.derivation.first_lemma() - 1);
        for id in lifted.derivation.first_lemma().through(lifted.derivation.last_id()) {
            lemmas.push(lifted.derivation.lits(id), lifted.derivation.hints(id));
        }
        let copies_input_variables = lifted.copies_input_variables;
        Ok(Self { lemmas, fresh_variables: lifted.fresh_variables, copies_input_variables, has_rat })
    }

    /// The same refutation from the cubes' `clauses`, none of which is empty. The hints still lead to their conflicts
    /// where such a clause is only a part of its cube's negation.
    pub fn derive<'a>(&self, trimming: &TrimContext<'a>, folder: &Folder, clauses: &Clauses) -> Result<Derivation<'a>> {
        let mut derivation = with_premises(trimming, clauses)?;
        let mut new_ids = Vec::new();
        for (number, cube) in folder.given().iter().enumerate() {
            match along_the_tree(&mut derivation, &folder.cubes, folder.pieces_of(number), cube)? {
                Tree::Refuted(clause) if derivation.lits(clause).is_empty() => return Ok(derivation),
                Tree::Refuted(clause) => new_ids.push(clause),
                // The cube is contradictory, and no hint names its negation.
                Tree::Gaps(_) => new_ids.push(ClauseId::NONE),
                Tree::Irregular => return Err(Error::system("internal error: the pieces of a cube are no tree")),
            }
        }
        for (lits, hints) in self.lemmas.iter() {
            let rename = |&hint: &Hint| match hint.id().index().checked_sub(trimming.formula.len()) {
                Some(index) => hint.with_id(new_ids[index]),
                None => hint,
            };
            let id = derivation.lemma(lits, &hints.iter().map(rename).collect::<Vec<_>>())?;
            new_ids.push(id);
        }
        Ok(derivation)
    }
}
