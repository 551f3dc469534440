//! Decides whether a proof has witnesses.
//!
//! `1 2 1 3 0` is the clause (1 2 3) in DRAT, and (1 2) with a witness in DPR, so no sample of a file can tell. But
//! either reading is sound. So a check tries the likelier one, and if that fails after such a lemma, the other.

use std::io::Cursor;

use super::dialect::Dialect;
use super::opening::{sample, skip_preamble};
use super::reader::{ProofReader, Witnesses};
use super::step::Step;
use super::witnesses::{PivotRepeats, surely_has_witness};
use crate::error::{Error, ErrorKind, Result};
use crate::formats::framing::Kind;
use crate::formats::scanner::{Checkpoint, Scanner};
use crate::options::Format;
use crate::storage::{Input, Scratch};

/// LRAT streams through the checker without any disk, so only the start of a pipe is kept for a second reading. DRAT
/// goes to scratch space anyway.
const MAX_RECORDED_LRAT: u64 = 64 << 20;

/// A witness that moves a few ten thousand variables fits.
const WITNESS_SAMPLE_BYTES: usize = 1 << 20;

impl ProofReader {
    /// Calls `check` with each reading that may be meant, until one succeeds. No step may have been read yet.
    pub fn try_readings<T>(&mut self, scratch: &Scratch, mut check: impl FnMut(&mut Self) -> Result<T>) -> Result<T> {
        if !self.is_guessed || self.dialect == Dialect::Pdrat {
            self.settle_reading();
            return check(self);
        }
        let is_named_so = self.named_format.map(Format::has_witnesses);
        let is_drat = self.dialect == Dialect::Drat;
        // DSR that is read as DRAT may fail only after most of the work, while a forward check of LSR fails soon.
        let starts_with_witnesses = is_named_so.unwrap_or(is_drat);
        let max_recorded = if is_drat { u64::MAX } else { MAX_RECORDED_LRAT };
        let checkpoint = self.path().is_none().then(|| self.scanner.record(scratch, max_recorded));

        self.witnesses = if starts_with_witnesses { Witnesses::Read } else { Witnesses::TriedApart };
        let first = match check(self) {
            Err(error) if is_of_content(&error) && self.repeats.first.is_some() => error,
            outcome => return outcome,
        };
        let mut repeats = self.repeats;
        tracing::debug!("reading the proof again, since it fails as {}: {first}", self.format_name());
        if let Err(why) = self.rewind(checkpoint) {
            let why = format!("its lemmas may have witnesses or not, and {why}: give `options.format` ({first})");
            return Err(Error::malformed(format!("{}: {why}", self.origin().name)).in_file(Some(&self.origin().name)));
        }
        self.witnesses = if starts_with_witnesses { Witnesses::TriedApart } else { Witnesses::Read };
        let second = match check(self) {
            Err(error) if is_of_content(&error) => error,
            outcome => return outcome,
        };
        repeats.merge(self.repeats);
        let (with, without) = if starts_with_witnesses { (first, second) } else { (second, first) };
        // How far a checker has read past the bad step must not matter.
        let is_before_fault = |position| without.position().is_none_or(|bad| position <= bad);
        Err(if is_named_so == Some(true) || repeats.first_like_witness.is_some_and(is_before_fault) {
            with
        } else {
            without
        })
    }

    /// Whether this reading has taken what seems a witness for part of a tautology. Most SR steps pass so, right or
    /// wrong, and a derivation that refutes nothing would then say nothing.
    pub fn has_passed_over_witness(&self) -> bool {
        matches!(self.witnesses, Witnesses::TriedApart)
            && self.named_format.is_none_or(Format::has_witnesses)
            && self.repeats.has_tautology
    }

    /// Counts as a suffix that names witnesses. A format that the user has given stays.
    pub fn expect_witnesses(&mut self) {
        if self.is_guessed {
            self.named_format = Some(if self.dialect == Dialect::Drat { Format::Dsr } else { Format::Lsr });
        }
    }

    /// The same proof in another form may be read in the same ways as the `original`.
    pub fn named_as(self, original: &Self) -> Self {
        Self { named_format: original.named_format, is_guessed: original.is_guessed, ..self }
    }

    /// By the format, the name, or else the first steps.
    pub fn seems_to_have_witnesses(&mut self) -> bool {
        self.named_format.is_some_and(Format::has_witnesses) || (self.is_guessed && self.sample_has_witness())
    }

    /// Chooses the reading once, for one who checks nothing: by the format, the name, or else the first steps.
    pub fn settle_reading(&mut self) {
        if self.dialect != Dialect::Pdrat {
            self.witnesses = match (self.seems_to_have_witnesses(), self.is_guessed) {
                (true, _) => Witnesses::Read,
                (false, true) => Witnesses::TriedApart,
                (false, false) => Witnesses::RuledOut,
            };
        }
    }

    fn sample_has_witness(&mut self) -> bool {
        let bytes = sample(&mut self.scanner, WITNESS_SAMPLE_BYTES).to_vec();
        let mut reader = self.for_scanner(Scanner::new(Input::plain("", Cursor::new(bytes))));
        reader.witnesses = Witnesses::TriedApart;
        let mut step = Step::default();
        while let Ok(true) = reader.read(&mut step) {
            if step.kind == Kind::Add && surely_has_witness(&step.lits, &step.hints) {
                return true;
            }
        }
        false
    }

    /// Goes back to the first step. A file needs no `checkpoint`.
    fn rewind(&mut self, checkpoint: Option<Checkpoint>) -> Result<()> {
        self.scanner = match checkpoint {
            Some(checkpoint) => checkpoint.resume()?,
            None => {
                let mut scanner = Scanner::new(Input::open(self.path().expect("any other input is recorded"))?);
                skip_preamble(&mut scanner)?;
                scanner
            }
        };
        self.additions = 0;
        self.repeats = PivotRepeats::default();
        Ok(())
    }
}

fn is_of_content(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::NoProof | ErrorKind::BadInput)
}
