//! The kinds of proof that can be read.

use crate::options::Format;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Dialect {
    Lrat,
    Drat,
    Pdrat,
    /// One solver's part of a run: LRAT or PalRUP.
    Partial,
}

impl Dialect {
    pub fn name(self) -> &'static str {
        match self {
            Self::Lrat | Self::Partial => "LRAT",
            Self::Drat => "DRAT",
            Self::Pdrat => "PDRAT",
        }
    }
}

impl From<Format> for Dialect {
    fn from(format: Format) -> Self {
        match format {
            Format::Lrat => Self::Lrat,
            Format::Drat => Self::Drat,
            Format::Pdrat => Self::Pdrat,
        }
    }
}

pub(crate) fn dialect_of_suffix(suffix: &str) -> Option<Dialect> {
    match suffix.to_ascii_lowercase().as_str() {
        "lrat" | "lrup" | "lpr" => Some(Dialect::Lrat),
        "drat" | "drup" | "rup" | "dpr" => Some(Dialect::Drat),
        "pdrat" => Some(Dialect::Pdrat),
        _ => None,
    }
}
