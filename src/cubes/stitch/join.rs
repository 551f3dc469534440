//! The root's store of the cubes' lifted proofs, and their way into one proof.

use super::cube_proof::LiftedProof;
use super::lifting::too_many_variables;
use crate::clause::{Clauses, Lit, Var};
use crate::cubes::cover::{self, Cover};
use crate::cubes::cube::negation;
use crate::emit::{Batch, Packer, Source};
use crate::error::{Error, Result};
use crate::storage::{Extent, Scratch, ScratchFile};
use crate::trim::{Trimming, trim_derivation};

/// The lifted proofs, with their batches on disk.
pub(super) struct LiftedProofs {
    file: ScratchFile,
    by_cube: Vec<Option<(LiftedProof, Extent)>>,
}

impl LiftedProofs {
    pub fn new(scratch: &Scratch, cubes: usize) -> Result<Self> {
        Ok(Self { file: scratch.file()?, by_cube: (0..cubes).map(|_| None).collect() })
    }

    pub fn insert(&mut self, index: usize, mut lifted_proof: LiftedProof) -> Result<()> {
        let extent = self.file.append(&std::mem::take(&mut lifted_proof.batches))?;
        self.by_cube[index] = Some((lifted_proof, extent));
        Ok(())
    }

    pub fn has(&self, index: usize) -> bool {
        self.by_cube[index].is_some()
    }

    /// Joins the lifted proofs of `cubes`, which cover everything.
    pub fn join<'a>(self, trimming: &Trimming, cubes: &'a Clauses, is_drat: bool) -> Result<JoinedProof<'a>> {
        // DRAT checkers ignore the deletion of a unit. A lemma that carries its whole cube is none,
        // so it cannot outlive its cube and spoil another's RAT step on a copied variable.
        let pads = is_drat && self.by_cube.iter().flatten().any(|(lifted_proof, _)| lifted_proof.needs_whole_cubes);
        let clause = |(lifted_proof, cube): (&Option<(LiftedProof, Extent)>, &[Lit])| match lifted_proof {
            Some((lifted_proof, _)) if !pads => lifted_proof.clause.clone(),
            _ => negation(cube),
        };
        let clauses: Clauses = self.by_cube.iter().zip(cubes.iter()).map(clause).collect();
        let mut ending = Vec::new();
        let needed: Vec<usize> = if let Some(index) = clauses.iter().position(<[_]>::is_empty) {
            vec![index]
        } else {
            let Cover::Proven(derivation) = cover::prove(trimming, cubes, &clauses)? else {
                return Err(Error::system("internal error: the cubes' clauses no longer cover everything"));
            };
            let mut packer = Packer::new(derivation.last_id().get() as usize, |batch| {
                ending.push(batch);
                Ok(())
            });
            trim_derivation(trimming, &derivation, &mut |lemma| {
                packer.push(lemma.id, lemma.lits, lemma.hints, |id| id)
            })?;
            let used = packer.finish()?;
            (0..cubes.len()).filter(|index| used[trimming.formula.len() + index]).collect()
        };
        let needed: Vec<_> =
            needed.into_iter().filter_map(|index| Some((index, self.by_cube[index].as_ref()?))).collect();
        let fresh_variables: u64 =
            needed.iter().map(|(_, (lifted_proof, _))| u64::from(lifted_proof.fresh_variables)).sum();
        if is_drat && fresh_variables + u64::from(trimming.variables.get()) > Var::MAX.get().into() {
            return Err(too_many_variables());
        }

        Ok(JoinedProof {
            has_rat: needed.iter().any(|(_, (lifted_proof, _))| lifted_proof.has_rat),

            cubes_used: needed.len(),
            waiting: needed
                .iter()
                .rev()
                .map(|(index, (lifted_proof, extent))| Waiting {
                    cube: cubes.get(*index),
                    fresh_variables: lifted_proof.fresh_variables,
                    extent: *extent,
                })
                .collect(),
            file: self.file,
            ending,
            batches: Vec::new(),
            padding: Vec::new(),
            pads,
            variables: trimming.variables,
            shift: 0..0,
        })
    }
}

/// A cube whose lemmas are still on disk.
struct Waiting<'a> {
    cube: &'a [Lit],
    fresh_variables: u32,
    extent: Extent,
}

/// The needed cubes' lemmas in turn, then those that join them.
pub(crate) struct JoinedProof<'a> {
    pub has_rat: bool,
    pub cubes_used: usize,

    file: ScratchFile,
    /// The next one is last.
    waiting: Vec<Waiting<'a>>,
    ending: Vec<Batch>,
    batches: Vec<Batch>,
    /// What the current cube's DRAT lemmas all carry.
    padding: Vec<Lit>,
    pads: bool,
    /// The input's. In DRAT, the current cube's fresh ones follow those of the cubes before.
    variables: Var,
    shift: std::ops::Range<u32>,
}

impl Source for JoinedProof<'_> {
    fn next(&mut self) -> Result<Option<Batch>> {
        if self.batches.is_empty() {
            (self.batches, self.padding) = match self.waiting.pop() {
                Some(Waiting { cube, fresh_variables, extent }) => {
                    self.shift = self.shift.end..self.shift.end.saturating_add(fresh_variables);
                    let mut bytes = Vec::new();
                    self.file.read(extent, &mut bytes)?;
                    self.file.release(extent);
                    (Batch::split_all(bytes), negation(if self.pads { cube } else { &[] }))
                }
                None => (std::mem::take(&mut self.ending), Vec::new()),
            };
        }
        Ok(self.batches.pop())
    }

    fn adjust(&self, lemma: &mut Vec<Lit>) -> bool {
        lemma
            .iter_mut()
            .filter(|lit| lit.var() > self.variables)
            .for_each(|lit| *lit = lit.with_var(Var::new(lit.var().get() + self.shift.start)));
        let missing: Vec<Lit> = self.padding.iter().copied().filter(|lit| !lemma.contains(lit)).collect();
        lemma.extend(missing);
        !self.padding.iter().any(|lit| lemma.contains(&!*lit))
    }
}
