//! The arithmetic of owners: each solver's IDs have one residue modulo the number of solvers.

use super::id::ClauseId;

pub(crate) fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Division of IDs by a fixed number, as a multiplication (Granlund and Montgomery).
#[derive(Clone, Copy)]
pub(crate) struct Modulus {
    value: u64,
    /// 2 to the power of 63 + `shift`, divided by `value` and rounded up.
    inverse: u64,
    shift: u32,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Division {
    pub quotient: u64,
    pub residue: u64,
}

impl Modulus {
    pub fn new(value: u64) -> Self {
        assert!(value > 0);
        let shift = value.next_power_of_two().ilog2();
        Self { value, inverse: (1u128 << (63 + shift)).div_ceil(value.into()) as u64, shift }
    }

    #[inline(always)]
    pub fn get(self) -> u64 {
        self.value
    }

    #[inline(always)]
    pub fn residue(self, id: ClauseId) -> u64 {
        self.divide(id).residue
    }

    #[inline(always)]
    pub fn divide(self, id: ClauseId) -> Division {
        debug_assert!(id <= ClauseId::MAX);
        // Doubling the ID turns the division by 2^63 into taking the product's upper half.
        let product = u128::from(self.inverse) * u128::from(id.get() << 1);
        let quotient = (product >> u64::BITS) as u64 >> self.shift;
        Division { quotient, residue: id.get() - quotient * self.value }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn division_is_exact_up_to_the_largest_id() {
        let largest = ClauseId::MAX.get();
        for value in [1, 2, 3, 7, 16, 1600, (1 << 19) + 1, (1 << 20) - 1, 1 << 20] {
            for id in [2000, 1 << 32, largest / value * value, largest].into_iter().flat_map(|id| id - 2000..=id) {
                assert_eq!(
                    Modulus::new(value).divide(ClauseId::new(id)),
                    Division { quotient: id / value, residue: id % value }
                );
            }
        }
    }
}
