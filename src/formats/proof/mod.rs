//! Reads and writes proofs from the first step to the last.

pub(super) mod converter;
pub(super) mod detect;
pub(super) mod dialect;
mod foreign;
pub(super) mod origin;
pub(super) mod parsed_chunk;
mod raw_chunk;
pub(super) mod reader;
mod solver_output;
pub(super) mod step;
#[cfg(test)]
mod tests;
pub(crate) mod writer;
