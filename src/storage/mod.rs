//! Files: compressed input, atomic output and scratch space.

mod compression;
mod compressor;
mod containers;
mod decompressor;
mod hash;
mod input;
mod json;
mod output;
mod read_ahead;
mod recording;
mod scratch;
mod source;
mod spill_file;
mod spill_stack;
mod syncer;
mod temporary;
mod view;

pub(crate) use compression::without_compression_suffix;
pub(crate) use hash::sha256;
pub(crate) use input::{Input, content_suffix, file_size, is_packed, is_standard_stream, open_file_limit, plain_size};
pub(crate) use json::Versioned;
pub(crate) use read_ahead::ReadAhead;

#[cfg(feature = "solver")]
pub(crate) use output::write_once;
pub(crate) use output::{Output, vet_outputs};
pub(crate) use recording::Recording;
pub(crate) use scratch::{Extent, Scratch, ScratchFile};
pub(crate) use source::{Source, drain};
pub(crate) use spill_file::SpillFile;
pub(crate) use spill_stack::{SpillStack, into_bytes_mut};
pub use temporary::remove_temporary_files;
pub(crate) use temporary::{Temporary, report_leftovers};
pub(crate) use view::{Entries, View};
