//! Turns the refutation of a cube into a derivation, from the formula alone, of the cube's negation.
//!
//! Each lemma gains the negations of those cube literals that it rests on, and one that the cube
//! satisfies is dropped. A RAT step must not touch a variable that other cubes use, so it works on
//! a fresh copy: two clauses define the copy, the input clauses are restated with it, and the
//! definition is deleted before the first RAT step. The result is checked again as it is tidied.

use std::path::Path;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::StitchTrim;
use crate::check::{Derivation, Trimming, elaborate, tidy};
use crate::emit::Packer;
use crate::error::{Cause, Error, Result};
use crate::formats::{Clauses, Kind, Lit, MAX_VARIABLE, ProofReader, Step, positive, variable};

/// A cube's part of the whole proof.
#[derive(Serialize, Deserialize)]
pub(super) struct Piece {
    /// Its lines, last to first, as batches.
    pub batches: Vec<u8>,
    /// The last line's literals.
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
    /// In the batches, the cubes' last lines have the IDs after the formula's, and lemmas come
    /// after those. All cubes use the same lemma IDs, since each deletes its lemmas.
    pub fn piece(&self, index: usize, proof: &Path) -> Result<Piece> {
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
        let Lifting { lifted, copies, definitions, .. } = Lifting::run(&self.trimming, cube, trace)?;

        let (originals, goal) = (self.trimming.formula.len() as u64, u64::from(lifted.last_id()));
        let rename = |id: u64| match id {
            _ if id <= originals => id,
            _ if id == goal => originals + 1 + index as u64,
            _ => id + self.cubes.len() as u64,
        };
        let mut batches = Vec::new();
        let mut packer = Packer::new(0, |batch| {
            batches.extend_from_slice(batch.bytes());
            Ok(())
        });
        tidy(&Trimming { keeps_all, ..self.trimming }, &lifted, &mut |line| {
            // DRAT has no hints: here they only say where a lemma is deleted.
            let deleted_here: Vec<u64> = match (keeps_all, has_rat) {
                (false, _) => return packer.push(line.id, line.lits, line.hints, rename),
                (true, true) => line
                    .hints
                    .iter()
                    .copied()
                    .chain((line.id != goal && !packer.is_used(line.id)).then_some(line.id << 1))
                    .collect(),
                (true, false) if line.id == goal => (originals + 1..goal).map(|id| id << 1).collect(),
                (true, false) => Vec::new(),
            };
            packer.push(line.id, line.lits, &deleted_here, rename)
        })?;
        packer.finish()?;
        let clause = lifted.lits(lifted.last_id()).to_vec();
        Ok(Piece {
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

/// A checked refutation under a cube, last line first.
#[derive(Default)]
struct Trace {
    ids: Vec<u32>,
    lits: Clauses,
    hints: Clauses,
    /// The variables of its RAT steps' pivots.
    pivots: Vec<u32>,
}

impl Trace {
    fn of(trimming: &Trimming, proof: &Path) -> Result<Self> {
        let (mut trace, mut hints) = (Self::default(), Vec::new());
        elaborate(trimming, ProofReader::open(proof, None)?, &mut |line| {
            hints.clear();
            hints.extend(line.hints.iter().map(|&code| code as u32));
            trace.ids.push(line.id as u32);
            trace.lits.push(line.lits);
            trace.hints.push(&hints);
            trace.pivots.extend(line.lits.first().filter(|_| line.is_rat).map(|&pivot| variable(pivot)));
            Ok(())
        })?;
        Ok(trace)
    }
}

/// Stands for a clause that the cube satisfies.
const DROPPED: u32 = 0;

/// What a clause of the trace has become.
#[derive(Clone, Copy, Default)]
struct Image {
    id: u32,
    /// Where its set of cube literals starts in `supports`. The first set is empty.
    support: usize,
}

struct Lifting<'a> {
    trimming: &'a Trimming<'a>,
    cube: &'a [Lit],
    /// The place of each literal in the cube.
    places: FxHashMap<Lit, usize>,
    lifted: Derivation<'a>,
    /// Each pivot and extension variable's fresh one.
    copies: FxHashMap<u32, u32>,
    /// For a literal of the input that is copied, the clause by which it implies its copy.
    definitions: FxHashMap<Lit, u32>,
    /// For the formula's clauses that were restated, by ID.
    restated: FxHashMap<u32, Image>,
    /// For the cube's units and the lemmas, by ID after the formula's.
    images: Vec<Image>,
    /// Bit sets over the cube, back to back.
    supports: Vec<u64>,
}

impl<'a> Lifting<'a> {
    fn run(trimming: &'a Trimming<'a>, cube: &'a [Lit], trace: Trace) -> Result<Self> {
        let (copies, definitions, restated, images) = Default::default();
        let (places, supports) = (cube.iter().copied().zip(0..).collect(), vec![0; cube.len().div_ceil(64)]);
        let mut lifting = Self {
            trimming,
            cube,
            places,
            lifted: Derivation::new(trimming),
            copies,
            definitions,
            restated,
            images,
            supports,
        };
        trace
            .pivots
            .iter()
            .filter(|&&pivot| pivot <= trimming.variables)
            .try_for_each(|&pivot| lifting.define(pivot))?;
        for (place, lit) in cube.iter().enumerate() {
            let image = Image {
                id: lifting.definitions.get(lit).copied().unwrap_or(DROPPED),
                support: lifting.new_support(Some(place)),
            };
            lifting.images.push(image);
        }
        if !lifting.definitions.is_empty() {
            trace.hints.iter().flatten().try_for_each(|code| lifting.restate(code >> 1))?;
        }
        lifting.images.resize(trace.ids[0] as usize - trimming.formula.len(), Image::default());
        let mut hints = Vec::new();
        for (line, &id) in trace.ids.iter().enumerate().rev() {
            let support = lifting.translate(trace.hints.get(line), &mut hints);
            lifting.images[id as usize - 1 - trimming.formula.len()] =
                lifting.add(trace.lits.get(line), &hints, support)?;
        }
        Ok(lifting)
    }

    fn copy(&mut self, original: u32) -> Result<u32> {
        let next = self.trimming.variables + self.copies.len() as u32 + 1;
        let copy = *self.copies.entry(original).or_insert(next);
        if copy > MAX_VARIABLE { Err(too_many_variables()) } else { Ok(copy) }
    }

    /// Makes a fresh variable equal to `original`, by two RAT steps.
    fn define(&mut self, original: u32) -> Result<()> {
        if !self.copies.contains_key(&original) {
            let (lit, copy) = (positive(original), positive(self.copy(original)?));
            let first = self.lifted.lemma(&[copy, lit ^ 1], &[])?;
            let second = self.lifted.lemma(&[copy ^ 1, lit], &[first << 1 | 1])?;
            self.definitions.extend([(lit, first), (lit ^ 1, second)]);
        }
        Ok(())
    }

    /// Derives an input clause with the copies in place of their variables, if it has any.
    fn restate(&mut self, id: u32) -> Result<()> {
        let formula = self.trimming.formula;
        if id as usize <= formula.len() && !self.restated.contains_key(&id) {
            let lits = formula.get(id as usize - 1);
            let hints: Vec<u32> =
                lits.iter().filter_map(|lit| self.definitions.get(lit)).chain([&id]).map(|id| id << 1).collect();
            let image = if hints.len() > 1 { self.add(lits, &hints, 0)? } else { Image { id, support: 0 } };
            self.restated.insert(id, image);
        }
        Ok(())
    }

    fn new_support(&mut self, place: Option<usize>) -> usize {
        let start = self.supports.len();
        self.supports.resize(start + self.cube.len().div_ceil(64), 0);
        place.into_iter().for_each(|place| self.supports[start + place / 64] = 1 << (place % 64));
        start
    }

    /// Fills `hints` with the images of `codes`, and returns the union of their supports.
    fn translate(&mut self, codes: &[u32], hints: &mut Vec<u32>) -> usize {
        let (support, originals) = (self.new_support(None), self.trimming.formula.len());
        let mut skips_group = false;
        hints.clear();
        for &code in codes {
            let id = code >> 1;
            let image = match (id as usize).checked_sub(originals + 1) {
                Some(index) => self.images[index],
                None => self.restated.get(&id).copied().unwrap_or(Image { id, support: 0 }),
            };
            for word in 0..self.cube.len().div_ceil(64) {
                self.supports[support + word] |= self.supports[image.support + word];
            }
            if code & 1 == 1 {
                skips_group = image.id == DROPPED;
            }
            if image.id != DROPPED && !skips_group {
                hints.push(image.id << 1 | code & 1);
            }
        }
        support
    }

    fn add(&mut self, lits: &[Lit], hints: &[u32], support: usize) -> Result<Image> {
        let mut lemma = Vec::with_capacity(lits.len() + self.cube.len());
        for &lit in lits {
            if variable(lit) > self.trimming.variables || self.definitions.contains_key(&lit) {
                lemma.push(positive(self.copy(variable(lit))?) | lit & 1);
            } else if let Some(&place) = self.places.get(&lit) {
                return Ok(Image { id: DROPPED, support: self.new_support(Some(place)) });
            } else {
                lemma.push(lit);
            }
        }
        let supporting = self
            .cube
            .iter()
            .enumerate()
            .filter(|(place, _)| self.supports[support + place / 64] >> (place % 64) & 1 == 1);
        lemma.extend(supporting.map(|(_, lit)| lit ^ 1));
        Ok(Image { id: self.lifted.lemma(&lemma, hints)?, support })
    }
}

pub(super) fn too_many_variables() -> Error {
    Error::malformed(format!("the fresh variables of the cubes' RAT steps are past the limit of {MAX_VARIABLE}"))
}
