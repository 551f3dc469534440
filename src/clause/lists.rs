//! Lists of clauses in memory.

use serde::{Deserialize, Serialize};

use super::lit::{Lit, Var};
use super::literals::max_variable;

/// Many lists in one allocation, back to back.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Lists<T> {
    items: Vec<T>,
    /// Where each list ends in `items`.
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

    /// Adds several lists, given as their `items` back to back, and where each list `ends` among those.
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
        let start = if index == 0 { 0 } else { self.ends[index - 1] };
        &self.items[start..self.ends[index]]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[T]> + Clone {
        let mut start = 0;
        self.ends.iter().map(move |&end| {
            let list = &self.items[start..end];
            start = end;
            list
        })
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

impl<C: AsRef<[Lit]>> FromIterator<C> for Clauses {
    fn from_iter<I: IntoIterator<Item = C>>(lists: I) -> Self {
        let mut clauses = Self::default();
        for list in lists {
            clauses.push(list.as_ref());
        }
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
