//! Cuts a binary proof into steps.

use super::detect::SAMPLE_BYTES;
use super::dialect::Dialect;
use super::reader::ProofReader;
use super::step::EncodedStep;
use super::{foreign, solver_output};
use crate::clause::ClauseId;
use crate::error::{Cause, Error, Result};
use crate::formats::framing::{self, DSR_TAGS, Kind, LSR_TAGS, MAX_STEP_BYTES, TOO_LONG, split_id};
use crate::formats::simd::window::first_zero;
use crate::formats::varint;

impl ProofReader {
    #[inline]
    pub(super) fn binary_step(&mut self) -> Result<Option<EncodedStep<'_>>> {
        let kind = loop {
            if self.scanner.unread().is_empty() && !self.scanner.fill()? {
                return Ok(None);
            }
            match framing::kind_of_tag(self.scanner.unread()[0]).or_else(|| self.kind_of_numeric_tag()) {
                Some(kind) if kind != Kind::Import || self.dialect == Dialect::Partial => break kind,
                _ => self.skip_solver_output()?,
            }
        };
        let position = self.scanner.offset();
        let has_ids = self.dialect != Dialect::Drat;
        // The ID after dsr-trim's tag for a deletion may be 0.
        let names_last_id = self.has_numeric_tags && self.scanner.unread()[0] == LSR_TAGS[1];
        let search_start = if names_last_id { self.scanner.peek(2).len().min(2) } else { 1 };
        let first_end = self.zero_from(search_start)?;
        let end = if has_ids && kind == Kind::Add { self.zero_from(first_end + 1)? } else { first_end };
        let bytes = self.scanner.consume(end + 1);
        let mut encoded = EncodedStep { kind, id: ClauseId::NONE, lits: &[], hints: &[], position };
        if !has_ids {
            encoded.lits = &bytes[1..end];
            if self.garbled_position.is_none() && solver_output::is_among(encoded.lits) {
                self.garbled_position = Some(position);
            }
        } else if kind == Kind::Delete {
            let id_len =
                || bytes[1..end].iter().position(|&byte| varint::is_last_byte(byte)).map_or(0, |last| last + 1);
            encoded.hints = &bytes[1 + if names_last_id { id_len() } else { 0 }..end];
        } else {
            let split = split_id(&bytes[1..], first_end - 1);
            (encoded.id, encoded.lits) = split.map_err(|why| self.origin.error(Cause::Malformed, position, why))?;
            // An import has no second list.
            encoded.hints = bytes.get(first_end + 1..end).unwrap_or_default();
        }
        Ok(Some(encoded))
    }

    #[cold]
    fn kind_of_numeric_tag(&self) -> Option<Kind> {
        let tags = if self.dialect == Dialect::Drat { DSR_TAGS } else { LSR_TAGS };
        let index = tags.iter().position(|&tag| self.has_numeric_tags && tag == self.scanner.unread()[0])?;
        Some([Kind::Add, Kind::Delete][index])
    }

    /// A solver that writes its proof to standard output puts its own lines between the steps.
    #[cold]
    fn skip_solver_output(&mut self) -> Result<()> {
        let position = self.offset();
        let tag = self.scanner.unread()[0];
        if !solver_output::starts_line(self.scanner.peek(2)) {
            let why = match foreign::meaning_of_tag(tag) {
                Some(meaning) if self.dialect == Dialect::Drat => meaning.into(),
                _ => foreign::text_after_binary(self.scanner.peek(SAMPLE_BYTES))
                    .unwrap_or_else(|| format!("no step starts with byte {tag:#04x}")),
            };
            return Err(self.origin.error(Cause::Malformed, position, why));
        }
        self.is_satisfiable |= solver_output::skip_line(&mut self.scanner)?;
        self.scanner.skip_space().map(drop)
    }

    /// The index of the next zero among the unread bytes.
    #[inline(always)]
    fn zero_from(&mut self, mut from: usize) -> Result<usize> {
        loop {
            if let Some(len) = first_zero(&self.scanner.unread()[from..]) {
                return Ok(from + len);
            }
            from = self.scanner.unread().len();
            if from > MAX_STEP_BYTES {
                return Err(self.origin.error(Cause::Malformed, self.offset(), TOO_LONG));
            }
            if !self.scanner.fill()? {
                return Err(self.cut_step());
            }
        }
    }

    #[cold]
    fn cut_step(&self) -> Error {
        match foreign::text_after_binary(self.scanner.unread()) {
            Some(why) => self.origin.error(Cause::Malformed, self.offset(), why),
            None => self.origin.error(Cause::Cut, self.offset(), "the file ends inside this step"),
        }
    }
}
