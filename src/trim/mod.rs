//! Backwards: which lemmas and hints does a refutation need? Only those are checked.

mod elaboration;
mod lemma_list;
mod lrat;
mod merge;
mod packing;

pub(crate) use elaboration::{check, elaborate, elaborate_to_list};
pub(crate) use lemma_list::{LemmaList, ListedLemma};
pub(crate) use lrat::{ClauseTable, Derivation, HintReplay, Kept, PlainProof, Pruner, trim_derivation};
pub(crate) use packing::{Needed, needed_lemmas};

pub(crate) use crate::backward::TrimContext;
pub(crate) use crate::drat::with_help_of_other_ranks;
