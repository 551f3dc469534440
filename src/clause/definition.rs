//! A definition of a new variable by earlier ones. Any model of a formula extends to it.

use serde::{Deserialize, Serialize};

use super::lit::{Lit, Var};

/// "If `condition` then `then`, else `otherwise`".
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Definition {
    pub condition: Lit,
    pub then: Lit,
    pub otherwise: Lit,
}

impl Definition {
    pub const CLAUSE_COUNT: usize = 4;

    pub fn copy_of(lit: Lit) -> Self {
        Self { condition: lit, then: lit, otherwise: lit }
    }

    /// The clauses that give `variable` this value, without repeated literals. Some may be tautologies. The first two
    /// are for a true condition, and in each pair the first has the positive `variable`, which stands last.
    pub fn clauses(self, variable: Var) -> [Vec<Lit>; Self::CLAUSE_COUNT] {
        self.padded_clauses(variable).map(|lits| lits[usize::from(lits[0] == lits[1])..].to_vec())
    }

    /// The same clauses, where a binary one has its first literal twice.
    #[inline]
    pub fn padded_clauses(self, variable: Var) -> [[Lit; 3]; Self::CLAUSE_COUNT] {
        let Self { condition, then, otherwise } = self;
        let new = variable.positive();
        [[!condition, !then, new], [!condition, then, !new], [condition, !otherwise, new], [condition, otherwise, !new]]
    }
}

#[cfg(feature = "solver")]
impl super::lists::Cnf {
    /// Adds a variable for each of `definitions`. That keeps a satisfiable formula satisfiable.
    pub fn define(&mut self, definitions: &[Definition]) {
        for definition in definitions {
            let variable = self.fresh_variable();
            let inputs = [definition.condition, definition.then, definition.otherwise];
            assert!(
                inputs.iter().all(|lit| (Var::new(1)..variable).contains(&lit.var())),
                "a definition rests on earlier variables"
            );
            definition.clauses(variable).iter().for_each(|lits| self.clauses.push(lits));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::clause::{has_repeat, lits};

    #[test]
    fn the_clauses_hold_just_where_the_variable_has_its_value() {
        for numbers in [[1, 2, 3], [1, 1, -2], [-2, 3, 2], [1, -1, 1]] {
            let [condition, then, otherwise] = lits(&numbers)[..] else { unreachable!() };
            let clauses = Definition { condition, then, otherwise }.clauses(Var::new(4));
            assert!(!clauses.iter().any(|clause| has_repeat(clause)));
            for values in 0..32 {
                let is_true = |lit: Lit| (values >> lit.var().get() & 1 == 1) != lit.is_negative();
                let is_right =
                    is_true(Var::new(4).positive()) == is_true(if is_true(condition) { then } else { otherwise });
                assert_eq!(clauses.iter().all(|clause| clause.iter().copied().any(is_true)), is_right);
            }
        }
    }
}
