//! Turns the refutation of a cube into a derivation, from the formula alone, of the cube's negation.
//!
//! Each lemma's hints are propagated under the cube. It keeps the literals, its own and the cube's
//! negated ones, that its conflict rests on, and is dropped if the cube satisfies it.
//!
//! A RAT step must not touch a variable that other cubes use, so it works on a fresh copy: two
//! clauses define the copy, the input clauses are restated with it, and the definition is deleted
//! before the first RAT step. The result is checked again as it is trimmed.

use std::path::Path;

use rustc_hash::FxHashMap;

use crate::clause::{ClauseId, Clauses, CompactHint, Hint, Lists, Lit, Var, has_repeat};
use crate::error::{Error, Result};
use crate::formats::ProofReader;
use crate::trim::{Derivation, HintChain, Trimming, elaborate};

/// A checked refutation under a cube, last lemma first.
#[derive(Default)]
pub(super) struct Trace {
    ids: Vec<ClauseId>,
    lits: Clauses,
    hints: Lists<CompactHint>,
    /// The variables of its RAT steps' pivots.
    pub pivots: Vec<Var>,
}

impl Trace {
    pub fn of(trimming: &Trimming, proof: &Path) -> Result<Self> {
        let mut trace = Self::default();
        elaborate(trimming, &mut ProofReader::open(proof, None)?, &mut |lemma| {
            trace.ids.push(lemma.id);
            trace.lits.push(lemma.lits);
            trace.hints.push_all(lemma.hints.iter().map(|&hint| hint.into()));
            trace.pivots.extend(lemma.lits.first().filter(|_| lemma.is_rat).map(|&pivot| pivot.var()));
            Ok(())
        })?;
        Ok(trace)
    }
}

/// Stands for a clause that the cube satisfies.
const DROPPED: ClauseId = ClauseId::NONE;

pub(super) struct Lifting<'a> {
    trimming: &'a Trimming<'a>,
    cube: &'a [Lit],
    /// Whether lemmas may lose literals of their own. A RAT step may rely on a candidate's.
    strengthens: bool,
    pub lifted: Derivation<'a>,
    chain: HintChain,
    /// Each pivot and extension variable's fresh one.
    pub copies: FxHashMap<Var, Var>,
    /// For a literal of the input that is copied, the clause by which it implies its copy.
    pub definitions: FxHashMap<Lit, ClauseId>,
    /// The new IDs of the formula's clauses that were restated.
    restated: FxHashMap<ClauseId, ClauseId>,
    /// The new IDs of the cube's units and of the lemmas, by ID after the formula's.
    images: Vec<ClauseId>,
    lemma: Vec<Lit>,
}

impl<'a> Lifting<'a> {
    pub fn run(trimming: &'a Trimming<'a>, cube: &'a [Lit], trace: Trace, keeps_all: bool) -> Result<Self> {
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
            trace.hints.iter().flatten().try_for_each(|&hint| lifting.restate(Hint::from(hint).id()))?;
        }
        lifting.images = cube.iter().map(|lit| lifting.definitions.get(lit).copied().unwrap_or(DROPPED)).collect();
        lifting.images.resize(trace.ids[0].index() + 1 - trimming.formula.len(), DROPPED);
        for (lemma, &id) in trace.ids.iter().enumerate().rev() {
            lifting.translate(trace.hints.get(lemma), &mut hints);
            let image = lifting.add(trace.lits.get(lemma), &mut hints)?;
            lifting.images[id.index() - trimming.formula.len()] = image;
            // A lemma that loses all its literals is the goal.
            if image >= lifting.lifted.first_lemma() && lifting.lifted.lits(image).is_empty() {
                break;
            }
        }
        Ok(lifting)
    }

    fn last_variable(&self) -> Var {
        Var::new(self.trimming.variables.get() + self.copies.len() as u32)
    }

    /// The fresh variable that stands for `original`.
    fn copy(&mut self, original: Var) -> Result<Var> {
        let next = Var::new(self.last_variable().get() + 1);
        let copy = *self.copies.entry(original).or_insert(next);
        if copy > Var::MAX { Err(too_many_variables()) } else { Ok(copy) }
    }

    /// Makes a fresh variable equal to `original`, by two RAT steps.
    fn define(&mut self, original: Var) -> Result<()> {
        if !self.copies.contains_key(&original) {
            let (lit, copy) = (original.positive(), self.copy(original)?.positive());
            let first = self.lifted.lemma(&[copy, !lit], &[])?;
            let second = self.lifted.lemma(&[!copy, lit], &[Hint::candidate(first)])?;
            self.definitions.extend([(lit, first), (!lit, second)]);
        }
        Ok(())
    }

    /// Derives an input clause with the copies in place of their variables, if it has any.
    fn restate(&mut self, id: ClauseId) -> Result<()> {
        let formula = self.trimming.formula;
        if id.index() < formula.len() && !self.restated.contains_key(&id) {
            let lits = formula.get(id.index());
            let mut hints: Vec<Hint> =
                lits.iter().filter_map(|lit| self.definitions.get(lit)).chain([&id]).map(|&id| Hint::of(id)).collect();
            let image = if hints.len() > 1 { self.add(lits, &mut hints)? } else { id };
            self.restated.insert(id, image);
        }
        Ok(())
    }

    /// Fills `hints` with the images of the `given` ones. A dropped candidate takes its hints with it.
    fn translate(&self, given: &[CompactHint], hints: &mut Vec<Hint>) {
        let mut skips_group = false;
        hints.clear();
        for hint in given.iter().copied().map(Hint::from) {
            let id = hint.id();
            let image = match id.index().checked_sub(self.trimming.formula.len()) {
                Some(index) => self.images[index],
                None => self.restated.get(&id).copied().unwrap_or(id),
            };
            if hint.is_candidate() {
                skips_group = image == DROPPED;
            }
            if image != DROPPED && !skips_group {
                hints.push(hint.with_id(image));
            }
        }
    }

    /// Adds the clause with the negated cube, less what its conflict does not rest on.
    fn add(&mut self, lits: &[Lit], hints: &mut Vec<Hint>) -> Result<ClauseId> {
        self.lemma.clear();
        for &lit in lits {
            let is_copied = lit.var() > self.trimming.variables || self.definitions.contains_key(&lit);
            let renamed = if is_copied { lit.with_var(self.copy(lit.var())?) } else { lit };
            self.lemma.push(renamed);
        }
        self.lemma.extend(self.cube.iter().map(|&lit| !lit));
        if !self.chain.start(&self.lemma, self.last_variable()) {
            return Ok(DROPPED);
        }
        let common = hints.iter().position(|hint| hint.is_candidate()).unwrap_or(hints.len());
        if let conflict @ Some(_) =
            self.chain.propagate(&self.lifted, self.lifted.last_id() + 1, hints[..common].iter().copied())?
        {
            self.chain.analyse(&self.lifted, conflict, 0);
            // Under the cube, a solver restates input clauses without their false literals.
            if let [same] = self.chain.hints[..]
                && self.strengthens
                && !lits.is_empty()
                && !(self.trimming.restates_repeats && has_repeat(self.lifted.lits(same.id())))
            {
                return Ok(same.id());
            }
            let kept = if self.strengthens { 0 } else { lits.len() };
            let mut places = 0..;
            self.lemma.retain(|&lit| places.next() < Some(kept) || self.chain.is_wanted(lit));
            hints.clear();
            hints.extend_from_slice(&self.chain.hints);
        }
        self.lifted.lemma(&self.lemma, hints)
    }
}

pub(super) fn too_many_variables() -> Error {
    Error::malformed(format!("the fresh variables of the cubes' RAT steps are past the limit of {}", Var::MAX))
}
