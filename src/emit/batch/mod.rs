//! A *batch* is a run of lemmas, last to first, in the form in which they travel and wait on disk.
//!
//! Hints repeat heavily, so a batch has a list of the hinted clauses, its *antecedents*, and its hints
//! are indices into that list. Deletions and renumbering then cost something for each antecedent, and a
//! hint costs one look-up in a small table. The list is in the order in which the lemmas *introduce* the
//! clauses, so the deletions after a lemma are among the antecedents that it introduced.
//!
//! A clause may be listed more than once, because the builder's dictionary is a cache that can miss. At most
//! one of its entries is marked as its last use. So delete a clause by that mark, and only after
//! all antecedents that the same lemma introduced are dealt with.
//!
//! A large formula's own clauses hardly repeat within a batch, and are neither deleted nor renumbered. A batch
//! can then have *direct inputs*: it does not list input clauses, and its hints name them by their index in
//! the formula. [`HintTarget`] tells the two kinds of hint apart. That halves the time of `assemble` on md5, and
//! saves 11% on pipe.

mod antecedent;
mod builder;
mod hints;
mod key;
mod layout;
mod packed;
mod packer;
mod relay;
mod sections;
mod source;
mod stack;

pub(crate) use antecedent::{Antecedent, LastUse};
pub(super) use builder::MAX_DIRECT_INPUTS;
pub(crate) use builder::{BATCH_BYTES, BatchBuilder};
pub(super) use hints::HintIndices;
pub(crate) use hints::HintTarget;
pub(crate) use key::{BatchKind, Key};
pub(crate) use packed::{Batch, PackedLemma};
pub(crate) use packer::Packer;
pub(crate) use relay::Relay;
pub(super) use sections::Sections;
pub(crate) use source::Source;
pub(crate) use stack::LemmaStack;
