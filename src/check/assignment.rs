//! The assignment under which an LRAT step's hints are replayed.

use crate::formats::Lit;

/// Pads clauses. It is no literal, and always false.
pub(super) const PADDING: Lit = 0;

/// All ones, so that it serves as a mask.
const FALSE: i8 = -1;

/// What a hint does under an assignment.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    Conflict,
    Unit(Lit),
    /// It is satisfied, or has several open literals.
    Idle,
}

#[derive(Default)]
pub(super) struct Assignment {
    /// By literal. Zeros are free until touched, so a huge variable costs no memory.
    falsity: Vec<i8>,
    /// The literals that are false.
    trail: Vec<Lit>,
}

impl Assignment {
    /// Makes room for literals up to `largest`. Nothing may be assigned.
    pub fn reserve(&mut self, largest: Lit) {
        if self.falsity.len() <= (largest | 1) as usize {
            self.falsity = vec![0; ((largest | 1) as usize + 1).next_power_of_two()];
            self.falsity[PADDING as usize] = FALSE;
        }
    }

    pub fn is_false(&self, lit: Lit) -> bool {
        self.falsity[lit as usize] != 0
    }

    pub fn falsify(&mut self, lit: Lit) {
        if !self.is_false(lit) {
            self.falsity[lit as usize] = FALSE;
            self.trail.push(lit);
        }
    }

    /// Makes `lits` false, or stops at and returns one that is true.
    pub fn falsify_all(&mut self, lits: impl IntoIterator<Item = Lit>) -> Option<Lit> {
        lits.into_iter().filter(|&lit| lit != PADDING).find(|&lit| {
            let is_true = self.is_false(lit ^ 1);
            if !is_true {
                self.falsify(lit);
            }
            is_true
        })
    }

    pub fn falsified(&self) -> &[Lit] {
        &self.trail
    }

    pub fn level(&self) -> usize {
        self.trail.len()
    }

    pub fn undo(&mut self, level: usize) {
        self.trail.drain(level..).for_each(|lit| self.falsity[lit as usize] = 0);
    }

    /// Propagates a hint. Repeated literals count once.
    #[inline]
    pub fn apply(&mut self, lits: &[Lit]) -> Effect {
        // The bitwise or and the bitwise and of the literals that are not false, without a branch.
        let (any, all) = lits.iter().fold((0, Lit::MAX), |(any, all), &lit| {
            let mask = i32::from(self.falsity[lit as usize]) as Lit;
            (any | lit & !mask, all & (lit | mask))
        });
        if any == 0 {
            Effect::Conflict
        } else if any != all || self.is_false(any ^ 1) {
            Effect::Idle
        } else {
            self.falsify(any ^ 1);
            Effect::Unit(any)
        }
    }
}
