//! Literals, variables, clause IDs, hints and witnesses, and the lists and assignments made of them.

mod assignment;
mod definition;
mod groups;
mod id;
mod lists;
mod lit;
mod literals;
mod live;
mod modulus;
mod rule;
mod witness;

pub(crate) use assignment::{Assignment, Effect};
pub(crate) use definition::Definition;
pub(crate) use groups::{GroupBuilder, GroupedHints};
pub(crate) use id::{ClauseId, CompactHint, Hint};
pub(crate) use lists::{Clauses, Cnf, Lists};
#[cfg(test)]
pub(crate) use lit::lits;
pub(crate) use lit::{Lit, Var};
pub(crate) use literals::{
    as_set, clause_hash, has_repeat, is_same_clause, is_tautology, max_variable, show, show_literals, to_dimacs,
};
pub(crate) use live::LiveLemmas;
pub(crate) use modulus::{Division, Modulus, gcd};
pub(crate) use rule::Rule;
#[cfg(test)]
pub(crate) use witness::mappings;
pub(crate) use witness::{Mapping, Reduct, Witness, normalise_witness};
