//! Turns the refutation of a cube into a derivation, from the formula alone, of the cube's negation.
//!
//! Each lemma's hints are replayed under the cube. It keeps the literals, its own and the cube's
//! negated ones, that its conflict rests on, and is dropped if the cube satisfies it.
//!
//! A RAT step must not touch a variable that other cubes use, so it works on a fresh copy: two
//! clauses define the copy, the input clauses are restated with it, and the definition is deleted
//! before the first RAT step. The result is checked again as it is tidied.

use std::path::Path;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::clause::{Clauses, Lit, MAX_VARIABLE, has_repeat, positive, variable};
use crate::emit::Packer;
use crate::error::{Cause, Error, Result};
use crate::formats::{Kind, ProofReader, Step};
use crate::options::StitchTrim;
use crate::trim::{Derivation, HintChain, Trimming, elaborate, trim_derivation};

/// A cube's part of the whole proof.
#[derive(Serialize, Deserialize)]
pub(super) struct LiftedProof {
    /// Its lemmas, last to first, as batches.
    pub batches: Vec<u8>,
    /// The last lemma's literals.
    pub clause: Vec<Lit>,
    /// How many variables past the input's it uses.
    pub fresh_variables: u32,
    pub lemma_count: u64,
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

        let (input_count, goal) = (self.trimming.formula.len() as u64, u64::from(lifted.last_id()));
        let rename = |id: u64| match id {
            _ if id <= input_count => id,
            _ if id == goal => input_count + 1 + index as u64,
            _ => id + self.cubes.len() as u64,
        };
        let (mut batches, mut lemma_count) = (Vec::new(), 0);
        let mut packer = Packer::new(0, |batch| {
            lemma_count += batch.lemma_count() as u64;
            batches.extend_from_slice(batch.bytes());
            Ok(())
        });
        trim_derivation(&Trimming { keeps_all, ..self.trimming }, &lifted, &mut |lemma| {
            // DRAT has no hints: here they only say where a lemma is deleted.
            let deleted_here: Vec<u64> = match (keeps_all, has_rat) {
                (false, _) => return packer.push(lemma.id, lemma.lits, lemma.hints, rename),
                (true, true) => lemma
                    .hints
                    .iter()
                    .copied()
                    .chain((lemma.id != goal && !packer.is_used(lemma.id)).then_some(lemma.id << 1))
                    .collect(),
                (true, false) if lemma.id == goal => (input_count + 1..goal).map(|id| id << 1).collect(),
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
            lemma_count,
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

/// A checked refutation under a cube, last lemma first.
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
        elaborate(trimming, ProofReader::open(proof, None)?, &mut |lemma| {
            hints.clear();
            hints.extend(lemma.hints.iter().map(|&code| code as u32));
            trace.ids.push(lemma.id as u32);
            trace.lits.push(lemma.lits);
            trace.hints.push(&hints);
            trace.pivots.extend(lemma.lits.first().filter(|_| lemma.is_rat).map(|&pivot| variable(pivot)));
            Ok(())
        })?;
        Ok(trace)
    }
}

/// Stands for a clause that the cube satisfies.
const DROPPED: u32 = 0;

struct Lifting<'a> {
    trimming: &'a Trimming<'a>,
    cube: &'a [Lit],
    /// Whether lemmas may lose literals of their own. A RAT step may rely on a candidate's.
    strengthens: bool,
    lifted: Derivation<'a>,
    chain: HintChain,
    /// Each pivot and extension variable's fresh one.
    copies: FxHashMap<u32, u32>,
    /// For a literal of the input that is copied, the clause by which it implies its copy.
    definitions: FxHashMap<Lit, u32>,
    /// The new IDs of the formula's clauses that were restated.
    restated: FxHashMap<u32, u32>,
    /// The new IDs of the cube's units and of the lemmas, by ID after the formula's.
    images: Vec<u32>,
    lemma: Vec<Lit>,
}

impl<'a> Lifting<'a> {
    fn run(trimming: &'a Trimming<'a>, cube: &'a [Lit], trace: Trace, keeps_all: bool) -> Result<Self> {
        let (chain, copies, definitions, restated, images, lemma) = Default::default();
        let (strengthens, lifted) = (!keeps_all && trace.pivots.is_empty(), Derivation::new(trimming));
        let mut lifting =
            Self { trimming, cube, strengthens, lifted, chain, copies, definitions, restated, images, lemma };
        trace
            .pivots
            .iter()
            .filter(|&&pivot| pivot <= trimming.variables)
            .try_for_each(|&pivot| lifting.define(pivot))?;
        let mut hints = Vec::new();
        if !lifting.definitions.is_empty() {
            trace.hints.iter().flatten().try_for_each(|code| lifting.restate(code >> 1))?;
        }
        lifting.images = cube.iter().map(|lit| lifting.definitions.get(lit).copied().unwrap_or(DROPPED)).collect();
        lifting.images.resize(trace.ids[0] as usize - trimming.formula.len(), DROPPED);
        for (lemma, &id) in trace.ids.iter().enumerate().rev() {
            lifting.translate(trace.hints.get(lemma), &mut hints);
            let image = lifting.add(trace.lits.get(lemma), &mut hints)?;
            lifting.images[id as usize - 1 - trimming.formula.len()] = image;
            // A lemma that loses all its literals is the goal.
            if image >= lifting.lifted.first_lemma() && lifting.lifted.lits(image).is_empty() {
                break;
            }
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
            let mut hints: Vec<u32> =
                lits.iter().filter_map(|lit| self.definitions.get(lit)).chain([&id]).map(|id| id << 1).collect();
            let image = if hints.len() > 1 { self.add(lits, &mut hints)? } else { id };
            self.restated.insert(id, image);
        }
        Ok(())
    }

    /// Fills `hints` with the images of `codes`. A dropped candidate takes its hints with it.
    fn translate(&self, codes: &[u32], hints: &mut Vec<u32>) {
        let mut skips_group = false;
        hints.clear();
        for &code in codes {
            let id = code >> 1;
            let image = match (id as usize).checked_sub(self.trimming.formula.len() + 1) {
                Some(index) => self.images[index],
                None => self.restated.get(&id).copied().unwrap_or(id),
            };
            if code & 1 == 1 {
                skips_group = image == DROPPED;
            }
            if image != DROPPED && !skips_group {
                hints.push(image << 1 | code & 1);
            }
        }
    }

    /// Adds the clause with the negated cube, less what its conflict does not rest on.
    fn add(&mut self, lits: &[Lit], hints: &mut Vec<u32>) -> Result<u32> {
        self.lemma.clear();
        for &lit in lits {
            let is_copied = variable(lit) > self.trimming.variables || self.definitions.contains_key(&lit);
            let renamed = if is_copied { positive(self.copy(variable(lit))?) | lit & 1 } else { lit };
            self.lemma.push(renamed);
        }
        self.lemma.extend(self.cube.iter().map(|lit| lit ^ 1));
        if !self.chain.start(&self.lemma, positive(self.trimming.variables + self.copies.len() as u32)) {
            return Ok(DROPPED);
        }
        let common = hints.iter().position(|hint| hint & 1 == 1).unwrap_or(hints.len());
        if let conflict @ Some(_) = self.chain.propagate(&self.lifted, self.lifted.last_id() + 1, &hints[..common])? {
            self.chain.analyse(&self.lifted, conflict, 0);
            // Under the cube, a solver restates input clauses without their false literals.
            if let [same] = self.chain.hints[..]
                && self.strengthens
                && !lits.is_empty()
                && !(self.trimming.restates_repeats && has_repeat(self.lifted.lits((same >> 1) as u32)))
            {
                return Ok((same >> 1) as u32);
            }
            let kept = if self.strengthens { 0 } else { lits.len() };
            let mut places = 0..;
            self.lemma.retain(|&lit| places.next() < Some(kept) || self.chain.is_wanted(lit));
            hints.clear();
            hints.extend(self.chain.hints.iter().map(|&code| code as u32));
        }
        self.lifted.lemma(&self.lemma, hints)
    }
}

pub(super) fn too_many_variables() -> Error {
    Error::malformed(format!("the fresh variables of the cubes' RAT steps are past the limit of {MAX_VARIABLE}"))
}
