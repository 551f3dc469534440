//! Formulas and proofs as bytes, forwards and backwards.

mod backward;
mod cnf;
mod detect;
mod dictionary;
mod problem;
mod reader;
mod scanner;
mod step;
#[cfg(test)]
mod tests;
pub(crate) mod varint;
mod vector;
pub(crate) mod writer;

pub(crate) use backward::{BackwardReader, ReadAt};
pub(crate) use cnf::{Clauses, Cnf, Lit, MAX_VARIABLE, dimacs, has_repeat, positive, variable};
pub(crate) use detect::{SAMPLE_BYTES, is_binary};
pub(crate) use dictionary::Dictionary;
#[cfg(feature = "solver")]
pub(crate) use problem::AtLeast;
pub(crate) use problem::Problem;
pub(crate) use reader::{Dialect, Origin, ProofReader};
pub(crate) use scanner::{Scanner, Token};
pub(crate) use step::{Kind, MAX_ID, Record, Step};
