//! The arithmetic of owners: each solver's IDs have one residue modulo the number of solvers.

use super::id::ClauseId;

pub(crate) fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Division by a fixed number. IDs of 32 bits need only a multiplication (Lemire, Kaser and Kurz).
#[derive(Clone, Copy)]
pub(crate) struct Modulus {
    value: u64,
    inverse: u64,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Division {
    pub quotient: u64,
    pub residue: u64,
}

impl Modulus {
    pub fn new(value: u64) -> Self {
        Self { value, inverse: (u64::MAX / value).wrapping_add(1) }
    }

    pub fn get(self) -> u64 {
        self.value
    }

    /// The residue of an ID of 32 bits, without a branch. For others it is only below the modulus.
    #[inline]
    pub fn small_residue(self, id: ClauseId) -> u64 {
        ((u128::from(self.inverse.wrapping_mul(id.get())) * u128::from(self.value)) >> 64) as u64
    }

    #[inline]
    pub fn residue(self, id: ClauseId) -> u64 {
        self.divide(id).residue
    }

    #[inline]
    pub fn divide(self, id: ClauseId) -> Division {
        let id = id.get();
        let is_small = id >> 32 == 0 && self.value > 1;
        let quotient =
            if is_small { ((u128::from(self.inverse) * u128::from(id)) >> 64) as u64 } else { id / self.value };
        Division { quotient, residue: id - quotient * self.value }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn division_is_exact_on_both_sides_of_32_bits() {
        for value in [1, 2, 3, 7, 16, 1600, (1 << 20) - 1, 1 << 20] {
            for id in (0..2000).chain((1 << 32) - 2000..(1 << 32) + 2000).chain([i64::MAX as u64]) {
                assert_eq!(
                    Modulus::new(value).divide(ClauseId::new(id)),
                    Division { quotient: id / value, residue: id % value }
                );
                assert!(id >> 32 > 0 || Modulus::new(value).small_residue(ClauseId::new(id)) == id % value);
            }
        }
    }
}
