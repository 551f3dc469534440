//! What is asked of the literals of a single clause.

use super::lit::{Lit, Var};

/// Up to this length, comparing all pairs of literals is quicker than sorting them.
const LONGEST_PAIRWISE: usize = 32;

/// A message shows at most this number of literals of a clause.
const MAX_SHOWN: usize = 12;

/// Whether a literal occurs twice.
pub(crate) fn has_repeat(lits: &[Lit]) -> bool {
    // Most input clauses have two or three literals, in no order that a branch could predict.
    if let [first, second, ..] = *lits
        && lits.len() <= 3
    {
        let last = lits[lits.len() - 1];
        return (first == second) | (first == last) | ((second == last) & (lits.len() == 3));
    }
    if lits.len() <= LONGEST_PAIRWISE {
        return (1..lits.len()).any(|index| lits[..index].contains(&lits[index]));
    }
    sorted(lits).windows(2).any(|pair| pair[0] == pair[1])
}

/// A hash that is the same for any order of the literals.
#[inline]
pub(crate) fn clause_hash(lits: &[Lit]) -> u64 {
    const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
    let mut sum = 0u64;
    for lit in lits {
        let spread = u64::from(lit.code()).wrapping_mul(GOLDEN_RATIO);
        sum = sum.wrapping_add((spread ^ (spread >> 32)).wrapping_mul(GOLDEN_RATIO).rotate_left(26));
    }
    sum
}

/// Whether two clauses differ at most in the order of their literals. A repeat makes a difference.
#[inline]
pub(crate) fn is_same_clause(one: &[Lit], other: &[Lit]) -> bool {
    if one.len() != other.len() {
        return false;
    }
    if one.len() <= LONGEST_PAIRWISE && !has_repeat(one) {
        return one.iter().all(|lit| other.contains(lit));
    }
    one == other || sorted(one) == sorted(other)
}

pub(crate) fn is_tautology(lits: &[Lit]) -> bool {
    if lits.len() <= LONGEST_PAIRWISE {
        return (1..lits.len()).any(|index| lits[..index].contains(&!lits[index]));
    }
    sorted(lits).windows(2).any(|pair| !pair[0] == pair[1])
}

/// The largest variable, or variable 0 where there is no literal.
#[inline]
pub(crate) fn max_variable(lits: &[Lit]) -> Var {
    lits.iter().copied().fold(Lit::PADDING, Lit::max).var()
}

pub(crate) fn to_dimacs(lits: &[Lit]) -> Vec<i32> {
    lits.iter().map(|lit| lit.dimacs()).collect()
}

/// A clause for a message, cut short if it is long.
pub(crate) fn show(lits: &[Lit]) -> String {
    if lits.is_empty() { "the empty clause".into() } else { format!("the clause ({})", show_literals(lits)) }
}

pub(crate) fn show_literals(lits: &[Lit]) -> String {
    let shown: Vec<_> = lits.iter().take(MAX_SHOWN).map(Lit::to_string).collect();
    shown.join(" ") + if lits.len() > MAX_SHOWN { " ..." } else { "" }
}

/// The literals in order, each once.
pub(crate) fn as_set(lits: &[Lit]) -> Vec<Lit> {
    let mut set = sorted(lits);
    set.dedup();
    set
}

/// A copy in which equal and opposite literals are neighbours.
fn sorted(lits: &[Lit]) -> Vec<Lit> {
    let mut lits = lits.to_vec();
    lits.sort_unstable();
    lits
}
