//! Brings clauses into the form that the checkers keep: dense variables, and no repeats.

use rustc_hash::FxHashMap;

use crate::clause::{Lit, Var};

/// A formula with more variables for each clause is sparse, and the rest of its variables are renamed.
const VARIABLES_PER_CLAUSE: usize = 4;

/// The variables up to this one keep their numbers, in a formula of this size.
pub(super) fn kept_variables(variables: Var, clauses: usize) -> Var {
    Var::new(variables.index().min(VARIABLES_PER_CLAUSE * clauses) as u32)
}

pub(crate) struct ClauseLoader {
    /// Variables up to here keep their numbers. Others get the next free ones, so that a huge
    /// variable costs no more than a small one.
    kept: Var,
    /// For those others, the inner variable of each one in the files, and the reverse.
    inner: FxHashMap<Var, Var>,
    outer: Vec<Var>,
    /// The clause that was loaded last, and a mark on each of its literals.
    pub clause: Vec<Lit>,
    marks: Vec<bool>,
}

impl ClauseLoader {
    /// For a formula of this size.
    pub fn new(variables: Var, clauses: usize) -> Self {
        let kept = kept_variables(variables, clauses);
        Self {
            kept,
            inner: FxHashMap::default(),
            outer: Vec::new(),
            clause: Vec::new(),
            marks: vec![false; kept.lit_count()],
        }
    }

    /// One more than the largest inner literal.
    pub fn count(&self) -> usize {
        self.marks.len()
    }

    /// Sets `clause`, with the first literal still first, and returns it.
    #[inline]
    pub fn load(&mut self, lits: &[Lit]) -> &[Lit] {
        for lit in self.clause.drain(..) {
            self.marks[lit.index()] = false;
        }
        for &lit in lits {
            let lit = self.inner(lit);
            let is_marked = &mut self.marks[lit.index()];
            if !*is_marked {
                *is_marked = true;
                self.clause.push(lit);
            }
        }
        &self.clause
    }

    /// The literal as the checkers have it.
    #[inline]
    pub fn inner(&mut self, lit: Lit) -> Lit {
        if lit.var() <= self.kept { lit } else { self.rename(lit) }
    }

    fn rename(&mut self, lit: Lit) -> Lit {
        let inner = *self.inner.entry(lit.var()).or_insert_with(|| {
            self.outer.push(lit.var());
            self.marks.extend([false; 2]);
            Var::new(self.kept.get() + self.outer.len() as u32)
        });
        lit.with_var(inner)
    }

    /// The literal as the files have it.
    pub fn outer(&self, lit: Lit) -> Lit {
        if lit.var() <= self.kept {
            return lit;
        }
        lit.with_var(self.outer[lit.var().index() - self.kept.index() - 1])
    }

    /// Whether `lits`, which has no repeats, is the loaded clause in some order.
    pub fn matches(&self, lits: &[Lit]) -> bool {
        lits.len() == self.clause.len() && lits.iter().all(|&lit| self.marks[lit.index()])
    }
}

/// A hash of a clause that does not depend on the order of its literals: the sum of their SplitMix-style mixes.
pub(crate) fn hash(lits: &[Lit]) -> u64 {
    let mix = |lit: &Lit| {
        let spread = u64::from(lit.code()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (spread ^ spread >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
    };
    let sum = lits.iter().map(mix).fold(0, u64::wrapping_add);
    sum ^ sum >> 32
}
