//! Turns a proof's lemmas, found last to first, into the proof: with deletions, reversed and
//! renumbered. `assemble`, `trim` and `stitch` all end here.

mod batch;
mod duplicates;
#[cfg(test)]
mod tests;
mod write;

pub(crate) use batch::{
    Antecedent, BATCH_BYTES, Batch, BatchBuilder, BatchKind, HintTarget, Key, LastUse, LemmaStack, PackedLemma, Packer,
    Relay, Source,
};
pub(crate) use duplicates::WithoutDuplicates;
pub(crate) use write::{BatchEncoder, Inputs, Numbering, OutputFormat, Renumbered, validate};
