//! Variables and literals. No other code knows how a literal is coded.

use std::fmt::{self, Display};
use std::ops::Not;

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// A variable, counted from 1 as in DIMACS.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Var(u32);

impl Var {
    pub const MAX: Self = Self(i32::MAX as u32);

    pub const fn new(number: u32) -> Self {
        Self(number)
    }

    pub const fn get(self) -> u32 {
        self.0
    }

    /// The index in a table by variable, whose entry 0 is unused.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn positive(self) -> Lit {
        Lit(self.0 << 1)
    }

    #[inline]
    pub const fn lit(self, is_negative: bool) -> Lit {
        Lit(self.0 << 1 | is_negative as u32)
    }

    /// How many entries a table by literal needs to cover this variable.
    pub fn lit_count(self) -> usize {
        2 * self.index() + 2
    }
}

impl Display for Var {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}

/// A literal, coded as in binary proofs: twice its variable, plus one if it is negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Pod, Zeroable, Serialize, Deserialize)]
#[repr(transparent)]
pub(crate) struct Lit(u32);

impl Lit {
    /// The constants are the two signs of variable 0, which no clause has.
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    /// Pads clauses. Every assignment takes it for false.
    pub const PADDING: Self = Self::FALSE;

    /// The literal with this DIMACS number. There is none for 0, and none past the largest variable.
    #[inline]
    pub fn from_dimacs(number: i64) -> Option<Self> {
        let variable = number.unsigned_abs();
        if variable == 0 || variable > Var::MAX.0.into() {
            return None;
        }
        Some(Var(variable as u32).lit(number < 0))
    }

    pub fn dimacs(self) -> i32 {
        if self.is_negative() { -(self.var().0 as i32) } else { self.var().0 as i32 }
    }

    #[inline]
    pub const fn from_code(code: u32) -> Self {
        Self(code)
    }

    #[inline]
    pub fn code(self) -> u32 {
        self.0
    }

    /// The index in a table by literal.
    #[inline]
    pub fn index(self) -> usize {
        self.0 as usize
    }

    #[inline]
    pub fn var(self) -> Var {
        Var(self.0 >> 1)
    }

    #[inline]
    pub fn is_negative(self) -> bool {
        self.0 & 1 == 1
    }

    /// The literal of `var` with this one's sign.
    #[inline]
    pub fn with_var(self, var: Var) -> Self {
        var.lit(self.is_negative())
    }

    /// Whichever of `pair` this literal is not, without a branch.
    #[inline]
    pub fn other_of(self, pair: [Self; 2]) -> Self {
        Self(pair[0].0 ^ pair[1].0 ^ self.0)
    }
}

impl Not for Lit {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

impl Display for Lit {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        self.dimacs().fmt(out)
    }
}

/// Literals from their DIMACS numbers.
#[cfg(test)]
pub(crate) fn lits(numbers: &[i64]) -> Vec<Lit> {
    numbers.iter().map(|&number| Lit::from_dimacs(number).unwrap()).collect()
}
