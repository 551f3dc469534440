//! What the backward passes over DRAT and over LRAT share: their context, the lemmas that they give out, and the set
//! of needed clauses.

mod context;
mod lemma;
mod needed;

pub(crate) use context::{Goals, TrimContext, next_id};
pub(crate) use lemma::{Lemma, Sink};
pub(crate) use needed::NeededClauses;
