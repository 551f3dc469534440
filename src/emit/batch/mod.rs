//! Batches of lemmas: their layout, how they are built, and where they wait.

mod builder;
mod packed;
mod relay;
mod source;
mod stack;

pub(crate) use builder::{BATCH_BYTES, BatchBuilder, Packer};
pub(super) use packed::HintIndices;
pub(crate) use packed::{Antecedent, Batch, BatchKind, HintTarget, Key, LastUse, PackedLemma};
pub(crate) use relay::Relay;
pub(crate) use source::Source;
pub(crate) use stack::LemmaStack;
