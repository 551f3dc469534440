//! The root's store of the cubes' lifted proofs, and their way into one proof.

use super::conclusion::Conclusion;
use super::cube_proof::{Lifter, Summaries, Summary};
use crate::clause::{Lit, Var};
use crate::cubes::cube::negation;
use crate::emit::{Batch, Source};
use crate::error::Result;
use crate::storage::{Extent, Scratch, ScratchFile};

/// The lifted proofs, by cube, with their batches on disk.
pub(super) struct LiftedProofs {
    file: ScratchFile,
    summaries: Summaries,
    extents: Vec<Option<Extent>>,
}

impl LiftedProofs {
    pub fn new(scratch: &Scratch, cube_count: usize) -> Result<Self> {
        Ok(Self { file: scratch.file()?, summaries: Summaries::new(cube_count), extents: vec![None; cube_count + 1] })
    }

    /// Stores the proof of the cube `index`, whose `batches` stand back to back.
    pub fn insert(&mut self, index: usize, summary: Summary, batches: &[u8]) -> Result<()> {
        self.extents[index] = Some(self.file.append(batches)?);
        self.summaries.insert(index, summary);
        Ok(())
    }

    /// Joins the proofs that `lifter` has made, whose cubes leave nothing open.
    pub fn join<'a>(self, lifter: &Lifter<'a>, is_drat: bool) -> Result<JoinedProof<'a>> {
        let Lifter { trimming, folder, .. } = *lifter;
        // DRAT checkers ignore the deletion of a unit. A lemma that carries its whole cube is none,
        // so it cannot outlive its cube and spoil another's RAT step on a copied variable.
        let has_whole_cubes =
            is_drat && self.summaries.by_cube.iter().flatten().any(|summary| summary.needs_whole_cubes);
        let conclusion = Conclusion::new(lifter, &self.summaries, has_whole_cubes)?;
        if is_drat {
            conclusion.require_fit_for_drat(trimming.variables)?;
        }

        let mut waiting = Vec::new();
        let mut shift = 0u32;
        for &(index, summary) in &conclusion.needed {
            let extent = self.extents[index].expect("a cube with a summary has its batches");
            let carried_cube = if has_whole_cubes { folder.cubes.get(index) } else { &[] };
            waiting.push(WaitingCube { extent, carried_cube, shift });
            // Only DRAT shifts, and there the sum is known to fit.
            shift = shift.saturating_add(summary.fresh_variables);
        }
        waiting.reverse();
        Ok(JoinedProof {
            has_rat: conclusion.has_rat(),
            cubes_used: waiting.len(),
            file: self.file,
            waiting,
            cover: conclusion.cover,
            cover_shift: shift,
            batches: Vec::new(),
            padding: Vec::new(),
            shift: 0,
            input_variables: trimming.variables,
        })
    }
}

/// A cube whose lemmas are still on disk.
struct WaitingCube<'a> {
    extent: Extent,
    /// In DRAT, each lemma gets the negations of these literals.
    carried_cube: &'a [Lit],
    /// In DRAT, the cube's fresh variables move up by this number, past those of the cubes before it.
    shift: u32,
}

/// The needed cubes' lemmas in turn, then those of the cover.
pub(super) struct JoinedProof<'a> {
    pub has_rat: bool,
    pub cubes_used: usize,
    file: ScratchFile,
    /// In this list and the next two, what comes next is last.
    waiting: Vec<WaitingCube<'a>>,
    cover: Vec<Batch>,
    /// What is left of the current cube, or of the cover.
    batches: Vec<Batch>,
    /// The literals that all DRAT lemmas of the current cube carry.
    padding: Vec<Lit>,
    /// The current cube's [`WaitingCube::shift`], and that of the cover.
    shift: u32,
    cover_shift: u32,
    input_variables: Var,
}

impl JoinedProof<'_> {
    fn load_next_cube_or_cover(&mut self) -> Result<()> {
        let Some(cube) = self.waiting.pop() else {
            self.batches = std::mem::take(&mut self.cover);
            self.padding.clear();
            self.shift = self.cover_shift;
            return Ok(());
        };
        let mut bytes = Vec::new();
        self.file.read(cube.extent, &mut bytes)?;
        self.file.release(cube.extent);
        self.batches = Batch::split_all(bytes);
        self.padding = negation(cube.carried_cube);
        self.shift = cube.shift;
        Ok(())
    }
}

impl Source for JoinedProof<'_> {
    fn next(&mut self) -> Result<Option<Batch>> {
        if self.batches.is_empty() {
            self.load_next_cube_or_cover()?;
        }
        Ok(self.batches.pop())
    }

    fn adjust(&self, lemma: &mut Vec<Lit>) -> bool {
        for lit in lemma.iter_mut() {
            if lit.var() > self.input_variables {
                *lit = lit.with_var(Var::new(lit.var().get() + self.shift));
            }
        }
        let own_count = lemma.len();
        for &lit in &self.padding {
            if !lemma[..own_count].contains(&lit) {
                lemma.push(lit);
            }
        }
        let is_tautology = self.padding.iter().any(|&lit| lemma.contains(&!lit));
        !is_tautology
    }
}
