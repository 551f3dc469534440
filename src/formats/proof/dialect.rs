//! The kinds of proof that can be read. LSR is a reading of LRAT, and DSR one of DRAT.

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
            Format::Lrat | Format::Lsr => Self::Lrat,
            Format::Drat | Format::Dsr => Self::Drat,
            Format::Pdrat => Self::Pdrat,
        }
    }
}

pub(crate) fn format_of_suffix(suffix: &str) -> Option<Format> {
    match suffix.to_ascii_lowercase().as_str() {
        "lrat" | "lrup" => Some(Format::Lrat),
        "drat" | "drup" | "rup" => Some(Format::Drat),
        "lsr" | "lpr" => Some(Format::Lsr),
        "dsr" | "sr" | "dpr" | "pr" => Some(Format::Dsr),
        "pdrat" => Some(Format::Pdrat),
        _ => None,
    }
}
