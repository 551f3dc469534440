//! Formulas and proofs as bytes, forwards and backwards.

mod backward;
mod dimacs;
mod framing;
mod proof;
#[cfg(test)]
mod samples;
mod scanner;
mod simd;
pub(crate) mod varint;

pub(crate) use backward::block::{Block, ReadAt};
pub(crate) use backward::prefetch::Prefetch;
pub(crate) use backward::reader::BackwardReader;
pub(crate) use backward::stretch::Stretch;
pub(crate) use backward::strided::Expected;
#[cfg(feature = "solver")]
pub(crate) use dimacs::problem::AtLeast;
pub(crate) use dimacs::problem::Problem;
pub(crate) use framing::Kind;
pub(crate) use proof::converter::Converter;
pub(crate) use proof::detect::{SAMPLE_BYTES, is_binary};
pub(crate) use proof::dialect::{Dialect, format_of_suffix};
pub(crate) use proof::origin::Origin;
pub(crate) use proof::parsed_chunk::{Addition, Ending, ParsedChunk};
pub(crate) use proof::reader::ProofReader;
pub(crate) use proof::step::{EncodedStep, Step, decode_literals};
pub(crate) use proof::witnesses::{PivotRepeats, spell_witness, split_witness};
pub(crate) use proof::writer;
pub(crate) use scanner::{Scanner, Token};
pub(crate) use simd::large_varints::LargeVarintScan;
