//! Sets, tables and buffers for the hot loops.

mod buffer;
mod dictionary;
mod distinct;
mod recent;
mod selection;
mod sparse_bits;
mod subset;

pub(crate) use buffer::Buffer;
pub(crate) use dictionary::{Dictionary, LANES};
pub(crate) use distinct::sort_distinct;
pub(crate) use recent::RecentIds;
pub(crate) use selection::{bits_where, ones, select};
pub(crate) use sparse_bits::SparseBits;
pub(crate) use subset::{DenseIndices, Subset};
