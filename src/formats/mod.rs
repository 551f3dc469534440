//! Formulas and proofs as bytes, forwards and backwards.

mod backward;
mod block;
mod bulk;
mod converter;
mod detect;
mod dialect;
mod excerpt;
mod log;
mod origin;
mod passage;
mod plain;
mod prefetch;
mod problem;
mod reader;
mod scanner;
mod series;
mod sieve;
mod step;
#[cfg(test)]
mod tests;
pub(crate) mod varint;
mod vector;
mod window;
pub(crate) mod writer;
mod zeros;

pub(crate) use backward::BackwardReader;
pub(crate) use block::{Block, ReadAt};
pub(crate) use prefetch::Prefetch;

pub(crate) use detect::{SAMPLE_BYTES, is_binary};

pub(crate) use converter::Converter;
pub(crate) use dialect::{Dialect, dialect_of_suffix};
pub(crate) use origin::Origin;
pub(crate) use passage::{Addition, Ending, ParsedChunk};
#[cfg(feature = "solver")]
pub(crate) use problem::AtLeast;
pub(crate) use problem::Problem;
pub(crate) use reader::ProofReader;
pub(crate) use scanner::{Scanner, Token};
pub(crate) use series::Expected;
pub(crate) use sieve::LargeVarintScan;
pub(crate) use step::{EncodedStep, Kind, Step, decode_literals};
