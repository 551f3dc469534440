//! The assignment under which an LRAT step's hints are propagated.

use rustc_hash::FxHashSet;

use super::lit::{Lit, Var};

/// The entry of a false literal is all ones, so that it serves as a mask.
const FALSE: i8 = -1;
const NOT_FALSE: i8 = 0;

/// Literals from here on are kept in a hash set, so that a thread's table takes at most 8 MiB.
const MAX_TABLED: usize = 1 << 23;

/// What a hint does under an assignment.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effect {
    Conflict,
    Unit(Lit),
    /// The clause is satisfied, or has several open literals.
    Idle,
}

#[derive(Clone, Default)]
pub(crate) struct Assignment {
    /// For each literal, `FALSE` or `NOT_FALSE`.
    falsity: Vec<i8>,
    /// The false literals past the table.
    beyond: FxHashSet<Lit>,
    /// The false literals, in the order in which they were assigned.
    trail: Vec<Lit>,
}

impl Assignment {
    /// Makes room for the variables up to `largest`. Nothing may be assigned.
    pub fn reserve(&mut self, largest: Var) {
        debug_assert!(self.trail.is_empty());
        let len = largest.lit_count().next_power_of_two().min(MAX_TABLED);
        if self.falsity.len() < len {
            self.falsity = vec![NOT_FALSE; len];
            self.falsity[Lit::PADDING.index()] = FALSE;
        }
    }

    #[inline]
    pub fn is_false(&self, lit: Lit) -> bool {
        self.falsity_of(lit) != 0
    }

    #[inline]
    fn falsity_of(&self, lit: Lit) -> i8 {
        match self.falsity.get(lit.index()) {
            Some(&falsity) => falsity,
            None => self.falsity_beyond(lit),
        }
    }

    #[cold]
    #[inline(never)]
    fn falsity_beyond(&self, lit: Lit) -> i8 {
        if self.beyond.contains(&lit) { FALSE } else { NOT_FALSE }
    }

    #[inline]
    fn set(&mut self, lit: Lit, falsity: i8) {
        match self.falsity.get_mut(lit.index()) {
            Some(tabled) => *tabled = falsity,
            None => self.set_beyond(lit, falsity),
        }
    }

    #[cold]
    #[inline(never)]
    fn set_beyond(&mut self, lit: Lit, falsity: i8) {
        if falsity == FALSE {
            self.beyond.insert(lit);
        } else {
            self.beyond.remove(&lit);
        }
    }

    #[inline]
    pub fn falsify(&mut self, lit: Lit) {
        if !self.is_false(lit) {
            self.set(lit, FALSE);
            self.trail.push(lit);
        }
    }

    /// Makes `lits` false, or stops at and returns one that is true.
    pub fn falsify_all(&mut self, lits: impl IntoIterator<Item = Lit>) -> Option<Lit> {
        for lit in lits {
            if self.is_false(!lit) {
                return Some(lit);
            }
            self.falsify(lit);
        }
        None
    }

    pub fn falsified(&self) -> &[Lit] {
        &self.trail
    }

    /// The length of the trail, to which `undo` can return.
    pub fn level(&self) -> usize {
        self.trail.len()
    }

    #[inline]
    pub fn undo(&mut self, level: usize) {
        for index in level..self.trail.len() {
            self.set(self.trail[index], NOT_FALSE);
        }
        self.trail.truncate(level);
    }

    /// Propagates a hint. Repeated literals count once.
    #[inline(always)]
    pub fn apply(&mut self, lits: impl IntoIterator<Item = Lit>) -> Effect {
        self.apply_groups(lits.into_iter().map(|lit| [lit]))
    }

    /// `apply` for a clause that comes in groups, whose loops are unrolled.
    #[inline(always)]
    pub fn apply_groups<const N: usize>(&mut self, groups: impl Iterator<Item = [Lit; N]>) -> Effect {
        // The bitwise or and the bitwise and of the literals that are not false, without a branch.
        // They are equal only if there is one such literal, however often it is repeated.
        let mut any = 0;
        let mut all = u32::MAX;
        for group in groups {
            for lit in group {
                let ones_if_false = i32::from(self.falsity_of(lit)) as u32;
                any |= lit.code() & !ones_if_false;
                all &= lit.code() | ones_if_false;
            }
        }
        let unit = Lit::from_code(any);
        if any == 0 {
            Effect::Conflict
        } else if any != all || self.is_false(!unit) {
            Effect::Idle
        } else {
            self.set(!unit, FALSE);
            self.trail.push(!unit);
            Effect::Unit(unit)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::lits;

    #[test]
    fn tells_conflict_unit_and_idle_in_the_table_and_beyond() {
        for far in [3, i32::MAX.into()] {
            let mut assignment = Assignment::default();
            assignment.reserve(Var::new(far as u32));
            assert_eq!(assignment.falsify_all(lits(&[1, 1])), None);
            assert!(assignment.apply(lits(&[1, 2, far])) == Effect::Idle);
            assert!(assignment.apply(lits(&[far, 1, far])) == Effect::Unit(lits(&[far])[0]));
            assert!(assignment.apply(lits(&[1, far])) == Effect::Idle);
            assert!(assignment.apply(lits(&[1, -far])) == Effect::Conflict);
            assignment.undo(1);
            assert!(assignment.apply(lits(&[1, -far])) == Effect::Unit(lits(&[-far])[0]));
            assert_eq!(assignment.falsify_all(lits(&[2, -1])), Some(lits(&[-1])[0]));
        }
    }
}
