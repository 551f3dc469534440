//! The arithmetic of owners: each solver's IDs have one residue modulo the number of solvers.

use std::num::NonZeroU64;

use super::id::ClauseId;

pub(crate) fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// A positive number by which IDs are divided.
#[derive(Clone, Copy)]
pub(crate) struct Modulus(NonZeroU64);

pub(crate) struct Division {
    pub quotient: u64,
    pub residue: u64,
}

impl Modulus {
    pub fn new(value: u64) -> Self {
        Self(NonZeroU64::new(value).expect("a modulus is positive"))
    }

    #[inline]
    pub fn get(self) -> u64 {
        self.0.get()
    }

    #[inline]
    pub fn residue(self, id: ClauseId) -> u64 {
        id.get() % self.0
    }

    #[inline]
    pub fn divide(self, id: ClauseId) -> Division {
        Division { quotient: id.get() / self.0, residue: id.get() % self.0 }
    }
}
