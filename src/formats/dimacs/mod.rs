//! Reads formulas. `problem` is the full parser, and hands runs of plain clauses to `bulk`, whose threads each
//! parse a `chunk`.

mod bulk;
mod chunk;
pub(super) mod problem;
#[cfg(test)]
mod tests;
