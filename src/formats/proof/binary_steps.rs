//! Cuts a binary proof into steps.

use super::detect::SAMPLE_BYTES;
use super::dialect::Dialect;
use super::reader::ProofReader;
use super::step::EncodedStep;
use super::{foreign, solver_output};
use crate::clause::ClauseId;
use crate::error::{Cause, Result};
use crate::formats::framing::{self, Kind, MAX_STEP_BYTES, TOO_LONG, split_id};
use crate::formats::simd::window::first_zero;

impl ProofReader {
    #[inline]
    pub(super) fn binary_step(&mut self) -> Result<Option<EncodedStep<'_>>> {
        let kind = loop {
            if self.scanner.unread().is_empty() && !self.scanner.fill()? {
                return Ok(None);
            }
            match framing::kind_of_tag(self.scanner.unread()[0]) {
                Some(kind) if kind != Kind::Import || self.dialect == Dialect::Partial => break kind,
                _ => self.skip_solver_output()?,
            }
        };
        let position = self.scanner.offset();
        let has_ids = self.dialect != Dialect::Drat;
        let first_end = self.zero_from(1)?;
        let end = if has_ids && kind == Kind::Add { self.zero_from(first_end + 1)? } else { first_end };
        let bytes = self.scanner.consume(end + 1);
        let mut encoded = EncodedStep { kind, id: ClauseId::NONE, lits: &[], hints: &[], position };
        if !has_ids {
            encoded.lits = &bytes[1..end];
            if self.garbled_position.is_none() && solver_output::is_among(encoded.lits) {
                self.garbled_position = Some(position);
            }
        } else if kind == Kind::Delete {
            encoded.hints = &bytes[1..end];
        } else {
            let split = split_id(&bytes[1..], first_end - 1);
            (encoded.id, encoded.lits) = split.map_err(|why| self.origin.error(Cause::Malformed, position, why))?;
            // An import has no second list.
            encoded.hints = bytes.get(first_end + 1..end).unwrap_or_default();
        }
        Ok(Some(encoded))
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
