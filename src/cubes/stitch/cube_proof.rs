//! Takes one cube's proof from its file to batches: checks it, has it lifted, and packs the result.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::cover_proof::CoverProof;
use super::lifting::{Lifted, lift};
use super::numbering::CubeNumbering;
use crate::clause::{ClauseId, Hint, Lit};
use crate::cubes::folder::Folder;
use crate::cubes::unit_order::check_under_cube;
use crate::emit::{Batch, Packer};
use crate::error::{Cause, Result};
use crate::formats::{Kind, ProofReader, Step};
use crate::options::StitchTrim;
use crate::trim::{TrimContext, elaborate_to_list, trim_derivation};

/// What the root must know of a cube's lifted proof, apart from its lemmas.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct CubeSummary {
    /// The last lemma's literals: the cube's negation, or a part of that.
    pub clause: Vec<Lit>,
    /// How many variables past the input's the proof uses.
    pub fresh_variables: u32,
    pub has_rat: bool,
    /// Whether, in DRAT, every lemma of every cube must carry its whole cube.
    pub needs_whole_cubes: bool,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Summary {
    Cube(CubeSummary),
    /// The cover's lemmas can be packed only once the cubes' clauses are known.
    Cover(CoverProof),
}

/// What the root has learnt of all proofs.
pub(super) struct Summaries {
    pub by_cube: Vec<Option<CubeSummary>>,
    pub cover: Option<CoverProof>,
}

impl Summaries {
    pub fn new(cube_count: usize) -> Self {
        Self { by_cube: vec![None; cube_count], cover: None }
    }

    pub fn insert(&mut self, index: usize, summary: Summary) {
        match summary {
            Summary::Cube(summary) => self.by_cube[index] = Some(summary),
            Summary::Cover(proof) => self.cover = Some(proof),
        }
    }
}

/// What is the same for all cubes.
pub(super) struct Lifter<'a> {
    /// Its `variables` are those of the formula and of all cubes.
    pub trimming: TrimContext<'a>,
    pub folder: &'a Folder,
    pub trim: StitchTrim,
    pub numbering: CubeNumbering,
}

impl Lifter<'_> {
    /// Gives `sink` the lifted lemmas of the cube `index`, last to first.
    pub fn lift(
        &self,
        index: usize,
        proof: &Path,
        threads: usize,
        mut sink: impl FnMut(Batch) + Send,
    ) -> Result<Summary> {
        if index == self.folder.cover_index() {
            return CoverProof::read(&TrimContext { threads, ..self.trimming }, self.folder, proof).map(Summary::Cover);
        }
        let cube = self.folder.cubes.get(index);
        let mut keeps_all = match self.trim {
            StitchTrim::Always => false,
            StitchTrim::Never => true,
            StitchTrim::LongerThan(length) => average_length(proof)? + cube.len() as f64 <= length,
        };
        let check = |keeps_all| {
            check_under_cube(&TrimContext { cube, keeps_all, threads, ..self.trimming }, proof, elaborate_to_list)
        };
        let (refutation, order) = match check(keeps_all) {
            // A refutation may hold unneeded lemmas that do not follow, but the output must not.
            Err(error) if keeps_all && error.cause() == Cause::Rejected => {
                keeps_all = false;
                check(keeps_all)?
            }
            checked => checked?,
        };
        let has_rat = refutation.has_rat();
        let Lifted { derivation, fresh_variables, copies_input_variables } =
            lift(&self.trimming, cube, order, refutation, keeps_all)?;

        let goal = derivation.last_id();
        let rename = |id: ClauseId| self.numbering.in_cube(index, goal, id);
        let mut packer = Packer::new(0, self.numbering.key(index), |batch| {
            sink(batch);
            Ok(())
        });
        trim_derivation(&TrimContext { keeps_all, ..self.trimming }, &derivation, &mut |lemma| {
            if !keeps_all {
                return packer.push(lemma.id, lemma.lits, lemma.hints, rename);
            }
            // Only DRAT stays untrimmed. It has no hints, so here they only say where a lemma is deleted.
            let mut used_here = Vec::new();
            if has_rat {
                // A lemma that nothing uses goes at once, or it would be a candidate of later RAT steps.
                used_here.extend_from_slice(lemma.hints);
                if lemma.id != goal && !packer.is_used(lemma.id) {
                    used_here.push(Hint::of(lemma.id));
                }
            } else if lemma.id == goal {
                used_here.extend(derivation.first_lemma().through(goal - 1).map(Hint::of));
            }
            packer.push(lemma.id, lemma.lits, &used_here, rename)
        })?;
        packer.finish()?;

        let mut clause = derivation.lits(goal).to_vec();
        clause.sort_unstable();
        clause.dedup();
        // The cover takes this clause for the cube's negation.
        assert!(clause.iter().all(|&lit| cube.contains(&!lit)), "a lifted proof refutes its cube, or a part of that");
        let needs_whole_cubes = keeps_all || copies_input_variables;
        Ok(Summary::Cube(CubeSummary { clause, fresh_variables, has_rat, needs_whole_cubes }))
    }
}

/// The mean number of literals in a proof's lemmas.
fn average_length(proof: &Path) -> Result<f64> {
    let mut reader = ProofReader::open(proof, None)?;
    let mut step = Step::default();
    let mut lemma_count = 0u64;
    let mut lit_count = 0;
    // The check that follows reports what cannot be read, if it matters.
    while reader.read(&mut step).unwrap_or(false) {
        if step.kind == Kind::Add {
            lemma_count += 1;
            lit_count += step.lits.len();
        }
    }
    Ok(lit_count as f64 / lemma_count.max(1) as f64)
}
