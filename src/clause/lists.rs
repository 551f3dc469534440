//! Literals and lists of clauses in memory.

use serde::{Deserialize, Serialize};

/// A literal as binary proofs code it: twice its variable, plus one if negative. `^ 1` negates it.
pub(crate) type Lit = u32;

pub(crate) const MAX_VARIABLE: u32 = i32::MAX as u32;

pub(crate) fn variable(lit: Lit) -> u32 {
    lit >> 1
}

pub(crate) fn positive(variable: u32) -> Lit {
    variable << 1
}

pub(crate) fn dimacs(lit: Lit) -> i64 {
    i64::from(variable(lit)) * if lit & 1 == 1 { -1 } else { 1 }
}

/// Whether a literal occurs twice.
pub(crate) fn has_repeat(lits: &[Lit]) -> bool {
    if lits.len() <= 32 {
        return (1..lits.len()).any(|index| lits[..index].contains(&lits[index]));
    }
    let mut sorted = lits.to_vec();
    sorted.sort_unstable();
    sorted.windows(2).any(|pair| pair[0] == pair[1])
}

pub(crate) fn past_limit(literal: i64) -> String {
    format!("literal {literal} is past the limit of {MAX_VARIABLE} variables")
}

/// Lists of literals, back to back: clauses or cubes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Clauses {
    lits: Vec<Lit>,
    ends: Vec<usize>,
}

impl Clauses {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn push(&mut self, lits: &[Lit]) {
        self.lits.extend_from_slice(lits);
        self.ends.push(self.lits.len());
    }

    pub fn get(&self, index: usize) -> &[Lit] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.lits[start..self.ends[index]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Lit]> + Clone {
        (0..self.len()).map(|index| self.get(index))
    }

    pub fn max_variable(&self) -> u32 {
        self.lits.iter().copied().max().map_or(0, variable)
    }
}

impl<C: AsRef<[Lit]>> FromIterator<C> for Clauses {
    fn from_iter<I: IntoIterator<Item = C>>(lists: I) -> Self {
        let mut clauses = Self::default();
        lists.into_iter().for_each(|list| clauses.push(list.as_ref()));
        clauses
    }
}

/// A formula as written: clause `i` has the ID `i + 1`, and repeats and tautologies stay.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cnf {
    pub variables: u32,
    pub clauses: Clauses,
}

/// A clause for a message, cut short if it is long.
pub(crate) fn show(lits: &[Lit]) -> String {
    if lits.is_empty() { "the empty clause".into() } else { format!("the clause ({})", show_literals(lits)) }
}

pub(crate) fn show_literals(lits: &[Lit]) -> String {
    let shown: Vec<_> = lits.iter().take(12).map(|&lit| dimacs(lit).to_string()).collect();
    shown.join(" ") + if lits.len() > shown.len() { " ..." } else { "" }
}
