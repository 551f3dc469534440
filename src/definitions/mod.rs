//! Replaces RAT, PR and SR steps by definitions of new variables and RUP steps, after Kiesl, Rebola-Pardo and Heule (2018).
//!
//! A witness repairs a model that falsifies its lemma C. The `gates` define that repaired model: with `c` for the
//! disjunction of C, each variable `v` that the witness moves gets a successor, "if `c` then `v`, else its image". Then
//! C, and each `live` clause with such a variable, is derived for the successors, by a case split on `c` (`step`). From
//! there on the successors stand for the variables, so the `rewriter` only renames the RUP steps. A run of RAT
//! steps on a new variable is cheaper: that variable gets its final value at once (`extension`).
//!
//! No verdict trusts this: whoever takes the result checks it.

mod deriver;
mod extension;
mod gates;
mod live;
mod rewriter;
mod step;
#[cfg(test)]
mod tests;

pub(crate) use gates::DefinitionsAs;
pub(crate) use rewriter::{Rewriter, Rewritten, count_definitions};
