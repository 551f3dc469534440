//! The input clauses of a ledger: those of the formula, and then four for each definition.
//!
//! Where the formula has `V` variables, definition number `j` is three literals `c t e`. It defines the variable
//! `x = V + j` as "if `c` then `t`, else `e`", and stands for these clauses:
//!
//! ```text
//! -c -t x      -c t -x      c -e x      c e -x
//! ```
//!
//! **If the input clauses are unsatisfiable, so is the formula.** Take a model of the formula, and give each `x` in
//! turn the value of `t` if `c` is true, and else that of `e`. Then its four clauses hold. So do all clauses before
//! them, since none of those has `x`.
//!
//! The argument needs one fact, which [`Inputs::validate`] makes sure of: `c`, `t` and `e` are literals of variables
//! below `x`. It does not matter where the definitions come from, or whether a file of them was read rightly.

use sha2::{Digest, Sha256};

use super::formula::{Formula, MAX_VARIABLE};

const CLAUSES_PER_DEFINITION: usize = 4;

pub(super) type Fingerprint = [u8; 32];

pub(crate) struct Inputs<'a> {
    formula: &'a Formula,
    definitions: &'a [[i32; 3]],
}

impl<'a> Inputs<'a> {
    pub fn validate(formula: &'a Formula, definitions: &'a [[i32; 3]]) -> Result<Self, String> {
        for (variable, literals) in (formula.variables() + 1..).zip(definitions) {
            if variable > MAX_VARIABLE {
                return Err(format!("its variables are past the limit of {MAX_VARIABLE}"));
            }
            let is_earlier = |literal: &i32| (1..variable).contains(&literal.unsigned_abs().into());
            if !literals.iter().all(is_earlier) {
                return Err(format!("the variable {variable} is not defined by earlier ones"));
            }
        }
        Ok(Self { formula, definitions })
    }

    /// The formula's variables and the defined ones.
    pub fn variables(&self) -> u64 {
        self.formula.variables() + self.definitions.len() as u64
    }

    pub fn clause_count(&self) -> usize {
        self.formula.clause_count() + CLAUSES_PER_DEFINITION * self.definitions.len()
    }

    /// The clause at `index` in DIMACS. A definition's is written into `buffer`.
    pub(super) fn clause<'b>(&'b self, index: usize, buffer: &'b mut Vec<u8>) -> &'b [u8] {
        let Some(index) = index.checked_sub(self.formula.clause_count()) else { return self.formula.clause(index) };
        let earlier_definitions = index / CLAUSES_PER_DEFINITION;
        let [c, t, e] = self.definitions[earlier_definitions];
        let x = i32::try_from(self.formula.variables() + earlier_definitions as u64 + 1).expect("it is validated");
        let clause = [[-c, -t, x], [-c, t, -x], [c, -e, x], [c, e, -x]][index % CLAUSES_PER_DEFINITION];
        let without_repeat = if clause[0] == clause[1] { &clause[1..] } else { &clause[..] };
        buffer.clear();
        for &literal in without_repeat {
            buffer.extend_from_slice(itoa::Buffer::new().format(literal).as_bytes());
            buffer.push(b' ');
        }
        buffer.push(b'0');
        buffer
    }

    pub(super) fn fingerprint(&self) -> Fingerprint {
        let mut hash = Sha256::new_with_prefix(Sha256::digest(self.formula.text()));
        self.definitions.as_flattened().iter().for_each(|literal| hash.update(literal.to_le_bytes()));
        hash.finalize().into()
    }
}
