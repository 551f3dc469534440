//! How a proof is written: its format, its IDs and its deletions.

use crate::clause::{ClauseId, Clauses, Modulus};
use crate::error::{Error, Result};
use crate::formats::writer::Encoding;
use crate::formats::{Dialect, dialect_of_suffix};
use crate::options::{Deletions, Format, ProofOutput};
use crate::storage::content_suffix;

/// How a proof is written.
pub(crate) struct OutputFormat<'a> {
    pub format: Format,
    pub encoding: Encoding,
    /// The number of input clauses.
    pub(super) input_count: u64,
    deletes: bool,

    pub(super) keeps_ids: bool,
    /// The distance between one solver's IDs in the batches.
    pub(super) stride: Modulus,
    /// Otherwise a deleted lemma's ID may come again.
    pub(super) has_unique_ids: bool,
    pub(super) inputs: Option<Inputs<'a>>,
}

/// What it takes to delete input clauses too.
pub(crate) struct Inputs<'a> {
    /// Whether a lemma uses each input clause. The others are deleted at the start.
    pub used: &'a [bool],
    /// DRAT deletes by literals.
    pub clauses: &'a Clauses,
}

impl ProofOutput {
    /// The format that was asked for, or else the one that the suffix names.
    pub(crate) fn chosen_format(&self) -> Option<Format> {
        self.format.or_else(|| {
            dialect_of_suffix(&content_suffix(&self.path)).map(|dialect| match dialect {
                Dialect::Lrat | Dialect::Partial => Format::Lrat,
                Dialect::Drat => Format::Drat,
                Dialect::Pdrat => Format::Pdrat,
            })
        })
    }

    pub(crate) fn is_drat(&self) -> bool {
        self.chosen_format() == Some(Format::Drat)
    }
}

/// Refuses an output that could not be written, before the work starts.
pub(crate) fn validate(output: &ProofOutput) -> Result<()> {
    let why = match (output.chosen_format(), content_suffix(&output.path).as_str()) {
        (Some(Format::Pdrat), _) => "PDRAT can be checked, but not written",
        (None, "frat") => "FRAT is not supported",
        (None, "pbp" | "veripb") => "VeriPB is not supported",
        _ => return Ok(()),
    };
    Err(Error::malformed(format!("{}: {why}; name the output .lrat or .drat, or give --to", output.path.display())))
}

impl<'a> OutputFormat<'a> {
    /// Binary LRAT with deletions.
    pub fn plain(input_count: u64) -> Self {
        let (format, encoding) = (Format::Lrat, Encoding::Binary);
        Self {
            format,
            encoding,
            input_count,
            deletes: true,
            keeps_ids: false,
            stride: Modulus::new(1),
            has_unique_ids: false,
            inputs: None,
        }
    }

    pub fn new(output: &ProofOutput, input_count: u64) -> Self {
        let (format, encoding) = (output.chosen_format().unwrap_or(Format::Lrat), Encoding::text_if(output.text));
        Self { format, encoding, deletes: output.deletions != Some(Deletions::None), ..Self::plain(input_count) }
    }

    pub fn keeping_ids(self, keeps_ids: bool) -> Self {
        Self { keeps_ids, ..self }
    }

    /// For batches in which no ID comes twice, and one solver's IDs are `stride` apart.
    pub fn with_unique_ids(self, stride: Modulus) -> Self {
        Self { stride, has_unique_ids: true, ..self }
    }

    /// A RAT step lists only the candidates that are used again, so all others must be gone.
    pub fn with_rat_steps(self, inputs: Option<Inputs<'a>>) -> Self {
        if !self.deletes {
            tracing::warn!("the proof has RAT steps, which need deletions: writing them all the same");
        }
        Self { deletes: true, inputs, ..self }
    }

    pub(super) fn shows_deletion_of(&self, id: ClauseId) -> bool {
        self.deletes && (!id.is_input(self.input_count) || self.inputs.is_some())
    }

    pub(super) fn unused_inputs(&self) -> impl Iterator<Item = ClauseId> {
        let used = self.inputs.as_ref().map_or(&[][..], |inputs| inputs.used);
        ClauseId::all().zip(used).filter(|(_, used)| !**used).map(|(id, _)| id)
    }
}

#[cold]
pub(super) fn unknown_clause(id: ClauseId) -> Error {
    Error::system(format!("internal error: clause {id} is used where it is not live"))
}

#[cold]
pub(in crate::emit) fn corrupt_literals(id: ClauseId) -> Error {
    Error::malformed(format!("the literals of the input's clause {id} are corrupt"))
}
