//! How a proof is written: its format, its IDs and its deletions.

use crate::clause::{ClauseId, Clauses, Modulus, Rule};
use crate::error::{Error, Result};
use crate::formats::writer::Encoding;
use crate::formats::{Dialect, format_of_suffix};
use crate::options::{Deletions, Format, ProofOutput};
use crate::storage::content_suffix;

pub(super) const PDRAT_IS_NOT_WRITTEN: &str = "PDRAT can be checked, but not written";

/// How a proof is written.
pub(crate) struct OutputFormat<'a> {
    pub format: Format,
    pub encoding: Encoding,
    /// The number of input clauses.
    pub(super) input_count: u64,
    /// Whether deletions are written at all.
    deletes: bool,
    /// Whether lemmas keep the IDs that they have in the batches, or are numbered consecutively.
    pub(super) keeps_ids: bool,
    /// The distance between one solver's IDs in the batches.
    pub(super) stride: Modulus,
    /// Whether each ID is one lemma's. Otherwise a deleted lemma's ID may come again.
    pub(super) has_unique_ids: bool,
    /// Input clauses are deleted only if these are given.
    pub(super) inputs: Option<Inputs<'a>>,
}

/// What it takes to delete input clauses too.
pub(crate) struct Inputs<'a> {
    /// Whether a lemma uses each input clause. The others are deleted at the start.
    pub used: &'a [bool],
    /// The input clauses, since DRAT deletes a clause by its literals.
    pub clauses: &'a Clauses,
}

impl ProofOutput {
    /// The format that was asked for, or else the one that the suffix names.
    pub(crate) fn chosen_format(&self) -> Option<Format> {
        self.format.or_else(|| format_of_suffix(&content_suffix(&self.path)))
    }

    /// Whether it has no hints, as DRAT and DSR.
    pub(crate) fn is_drat(&self) -> bool {
        self.chosen_format().map(Dialect::from) == Some(Dialect::Drat)
    }

    /// Whether it is LSR or DSR.
    pub(crate) fn has_witnesses(&self) -> bool {
        self.chosen_format().is_some_and(Format::has_witnesses)
    }

    /// Fails if its format cannot hold steps by this `rule`.
    pub(crate) fn require_room_for(&self, rule: Rule) -> Result<()> {
        let is_named_for_pr =
            self.format.is_none() && ["lpr", "dpr", "pr"].contains(&content_suffix(&self.path).as_str());
        let strongest = match (self.has_witnesses(), is_named_for_pr) {
            (false, _) => Rule::Rat,
            (true, true) => Rule::Pr,
            (true, false) => Rule::Sr,
        };
        if rule <= strongest {
            return Ok(());
        }
        let (initial, better) = if self.is_drat() { ('D', "dsr") } else { ('L', "lsr") };
        Err(Error::malformed(format!(
            "{}: the proof has {} steps, and {initial}{} cannot hold their witnesses: name the output .{better}, or give \
             `options.output.format`",
            self.path.display(),
            rule.name(),
            strongest.name()
        )))
    }
}

/// Refuses an output that could not be written, before the work starts.
pub(crate) fn validate(output: &ProofOutput) -> Result<()> {
    let why = match (output.chosen_format(), content_suffix(&output.path).as_str()) {
        (Some(Format::Pdrat), _) => PDRAT_IS_NOT_WRITTEN,
        (None, "frat") => "FRAT is not supported",
        (None, "pbp" | "veripb") => "VeriPB is not supported",
        _ => return Ok(()),
    };
    Err(Error::malformed(format!(
        "{}: {why}; name the output .lrat or .drat, or give `options.output.format`",
        output.path.display()
    )))
}

impl<'a> OutputFormat<'a> {
    /// Binary LRAT with deletions.
    pub fn plain(input_count: u64) -> Self {
        Self {
            format: Format::Lrat,
            encoding: Encoding::Binary,
            input_count,
            deletes: true,
            keeps_ids: false,
            stride: Modulus::new(1),
            has_unique_ids: false,
            inputs: None,
        }
    }

    pub fn new(output: &ProofOutput, input_count: u64) -> Self {
        Self {
            format: output.chosen_format().unwrap_or(Format::Lrat),
            encoding: Encoding::text_if(output.text),
            deletes: output.deletions != Some(Deletions::None),
            ..Self::plain(input_count)
        }
    }

    pub fn keeping_ids(self, keeps_ids: bool) -> Self {
        Self { keeps_ids, ..self }
    }

    /// Promises batches in which no ID comes twice, and one solver's IDs are `stride` apart.
    pub fn with_unique_ids(self, stride: Modulus) -> Self {
        Self { stride, has_unique_ids: true, ..self }
    }

    /// Turns deletions on. A RAT step lists only the candidates that are used again,
    /// so all others must be gone.
    pub fn with_rat_steps(self, inputs: Option<Inputs<'a>>) -> Self {
        if !self.deletes {
            tracing::warn!("the proof has RAT steps, which need deletions: writing them all the same");
        }
        Self { deletes: true, inputs, ..self }
    }

    pub(super) fn shows_deletion_of(&self, id: ClauseId) -> bool {
        self.deletes && (!id.is_input(self.input_count) || self.inputs.is_some())
    }

    /// The input clauses that are deleted at the start.
    pub(super) fn unused_inputs(&self) -> impl Iterator<Item = ClauseId> {
        let used = match &self.inputs {
            Some(inputs) => inputs.used,
            None => &[],
        };
        (0..used.len()).filter(move |&index| !used[index]).map(ClauseId::from_index)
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
