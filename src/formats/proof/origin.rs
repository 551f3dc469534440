//! Where a step comes from, for messages.

use std::fmt::Display;

use crate::error::{Cause, Error};

/// Turns a step's position, which is its line or its first byte, into the start of a message.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub name: String,
    pub binary: bool,
}

impl Origin {
    pub fn at(&self, position: u64) -> String {
        format!("{}, {} {position}", self.name, if self.binary { "byte" } else { "line" })
    }

    #[cold]
    pub fn error(&self, cause: Cause, position: u64, why: impl Display) -> Error {
        Error::new(cause, format_args!("{}: {why}", self.at(position))).at(position)
    }
}
