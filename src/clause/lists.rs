//! Lists of clauses in memory, and what is asked of a single clause.

use serde::{Deserialize, Serialize};

use super::lit::{Lit, Var};

/// Whether a literal occurs twice.
pub(crate) fn has_repeat(lits: &[Lit]) -> bool {
    if let [first, second, ..] = *lits
        && lits.len() <= 3
    {
        let last = lits[lits.len() - 1];
        return (first == second) | (first == last) | (second == last) & (lits.len() == 3);
    }
    if lits.len() <= 32 {
        return (1..lits.len()).any(|index| lits[..index].contains(&lits[index]));
    }
    let mut sorted = lits.to_vec();
    sorted.sort_unstable();
    sorted.windows(2).any(|pair| pair[0] == pair[1])
}

/// The same for any order of the literals.
#[inline]
pub(crate) fn clause_hash(lits: &[Lit]) -> u64 {
    let mixed = |lit: &Lit| {
        let spread = u64::from(lit.code()).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (spread ^ spread >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(26)
    };
    lits.iter().map(mixed).fold(0, u64::wrapping_add)
}

/// Whether two clauses differ at most in the order of their literals. A repeat makes a difference.
pub(crate) fn is_same_clause(one: &[Lit], other: &[Lit]) -> bool {
    let sorted = |lits: &[Lit]| {
        let mut lits = lits.to_vec();
        lits.sort_unstable();
        lits
    };
    one == other || sorted(one) == sorted(other)
}

pub(crate) fn is_tautology(lits: &[Lit]) -> bool {
    let mut sorted = lits.to_vec();
    sorted.sort_unstable();
    sorted.windows(2).any(|pair| !pair[0] == pair[1])
}

/// Lists, back to back.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lists<T> {
    items: Vec<T>,
    ends: Vec<usize>,
}

/// Clauses or cubes.
pub(crate) type Clauses = Lists<Lit>;

impl<T> Lists<T> {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn push(&mut self, items: &[T])
    where
        T: Copy,
    {
        self.push_all(items.iter().copied());
    }

    pub fn push_all(&mut self, items: impl IntoIterator<Item = T>) {
        self.items.extend(items);
        self.ends.push(self.items.len());
    }

    /// Adds `items` without regard to lists, and ends a list after so many of them as each of `ends` says.
    #[inline(always)]
    pub fn extend_flat(&mut self, items: impl Iterator<Item = T>, ends: impl Iterator<Item = usize>) {
        let start = self.items.len();
        self.items.extend(items);
        self.ends.extend(ends.map(|end| start + end));
    }

    pub fn append(&mut self, other: &Self)
    where
        T: Copy,
    {
        self.extend_flat(other.items.iter().copied(), other.ends.iter().copied());
    }

    #[inline]
    pub fn get(&self, index: usize) -> &[T] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.items[start..self.ends[index]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[T]> + Clone {
        let mut start = 0;
        self.ends.iter().map(move |&end| &self.items[std::mem::replace(&mut start, end)..end])
    }

    pub fn clear(&mut self) {
        self.items.clear();
        self.ends.clear();
    }
}

impl Clauses {
    pub fn max_variable(&self) -> Var {
        max_variable(&self.items)
    }
}

/// Variable 0 where there is no literal.
#[inline]
pub(crate) fn max_variable(lits: &[Lit]) -> Var {
    lits.iter().copied().fold(Lit::PADDING, Lit::max).var()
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
    pub variables: Var,
    pub clauses: Clauses,
}

#[cfg(feature = "solver")]
impl Cnf {
    pub fn fresh_variable(&mut self) -> Var {
        self.variables = Var::new(self.variables.get() + 1);
        self.variables
    }
}

/// A clause for a message, cut short if it is long.
pub(crate) fn show(lits: &[Lit]) -> String {
    if lits.is_empty() { "the empty clause".into() } else { format!("the clause ({})", show_literals(lits)) }
}

pub(crate) fn show_literals(lits: &[Lit]) -> String {
    let shown: Vec<_> = lits.iter().take(12).map(Lit::to_string).collect();
    shown.join(" ") + if lits.len() > shown.len() { " ..." } else { "" }
}
