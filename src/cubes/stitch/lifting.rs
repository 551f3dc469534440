//! Turns the refutation of a cube into a derivation, from the formula alone, of the cube's negation.
//!
//! Each lemma's hints are propagated under the cube. The lemma keeps the literals, its own and the
//! cube's negated ones, that its conflict rests on, and is dropped if the cube satisfies it.
//!
//! A RAT step must not touch a variable that other cubes use, so it works on a fresh copy: two
//! clauses define the copy, the input clauses are restated with it, and the definition is deleted
//! before the first RAT step. The result is checked again as it is trimmed.

use rustc_hash::FxHashMap;

use crate::clause::{ClauseId, Hint, Lit, Var, has_repeat};
use crate::cubes::unit_order::UnitOrder;
use crate::error::{Error, Result};
use crate::trim::{Derivation, HintReplay, LemmaList, ListedLemma, TrimContext};

/// Stands for a clause that the cube satisfies.
const DROPPED: ClauseId = ClauseId::NONE;

/// A derivation whose last lemma is a cube's negation, or a part of that.
pub(super) struct Lifted<'a> {
    pub derivation: Derivation<'a>,
    /// How many variables past the input's it uses.
    pub fresh_variables: u32,
    /// Whether some of those are copies of the input's.
    pub copies_input_variables: bool,
}

/// Lifts a checked `refutation` of the formula under `cube`. With `keeps_all`, no lemma loses a literal of its own.
pub(super) fn lift<'a>(
    trimming: &'a TrimContext<'a>,
    cube: &'a [Lit],
    order: UnitOrder,
    refutation: LemmaList,
    keeps_all: bool,
) -> Result<Lifted<'a>> {
    let mut lifting = Lifting {
        trimming,
        cube,
        order,
        strengthens: !keeps_all && !refutation.has_rat(),
        lifted: Derivation::new(trimming),
        chain: HintReplay::default(),
        copies: FxHashMap::default(),
        definitions: FxHashMap::default(),
        restated: FxHashMap::default(),
        new_ids: Vec::new(),
        lemma: Vec::new(),
    };
    lifting.copy_pivots(&refutation)?;
    lifting.lift_lemmas(&refutation)?;
    Ok(Lifted {
        derivation: lifting.lifted,
        fresh_variables: lifting.copies.len() as u32,
        copies_input_variables: !lifting.definitions.is_empty(),
    })
}

struct Lifting<'a> {
    trimming: &'a TrimContext<'a>,
    cube: &'a [Lit],
    /// Where the refutation has the cube's units.
    order: UnitOrder,
    /// Whether lemmas may lose literals of their own. A RAT step may rely on a candidate's.
    strengthens: bool,
    lifted: Derivation<'a>,
    chain: HintReplay,
    /// The fresh variable for each pivot and each extension variable.
    copies: FxHashMap<Var, Var>,
    /// For a literal of the input that is copied, the clause by which it implies its copy.
    definitions: FxHashMap<Lit, ClauseId>,
    /// The new IDs of the formula's clauses that were restated.
    restated: FxHashMap<ClauseId, ClauseId>,
    /// The new IDs of the cube's units and of the lemmas, in the order of their old IDs.
    new_ids: Vec<ClauseId>,
    /// The literals of the lemma that is being added.
    lemma: Vec<Lit>,
}

impl Lifting<'_> {
    /// Defines a copy of each input variable that is a pivot, and restates the used input clauses with those.
    fn copy_pivots(&mut self, refutation: &LemmaList) -> Result<()> {
        for lemma in refutation.last_to_first() {
            if lemma.rule.has_candidates() && lemma.lits[0].var() <= self.trimming.variables {
                self.define_copy(lemma.lits[0].var())?;
            }
        }
        if self.definitions.is_empty() {
            return Ok(());
        }
        for lemma in refutation.last_to_first() {
            for hint in lemma.hints() {
                self.restate(self.old_id(hint))?;
            }
        }
        Ok(())
    }

    fn lift_lemmas(&mut self, refutation: &LemmaList) -> Result<()> {
        let input_count = self.trimming.formula.len();
        // A unit of the cube is assumed from now on. If its variable is copied, the definition takes its part.
        self.new_ids = self.cube.iter().map(|lit| self.definitions.get(lit).copied().unwrap_or(DROPPED)).collect();
        self.new_ids.resize(refutation.goal().index() + 1 - input_count, DROPPED);
        let mut hints = Vec::new();
        for lemma in refutation.first_to_last() {
            self.translate_hints(lemma, &mut hints);
            let new_id = self.add(lemma.lits, &hints)?;
            self.new_ids[lemma.id.index() - input_count] = new_id;
            // A lemma that loses all its literals is the goal.
            if new_id >= self.lifted.first_lemma() && self.lifted.lits(new_id).is_empty() {
                break;
            }
        }
        Ok(())
    }

    /// The clause that a `hint` of the refutation names, as if the cube's units followed the formula.
    fn old_id(&self, hint: Hint) -> ClauseId {
        self.order.id_with_units_last(hint.id(), self.trimming.formula, self.cube)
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
    fn define_copy(&mut self, original: Var) -> Result<()> {
        if self.copies.contains_key(&original) {
            return Ok(());
        }
        let lit = original.positive();
        let copy = self.copy(original)?.positive();
        let implies_copy = self.lifted.lemma(&[copy, !lit], &[])?;
        let implies_original = self.lifted.lemma(&[!copy, lit], &[Hint::candidate(implies_copy)])?;
        self.definitions.insert(lit, implies_copy);
        self.definitions.insert(!lit, implies_original);
        Ok(())
    }

    /// Derives an input clause with the copies instead of their variables, if it has any.
    fn restate(&mut self, id: ClauseId) -> Result<()> {
        let formula = self.trimming.formula;
        if !id.is_input(formula.len() as u64) || self.restated.contains_key(&id) {
            return Ok(());
        }
        let lits = formula.get(id.index());
        let mut hints = Vec::new();
        for lit in lits {
            if let Some(&definition) = self.definitions.get(lit) {
                hints.push(Hint::of(definition));
            }
        }
        let mut new_id = id;
        if !hints.is_empty() {
            hints.push(Hint::of(id));
            new_id = self.add(lits, &hints)?;
        }
        self.restated.insert(id, new_id);
        Ok(())
    }

    /// Fills `hints` with those of `lemma`, under their new IDs. A dropped candidate takes its hints with it.
    fn translate_hints(&self, lemma: ListedLemma, hints: &mut Vec<Hint>) {
        let mut skips_group = false;
        hints.clear();
        for hint in lemma.hints() {
            let id = self.old_id(hint);
            let new_id = match id.index().checked_sub(self.trimming.formula.len()) {
                Some(index) => self.new_ids[index],
                None => self.restated.get(&id).copied().unwrap_or(id),
            };
            if hint.is_candidate() {
                skips_group = new_id == DROPPED;
            }
            if new_id != DROPPED && !skips_group {
                hints.push(hint.with_id(new_id));
            }
        }
    }

    /// Adds the clause with the negated cube, less what its conflict does not rest on. Returns the ID that
    /// stands for it from now on.
    fn add(&mut self, lits: &[Lit], hints: &[Hint]) -> Result<ClauseId> {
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

        let rup_hint_count = hints.iter().position(|hint| hint.is_candidate()).unwrap_or(hints.len());
        let next_id = self.lifted.last_id() + 1;
        let conflict = self.chain.propagate(&self.lifted, next_id, hints[..rup_hint_count].iter().copied())?;
        if conflict.is_none() {
            // A RAT step stays as it is.
            return self.lifted.lemma(&self.lemma, hints);
        }
        self.chain.analyse(&self.lifted, conflict, 0);
        // Under the cube, a solver restates input clauses without their false literals. The original serves as well.
        if let [original] = self.chain.hints[..]
            && self.strengthens
            && !lits.is_empty()
            && !(self.trimming.restates_repeats && has_repeat(self.lifted.lits(original.id())))
        {
            return Ok(original.id());
        }
        let fixed_count = if self.strengthens { 0 } else { lits.len() };
        let mut seen_count = 0;
        self.lemma.retain(|&lit| {
            seen_count += 1;
            seen_count <= fixed_count || self.chain.is_wanted(lit)
        });
        self.lifted.lemma(&self.lemma, &self.chain.hints)
    }
}

pub(super) fn too_many_variables() -> Error {
    Error::malformed(format!("the fresh variables of the cubes' RAT steps are past the limit of {}", Var::MAX))
}
