//! Reads and writes proofs from the first step to the last.

mod binary_steps;
pub(super) mod converter;
pub(super) mod detect;
pub(super) mod dialect;
mod explaining;
mod foreign;
mod opening;
pub(super) mod origin;
pub(super) mod parsed_chunk;
mod raw_chunk;
pub(super) mod reader;
mod readings;
mod solver_output;
pub(super) mod step;
#[cfg(test)]
mod tests;
mod text_steps;
pub(super) mod witnesses;
pub(crate) mod writer;
