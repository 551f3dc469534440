//! Literals, variables, clause IDs and hints, and the lists and assignments made of them.

mod assignment;
mod dictionary;
mod lists;
mod rat;

pub(crate) use assignment::{Assignment, Effect, PADDING};
pub(crate) use dictionary::Dictionary;
pub(crate) use lists::*;
pub(crate) use rat::{RatHints, append_groups};
